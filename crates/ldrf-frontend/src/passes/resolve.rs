//! Making every call direct: those through pointers, those from outside code, and interrupts.

use ldrf_core::Comparison;
use rustc_hash::FxHashMap;

use super::calls::CallGraph;
use super::pointers::{Pointers, Sharing};
use crate::ir::{
    Argument, Builder, Call, Callee, Cond, Edge, Expr, Fill, Function, FunctionId, Inlining, Instr,
    Module, Node, Object, ObjectId, Provenance, Reach, Remark, Sort, Spawn, Storage,
};

/// Calls with more possible callees than this share the code that chooses.
const CHOSEN_IN_PLACE: usize = 4;

/// What a call through a pointer may run.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Candidates {
    known: Vec<(ObjectId, FunctionId)>,
    is_open: bool,
}

/// What a pointer analysis has found of the calls.
pub(super) struct Calls {
    is_reached: Vec<bool>,
    /// By function and index of edge.
    indirect: Vec<(FunctionId, usize, Candidates)>,
    escaped: Vec<FunctionId>,
}

impl Calls {
    pub(super) fn of(module: &Module, pointers: &Pointers<'_>) -> Self {
        let code = |object: ObjectId| match module[object].storage {
            Storage::Code(function) if pointers.is_reached(function) => Some((object, function)),
            _ => None,
        };
        let mut indirect = Vec::new();
        for function in module.function_ids().filter(|function| pointers.is_reached(*function)) {
            for (index, edge) in module[function].edges.iter().enumerate() {
                let Instr::Call(call) = &edge.instr else { continue };
                let Callee::Pointer(pointer) = &call.callee else { continue };
                let set = pointers.value(pointer);
                let mut known: Vec<_> =
                    set.targets().filter_map(|target| code(target.object)).collect();
                known.sort_unstable();
                known.dedup();
                indirect.push((
                    function,
                    index,
                    Candidates { known, is_open: set.others.is_open() },
                ));
            }
        }
        let escaped =
            module.object_ids().filter(|object| pointers.sharing(*object) >= Sharing::Exported);
        Self {
            is_reached: module
                .function_ids()
                .map(|function| pointers.is_reached(function))
                .collect(),
            indirect,
            escaped: escaped.filter_map(code).map(|(_, function)| function).collect(),
        }
    }

    pub(super) fn make_direct(self, module: &mut Module) {
        for (function, is_reached) in module.functions.iter_mut().zip(self.is_reached) {
            if !is_reached {
                function.edges = Vec::new();
            }
        }
        let calls_back = (!self.escaped.is_empty()).then(|| outside_caller(module, &self.escaped));
        for edge in module.functions.iter_mut().flat_map(|function| &mut function.edges) {
            match (&edge.instr, calls_back) {
                (Instr::CallBack, Some(caller)) => {
                    edge.instr = Instr::call(caller, Vec::new(), None)
                }
                (Instr::CallBack, None) => (edge.instr, edge.other) = (Instr::Skip, None),
                _ => {}
            }
        }

        let mut choosers = FxHashMap::default();
        for (function, index, candidates) in self.indirect {
            let mut code = Builder::resume(std::mem::take(&mut module[function]), module.word);
            let (edge, start) = (code.function.edges[index].clone(), code.node());
            let end = code.replace(&edge);
            code.function.edges[index] =
                Edge { to: start, other: None, instr: Instr::Skip, ..edge };
            code.here = start;
            if let Instr::Call(call) = edge.instr {
                match candidates.known.len() {
                    ..=CHOSEN_IN_PLACE => {
                        choose(&mut code, module.unknown_code, &candidates, *call)
                    }
                    _ => choose_elsewhere(&mut code, module, &mut choosers, candidates, *call),
                }
            }
            code.jump(end);
            module[function] = code.function;
        }
        interrupt(module, &self.escaped);
        doubt_recursive_jumps(module);
    }
}

fn choose(code: &mut Builder, unknown_code: FunctionId, candidates: &Candidates, call: Call) {
    const NOTE: &str = "a call through a pointer that cannot be followed";
    let Call { callee: Callee::Pointer(mut pointer), mut arguments, result } = call else { return };
    let values = arguments.iter_mut().map(|argument| (&mut argument.value, argument.sort));
    code.settle(values.chain([(&mut pointer, Sort::Address)]));
    let (start, end) = (code.here, code.node());
    for &(object, function) in &candidates.known {
        if candidates.known.len() > 1 || candidates.is_open {
            code.assume(Cond::compare(
                Comparison::Eq,
                code.word,
                pointer.clone(),
                Expr::Address(object),
            ));
        }
        code.push(Instr::call(function, arguments.clone(), result));
        code.jump(end);
        code.here = start;
    }
    if candidates.is_open {
        code.approximate(NOTE);
        code.push(Instr::call(unknown_code, arguments, result));
        code.jump(end);
    } else if candidates.known.is_empty() {
        // That is undefined, but to stop here would prove all that follows.
        code.approximate(NOTE);
        result.into_iter().for_each(|reg| code.set(reg, code.unset(code.function.sort(reg), NOTE)));
        code.jump(end);
    }
    code.here = end;
}

type Choosers = FxHashMap<(Candidates, Vec<Sort>, Option<Sort>), FunctionId>;

fn choose_elsewhere(
    code: &mut Builder,
    module: &mut Module,
    choosers: &mut Choosers,
    candidates: Candidates,
    mut call: Call,
) {
    let Callee::Pointer(pointer) = call.callee else { return };
    let sorts = call.arguments.iter().map(|argument| argument.sort).collect();
    let key = (candidates, sorts, call.result.map(|reg| code.function.sort(reg)));
    let chooser = *choosers.entry(key).or_insert_with_key(|(candidates, sorts, result)| {
        let mut chooser = Builder::new("a call through a pointer", code.word);
        let arguments = sorts
            .iter()
            .map(|sort| Argument::new(Expr::Reg(chooser.parameter(*sort)), *sort))
            .collect();
        let callee = Callee::Pointer(Expr::Reg(chooser.parameter(Sort::Address)));
        let result = result.map(|sort| chooser.temporary(sort));
        chooser.function.result = result;
        choose(&mut chooser, module.unknown_code, candidates, Call { callee, arguments, result });
        module.add_function(chooser.finish())
    });
    call.arguments.push(Argument::new(pointer, Sort::Address));
    code.push(Instr::call(chooser, call.arguments, call.result));
}

/// A function that calls the `escaped` ones at will, and leaves any number of threads that do.
fn outside_caller(module: &mut Module, escaped: &[FunctionId]) -> FunctionId {
    const NOTE: &str = "a call from an unknown function";
    let mut code = Builder::new("callbacks", module.word);
    let (head, result) = (code.node(), code.temporary(Sort::Opaque));
    let outside =
        Argument::new(Expr::unknown(module.word.range(), NOTE, Provenance::Outside), Sort::Address);
    code.arrive(head);
    code.approximate(NOTE);
    code.push(Instr::Clobber(Reach::Escaped, "what unknown functions can reach".into()));
    let (start, end) = (code.here, code.node());
    for &function in escaped {
        code.here = start;
        code.push(Instr::call(
            function,
            vec![outside.clone(); module[function].parameters.len() + 1],
            Some(result),
        ));
        code.jump(end);
    }
    code.here = end;
    code.push(Instr::Escape(Expr::Reg(result)));
    code.arrive(head);
    let calls = module.add_function(Function { inlining: Inlining::Never, ..code.finish() });

    let mut code = Builder::new("unknown code", module.word);
    let thread = module.add_object(Object {
        is_internal: true,
        ..Object::new("a thread", Storage::Thread, Some(1))
    });
    code.repeat(NOTE, |code| {
        code.push(Instr::Allocate(thread, None, Fill::Zero));
        code.push(Instr::Spawn(Box::new(Spawn {
            handle: Expr::Address(thread),
            function: calls,
            arguments: Vec::new(),
        })));
    });
    code.push(Instr::call(calls, Vec::new(), None));
    module.add_function(Function { inlining: Inlining::Never, ..code.finish() })
}

/// Makes up for running interrupts as threads of their own.
fn interrupt(module: &mut Module, callbacks: &[FunctionId]) {
    let instrs =
        module.functions.iter().flat_map(|function| &function.edges).map(|edge| &edge.instr);
    let handlers = instrs.filter_map(|instr| match instr {
        Instr::Remark(Remark::Interrupts { handler, jump }) => Some((*handler, *jump)),
        _ => None,
    });
    let handlers: Vec<_> = handlers.collect();
    if handlers.is_empty() && callbacks.is_empty() {
        return;
    }
    let calls = CallGraph::of(module);
    let is_in_handler =
        calls.callees.reached_from(handlers.iter().map(|(handler, _)| handler.index()));
    let is_in_callback = calls.callees.reached_from(callbacks.iter().map(|it| it.index()));
    for ((function, is_in_handler), is_in_callback) in
        module.functions.iter_mut().zip(is_in_handler).zip(is_in_callback)
    {
        for edge in function.edges.iter_mut().filter(|_| is_in_handler || is_in_callback) {
            // It uses the thread-local variables of whichever thread it runs on, and its values under keys.
            edge.instr.walk(&mut |expr| {
                let Expr::Address(object) = expr else { return };
                let object = &mut module.objects[object.index()];
                let is_programs = !object.is_internal || object.size > Some(module.word.size());
                if object.storage == Storage::PerThread && is_programs {
                    object.storage = Storage::Pool;
                }
            });
            if let Instr::Lock(lock) = &mut edge.instr {
                lock.is_in_interrupt |= is_in_handler;
            }
        }
    }

    let may_unwind = calls.may_unwind(module);
    let mut jumps: Vec<_> = handlers
        .iter()
        .filter(|(handler, _)| may_unwind[handler.index()])
        .filter_map(|it| it.1)
        .collect();
    jumps.sort_unstable();
    jumps.dedup();
    for function in
        calls.top_down().filter(|function| !jumps.is_empty() && !jumps.contains(function))
    {
        let mut code = Builder::resume(std::mem::take(&mut module[function]), module.word);
        let changes = |edge: &&Edge| match &edge.instr {
            Instr::Let(values) => values.iter().any(|(reg, value)| {
                code.function.registers[reg.index()].name.is_some()
                    || code.function.landing.is_some() && value.as_const().is_some()
            }),
            _ if edge.from == Function::ENTRY => true,
            instr => !matches!(
                instr,
                Instr::Skip
                    | Instr::Remark(_)
                    | Instr::Touch(..)
                    | Instr::Peek(..)
                    | Instr::Branch(_)
            ),
        };
        let after = code.function.edges.iter().filter(changes).map(|edge| edge.to);
        let after: Vec<Node> =
            after.filter(|node| node.index() > Function::UNWIND.index()).collect();
        let interrupted = code.node();
        after.into_iter().for_each(|node| code.edge(node, interrupted, None, Instr::Skip));
        code.landing = code.function.landing.unwrap_or(Function::UNWIND);
        for &jump in &jumps {
            code.here = interrupted;
            code.approximate("an interrupt that does not return");
            code.push(Instr::call(jump, Vec::new(), None));
        }
        module[function] = code.function;
    }
}

/// The mark of a place does not say which call of a recursive function a jump is to.
fn doubt_recursive_jumps(module: &mut Module) {
    let calls = CallGraph::of(module);
    for function in calls.top_down().filter(|function| calls.is_recursive(*function)) {
        let Some(landing) = module[function].landing else { continue };
        let mut code = Builder::resume(std::mem::take(&mut module[function]), module.word);
        let (count, doubted) = (code.function.edges.len(), code.node());
        code.here = landing;
        code.approximate("a `longjmp` to one of several calls of a function");
        code.arrive(doubted);
        let catches = code.function.edges[..count]
            .iter_mut()
            .filter(|it| it.from == landing && it.to != Function::UNWIND);
        catches.for_each(|edge| edge.from = doubted);
        module[function] = code.function;
    }
}
