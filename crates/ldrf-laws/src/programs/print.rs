//! A generated program as `.ldrf` text.

use std::fmt::{self, Debug};

use ldrf_core::{DisplayWith, OnFailure, Program, Start, Statement, Var};

use super::syntax::{ATOMIC, Item, LOCKS, Test, Tree, owner};

pub(super) struct Text<'a, S> {
    pub(super) tree: &'a Tree<S>,
    pub(super) program: &'a Program<S>,
}

impl<S: Statement + Clone + Debug> fmt::Display for Text<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vars = self.tree.vars();
        let declared = |by| self.list(vars.iter().filter(|var| owner(*var) == by));
        if let Some(shared) = declared(None) {
            writeln!(f, "var {shared};")?;
        }
        if self.tree.items().into_iter().any(|item| lock_of(item) == Some(ATOMIC)) {
            writeln!(f, "atomic lock {};", LOCKS[ATOMIC])?;
        }
        for region in self.program.regions() {
            let members = self.list(region.vars.iter()).unwrap_or_default();
            writeln!(f, "region {} {{ {members} }}", region.name)?;
        }
        for thread in &self.tree.threads {
            let start = if thread.start == Start::Initial { "" } else { "spawned " };
            writeln!(f, "{start}thread t{} {{", thread.number)?;
            if let Some(locals) = declared(Some(thread.number)) {
                writeln!(f, "  local {locals};")?;
            }
            self.block(&thread.body, "  ", f)?;
            writeln!(f, "}}")?;
        }
        Ok(())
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
                Item::Locked(lock, body) => {
                    writeln!(f, "acquire({});", LOCKS[*lock])?;
                    self.block(body, &deeper, f)?;
                    writeln!(f, "{indent}release({});", LOCKS[*lock])?;
                }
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
