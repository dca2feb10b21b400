//! Bodies that are given edge by edge, which can say all that a program's graph can.

use ldrf_core::{Action, NodeId, ProcedureId, Routine};
use rustc_hash::FxHashMap;

use super::Parser;
use super::statement::{COMMANDS, location};
use crate::{Error, text};

impl<'a> Parser<'a> {
    /// `graph { local i; entry -> next: i++; next -> exit: skip; }`
    pub(super) fn graph(&mut self) -> Result<(), Error> {
        let [entry, exit] = match self.routine {
            Routine::Thread(it) => [self.builder.entry(it), self.builder.exit(it)],
            Routine::Procedure(it) => {
                [self.builder.procedure_entry(it), self.builder.procedure_exit(it)]
            }
        };
        let mut nodes = FxHashMap::from_iter([("entry", entry), ("exit", exit)]);
        self.tokens.expect("graph")?;
        self.tokens.expect("{")?;
        while !self.tokens.accept("}")? {
            self.grow()?;
            if !matches!(self.tokens.second(), "-" | "~") && self.tokens.next.text == "local" {
                self.local_declaration()?;
                continue;
            }
            let source = self.node_named(&mut nodes)?;
            let is_approximate = self.tokens.accept("~")?;
            if !is_approximate && !self.tokens.accept("-")? {
                return Err(self.tokens.expected("`->`"));
            }
            let target = self.tokens.expect(">").and_then(|_| self.node_named(&mut nodes))?;
            self.tokens.expect(":")?;
            let (first, action) = (self.tokens.next, self.one_step()?);
            self.tokens.expect(";")?;
            self.builder.set_location(Some(location(first)));
            let edge = self.builder.edge(source, target, action);
            if is_approximate {
                self.builder.approximate(edge, "a step that is marked with `~>`");
            }
        }
        Ok(())
    }

    fn node_named(&mut self, nodes: &mut FxHashMap<&'a str, NodeId>) -> Result<NodeId, Error> {
        let name = self.tokens.name()?.text;
        Ok(*nodes.entry(name).or_insert_with(|| self.builder.node_in(self.routine)))
    }

    fn one_step(&mut self) -> Result<Action, Error> {
        match self.tokens.next.text {
            _ if self.is_at_assignment() => self.assignment().map(Action::from),
            "skip" => self.tokens.advance().map(|_| Action::Skip),
            "read" | "write" | "acquire_shared" => self.hold_or_touch(),
            "call" => {
                self.tokens.advance()?;
                let callee = self.tokens.expect("(").and_then(|_| self.procedure_name())?;
                self.tokens.expect(")").map(|_| Action::Call(callee))
            }
            keyword if COMMANDS.contains(&keyword) => self.command(),
            _ => Err(self.tokens.expected("a statement of one step")),
        }
    }

    fn procedure_name(&mut self) -> Result<ProcedureId, Error> {
        let name = self.tokens.name()?;
        self.procedures.get(name.text).copied().ok_or_else(|| {
            self.tokens.error(name, format!("there is no procedure `{}`", text::excerpt(name.text)))
        })
    }
}
