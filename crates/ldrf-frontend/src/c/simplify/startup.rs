//! What runs before `main`, in its place, and after it.

use super::Simplifier;
use super::order::Copies;
use super::symbols::{Models, Symbols, source_functions};
use crate::c::ast::{self, Phase, VariableId};
use crate::c::{Fault, Pos};
use crate::ir::{
    Access, Argument, Call, Callee, Expr, Function, FunctionId, Instr, Int, Object, Provenance,
    Reach, Scalar, Sort, Storage,
};
use crate::text;

/// The function that the first thread runs.
pub(super) fn root(
    symbols: &mut Symbols<'_>,
    models: &Models,
    entries: &[String],
) -> Result<FunctionId, Fault> {
    let unit = symbols.unit;
    let named = |name: &str| -> Vec<_> {
        let defined = source_functions(unit).filter(|(_, function)| function.body.is_some());
        defined.filter(|(_, it)| it.name == name && it.parent.is_none()).map(|(id, _)| id).collect()
    };
    let main = named("main").into_iter().max_by_key(|id| unit[*id].is_external);
    if main.is_none() && entries.is_empty() {
        let message = "the program has no function `main`; use `--link` if another file has it, or \
                       `--entry NAME` for each function that threads may call";
        return Err(Fault::new(Pos::default(), message));
    }
    // Outside code may reach functions and objects through these.
    for (id, variable) in (0..).map(VariableId).zip(&unit.variables) {
        if variable.is_external && variable.is_defined {
            symbols.variable(id, None);
        }
    }

    let mut end = Simplifier::new(symbols, models, "destructors");
    end.run_phase(Phase::Exit);
    symbols.module[models["shared_destructors"]] = end.finish();

    let mut start = Simplifier::new(symbols, models, "main");
    start.code.pos = main.map_or(Pos::default(), |main| unit[main].pos);
    start.run_phase(Phase::Startup);
    for name in entries {
        let functions = named(name);
        if functions.is_empty() {
            let message = format!(
                "the entry `{}` is no function that the program defines",
                text::excerpt(name)
            );
            return Err(Fault::new(Pos::default(), message));
        }
        functions.into_iter().for_each(|function| start.open_entry(function));
    }
    match main {
        Some(main) => start.call_main(main),
        None => start.call_model("pthread_exit", [Expr::Const(0)], None),
    }
    let (pos, start) = (start.code.pos, start.finish());
    let start = address_of(symbols, start);

    let mut root = Simplifier::new(symbols, models, "main");
    root.code.pos = pos;
    root.call_model("run_program", [start], None);
    let root = root.finish();
    Ok(symbols.module.add_function(root))
}

fn address_of(symbols: &mut Symbols<'_>, function: Function) -> Expr {
    let name = function.name.clone();
    let code = Storage::Code(symbols.module.add_function(function));
    Expr::Address(symbols.module.add_object(Object::new(name, code, Some(1))))
}

impl Simplifier<'_, '_> {
    fn call_main(&mut self, main: ast::FunctionId) {
        let count = Expr::Input(Box::new((1, Int::I32.range().1)));
        let words = self.code.word.range();
        let vector = |name| {
            Argument::new(Expr::unknown((4096, words.1), name, Provenance::Foreign), Sort::Address)
        };
        let arguments =
            vec![Argument::new(count, Sort::Number(Int::I32)), vector("`argv`"), vector("`envp`")];
        self.code.push(Instr::call(self.symbols.function(main), arguments, None));
    }

    /// Starts any number of threads, each of which calls `function` any number of times.
    fn open_entry(&mut self, function: ast::FunctionId) {
        let (source, callee) = (&self.unit[function], self.symbols.function(function));
        let signature = self.symbols.signature(source.ty);
        let parameters = source.body.iter().flat_map(|body| &body.parameters);
        let sorts = signature.returns_record.then_some(Sort::Address).into_iter();
        let sorts = sorts.chain(parameters.map(|parameter| self.sort(self.unit[*parameter].ty)));
        let note = format!("an argument of the entry `{}`", source.name);
        let outside = Expr::unknown(self.code.word.range(), note, Provenance::Outside);
        let mut arguments: Vec<_> = sorts
            .map(|sort| match sort {
                Sort::Number(int) if int.bits < self.code.word.bits => {
                    Argument::new(Expr::Input(Box::new(int.range())), sort)
                }
                _ => Argument::new(outside.clone(), Sort::Address),
            })
            .collect();
        arguments.push(Argument::new(outside, Sort::Address));

        let mut caller = Simplifier::new(self.symbols, self.models, source.name);
        caller.code.pos = source.pos;
        let result = caller.code.temporary(Sort::Opaque);
        let head = caller.code.node();
        caller.code.arrive(head);
        // Between calls, the caller may change what it has been given.
        caller.code.push(Instr::Clobber(Reach::Escaped, "the callers of an entry".into()));
        caller.code.push(Instr::call(callee, arguments, Some(result)));
        caller.code.push(Instr::Escape(Expr::Reg(result)));
        caller.code.arrive(head);
        let caller = caller.finish();
        let caller = address_of(self.symbols, caller);

        let assumption =
            "the callers of entries call nothing else and name none of the program's variables";
        self.code.assuming(assumption);
        self.code.pos = source.pos;
        self.call_model("open_entry", [caller], None);
    }

    /// Calls the constructors or the destructors.
    fn run_phase(&mut self, phase: Phase) {
        let rank = |function: &ast::Function<'_>| match phase {
            Phase::Startup => function.constructor.map(i64::from),
            Phase::Exit => function.destructor.map(|priority| -i64::from(priority)),
        };
        let functions = source_functions(self.unit).filter_map(|(id, it)| Some((rank(it)?, id)));
        let mut calls: Vec<_> =
            functions.map(|(rank, id)| (rank, Callee::Direct(self.symbols.function(id)))).collect();
        calls.sort_by_key(|(rank, _)| *rank);
        let mut tables = Vec::new();
        for (id, variable) in (0..).map(VariableId).zip(&self.unit.variables) {
            if variable.runs_at == Some(phase) {
                let (table, word) =
                    (Expr::Address(self.symbols.variable(id, None)), self.code.word);
                let any =
                    Expr::unknown((0, word.range().1), "a table of functions", Provenance::None);
                tables.push(Callee::Pointer(
                    Access::new(table.index(any, word.size()), Scalar::Int(word)).load(),
                ));
            }
        }
        self.call_in_any_order(&tables);
        for peers in calls.chunk_by(|a, b| a.0 == b.0) {
            let peers: Vec<_> = peers.iter().map(|(_, callee)| callee.clone()).collect();
            self.call_in_some_order(&peers);
            self.call_in_any_order(&tables);
        }
    }

    fn call_plainly(&mut self, callee: &Callee) {
        let call = Call { callee: callee.clone(), arguments: Vec::new(), result: None };
        self.code.push(Instr::Call(Box::new(call)));
    }

    /// Calls each once. Their order is the linker's choice.
    fn call_in_some_order(&mut self, callees: &[Callee]) {
        if callees.len() > 1 {
            self.code.approximate("the order of constructors or destructors");
        }
        let firsts: Vec<usize> = (0..callees.len()).collect();
        self.in_every_order(&firsts, Copies::Allowed, |this, index| {
            this.call_plainly(&callees[index])
        });
    }

    /// Calls each any number of times.
    fn call_in_any_order(&mut self, callees: &[Callee]) {
        let head = self.code.node();
        self.code.arrive(head);
        for callee in callees {
            self.code.approximate("a table of functions that run at the start or the end");
            self.call_plainly(callee);
            self.code.arrive(head);
        }
        self.code.push(Instr::Skip);
    }

    /// An `ifunc`: it calls what its resolver returns.
    pub(super) fn resolved_function(mut self, id: ast::FunctionId) -> Function {
        let signature = self.symbols.signature(self.unit[id].ty);
        self.code.pos = self.unit[id].pos;
        let arguments = signature.forward(&mut self.code);
        let pointer = self.code.temporary(Sort::Address);
        if let Some(resolver) = self.unit[id].resolver {
            self.code.push(Instr::call(self.symbols.function(resolver), Vec::new(), Some(pointer)));
        }
        let (callee, result) = (Callee::Pointer(Expr::Reg(pointer)), self.code.function.result);
        self.code.push(Instr::Call(Box::new(Call { callee, arguments, result })));
        self.finish()
    }
}
