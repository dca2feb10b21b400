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
    // Outside code may reach functions and objects through these, and so may the bounds of a section.
    let walks_sections = unit.variables.iter().any(super::place::bounds_section);
    for (id, variable) in (0..).map(VariableId).zip(&unit.variables) {
        let is_static = variable.storage == ast::Storage::Static;
        if variable.is_defined && (variable.is_external || is_static && walks_sections) {
            let object = symbols.variable(id, None);
            symbols.module[object].is_exported = true;
        }
    }

    let mut end = Simplifier::new(symbols, models, "destructors");
    end.run_phase(Phase::Exit);
    symbols.module[models["shared_destructors"]] = end.finish();

    let mut start = Simplifier::new(symbols, models, "main");
    start.code.pos = main.map_or(Pos::default(), |main| unit[main].pos);
    start.run_phase(Phase::Startup);
    let mut opened = Vec::new();
    for name in entries {
        let functions = named(name);
        if functions.is_empty() {
            let message = format!(
                "the entry `{}` is no function that the program defines",
                text::excerpt(name)
            );
            return Err(Fault::new(Pos::default(), message));
        }
        opened.extend(functions);
    }
    start.open_entries(&opened);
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

    /// Starts any number of threads, each of which makes any calls of `functions`.
    fn open_entries(&mut self, functions: &[ast::FunctionId]) {
        let Some(first) = functions.first().map(|it| &self.unit[*it]) else { return };
        let name = if functions.len() == 1 { first.name } else { "caller" };
        let mut caller = Simplifier::new(self.symbols, self.models, name);
        let (head, result) = (caller.code.node(), caller.code.temporary(Sort::Opaque));
        caller.code.pos = first.pos;
        caller.code.arrive(head);
        // Between calls, the caller may change and call what it has been given.
        caller.code.push(Instr::CallBack);
        caller.code.push(Instr::Clobber(Reach::Escaped, "the callers of entries".into()));
        let choice = caller.code.here;
        for &function in functions {
            (caller.code.here, caller.code.pos) = (choice, caller.unit[function].pos);
            let call = Instr::call(
                caller.symbols.function(function),
                caller.entry_arguments(function),
                Some(result),
            );
            caller.code.push(call);
            caller.code.push(Instr::Escape(Expr::Reg(result)));
            caller.code.arrive(head);
        }
        let caller = caller.finish();
        let caller = address_of(self.symbols, caller);
        self.code
            .assuming("the callers of entries name no other function or variable of the program");
        self.code.pos = first.pos;
        self.call_model("open_entry", [caller], None);
    }

    fn entry_arguments(&self, function: ast::FunctionId) -> Vec<Argument> {
        let source = &self.unit[function];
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
        arguments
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
