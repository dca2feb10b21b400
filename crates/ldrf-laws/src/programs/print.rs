//! A generated program as `.ldrf` text.

use std::fmt::{self, Debug};

use ldrf_core::{Action, DisplayWith, OnFailure, Program, Start, Statement, Var, VarSet};

use super::lower::PRIMITIVES;
use super::names::{ATOMIC, Code, LOCKS, PER_THREAD, owner};
use super::syntax::{Call, Item, Operation, ProcedureTree, Test, Tree};

pub(super) struct Text<'a, S> {
    pub(super) tree: &'a Tree<S>,
    pub(super) program: &'a Program<S>,
}

impl<S: Statement + Clone + Debug> fmt::Display for Text<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vars = self.tree.vars();
        let declared =
            |by| self.list(vars.iter().filter(|var| owner(*var) == by && *var != PER_THREAD));
        if let Some(shared) = declared(None) {
            writeln!(f, "var {shared};")?;
        }
        if let Some(per_thread) = self.list(vars.iter().filter(|var| *var == PER_THREAD)) {
            writeln!(f, "thread_local {per_thread};")?;
        }
        if self.tree.items().any(|item| lock_of(item) == Some(ATOMIC)) {
            writeln!(f, "atomic lock {};", LOCKS[ATOMIC])?;
        }
        if self.tree.items().any(|item| matches!(item, Item::Operation(_))) {
            writeln!(f, "{PRIMITIVES}")?;
        }
        for region in self.program.regions() {
            let members = self.list(region.vars.iter()).unwrap_or_default();
            writeln!(f, "region {} {{ {members} }}", region.name)?;
        }
        for thread in &self.tree.threads {
            let start = if thread.start == Start::Initial { "" } else { "spawned " };
            writeln!(f, "{start}thread t{} {{", thread.number)?;
            if let Some(locals) = declared(Some(Code::Thread(thread.number))) {
                writeln!(f, "  local {locals};")?;
            }
            self.block(&thread.body, "  ", f)?;
            writeln!(f, "}}")?;
        }
        self.tree.procedures.iter().try_for_each(|procedure| self.procedure(procedure, &vars, f))
    }
}

fn lock_of<S>(item: &Item<S>) -> Option<usize> {
    match item {
        Item::Acquire(lock)
        | Item::Release(lock)
        | Item::Locked(lock, _)
        | Item::If(Test::TryAcquire(lock), ..) => Some(*lock),
        _ => None,
    }
}

impl<S: Debug> Text<'_, S> {
    fn list(&self, vars: impl Iterator<Item = Var>) -> Option<String> {
        let names: Vec<&str> = vars.map(|var| self.program.var(var).name.as_str()).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    fn procedure(
        &self,
        ProcedureTree { number, parameters, body, result }: &ProcedureTree<S>,
        vars: &VarSet,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        let code = Code::Procedure(*number);
        let header = self.list((0..*parameters).map(|at| code.local(at))).unwrap_or_default();
        let returns = if result.is_some() { " returns result" } else { "" };
        writeln!(f, "procedure f{number}({header}){returns} {{")?;
        let is_local = |var: &Var| owner(*var) == Some(code) && *var >= code.local(*parameters);
        if let Some(locals) = self.list(vars.iter().filter(is_local)) {
            writeln!(f, "  local {locals};")?;
        }
        self.block(body, "  ", f)?;
        if let Some(result) = result {
            writeln!(f, "  return {};", result.display_with(self.program))?;
        }
        writeln!(f, "}}")
    }

    fn call(&self, Call { procedure, arguments, target }: &Call) -> String {
        let arguments = arguments.iter().map(|it| it.display_with(self.program).to_string());
        let target = target.map(|var| format!("{} := ", self.program.var(var).name));
        format!(
            "{}f{procedure}({})",
            target.unwrap_or_default(),
            Vec::from_iter(arguments).join(", ")
        )
    }

    fn action(&self, action: &Action) -> String {
        self.program
            .describe_with(action, |statement| statement.display_with(self.program).to_string())
    }

    fn operation(&self, operation: Operation) -> String {
        match operation {
            Operation::Wait => "wait(s)".to_owned(),
            Operation::Post => "post(s)".to_owned(),
            Operation::Sleep(lock) => format!("wait(changed, {})", LOCKS[lock]),
            Operation::Meet => "wait(meeting)".to_owned(),
            Operation::Send(var) => format!("send(queue, {})", self.program.var(var).name),
            Operation::Receive(var) => format!("receive(queue, {})", self.program.var(var).name),
        }
    }

    fn test(&self, test: &Test) -> String {
        match test {
            Test::Any => "*".to_owned(),
            Test::Holds(cond) => cond.display_with(self.program).to_string(),
            Test::TryAcquire(lock) => format!("try_acquire({})", LOCKS[*lock]),
        }
    }

    fn block(&self, items: &[Item<S>], indent: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let deeper = format!("{indent}  ");
        for item in items {
            f.write_str(indent)?;
            match item {
                Item::Custom(statement) => writeln!(f, "{statement:?};")?,
                Item::Numeric(statement) => {
                    writeln!(f, "{};", statement.display_with(self.program))?
                }
                Item::Assert(cond, on_failure) => {
                    let keyword = if *on_failure == OnFailure::Stop { "assert" } else { "check" };
                    writeln!(f, "{keyword}({});", cond.display_with(self.program))?;
                }
                Item::Acquire(lock) => writeln!(f, "acquire({});", LOCKS[*lock])?,
                Item::Release(lock) => writeln!(f, "release({});", LOCKS[*lock])?,
                Item::Spawn(thread) => writeln!(f, "spawn(t{thread});")?,
                Item::Join(thread) => writeln!(f, "join(t{thread});")?,
                Item::Call(call) => writeln!(f, "{};", self.call(call))?,
                Item::Locked(lock, body) => {
                    writeln!(f, "acquire({});", LOCKS[*lock])?;
                    self.block(body, &deeper, f)?;
                    writeln!(f, "{indent}release({});", LOCKS[*lock])?;
                }
                Item::Action(action) => writeln!(f, "{};", self.action(action))?,
                Item::Between([first, last], body) => {
                    writeln!(f, "{};", self.action(first))?;
                    self.block(body, &deeper, f)?;
                    writeln!(f, "{indent}{};", self.action(last))?;
                }
                Item::Operation(operation) => writeln!(f, "{};", self.operation(*operation))?,
                Item::If(test, then, otherwise) => {
                    writeln!(f, "if ({}) {{", self.test(test))?;
                    self.block(then, &deeper, f)?;
                    if !otherwise.is_empty() {
                        writeln!(f, "{indent}}} else {{")?;
                        self.block(otherwise, &deeper, f)?;
                    }
                    writeln!(f, "{indent}}}")?;
                }
                Item::While(test, body) => {
                    writeln!(f, "while ({}) {{", self.test(test))?;
                    self.block(body, &deeper, f)?;
                    writeln!(f, "{indent}}}")?;
                }
            }
        }
        Ok(())
    }
}
