//! The serialised form of a program.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Declarations, Edge, NodeId, Program, ProgramBuilder, Routine, Scope, ThreadId};
use crate::{ProcedureId, Statement, Var};

const VERSION: u32 = 1;

/// It comes first, so a later format is refused before its other fields are misread.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Version(u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        let problem = || {
            format!(
                "format version {version} is not supported; this library reads version {VERSION}"
            )
        };
        (version == VERSION).then_some(Self(version)).ok_or_else(problem)
    }
}

#[derive(Serialize, Deserialize)]
struct Stored<D, E> {
    version: Version,
    declarations: D,
    edges: E,
}

impl<S: Serialize> Serialize for Program<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        let Self { declarations, edges, .. } = self;
        Stored { version: Version(VERSION), declarations, edges }.serialize(serializer)
    }
}

/// What is read is checked as by [`ProgramBuilder::build`].
impl<'de, S: Statement + Deserialize<'de>> Deserialize<'de> for Program<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored::<Declarations, Vec<Edge<S>>> { declarations, edges, .. } =
            Stored::deserialize(deserializer)?;
        declarations.check_numbering(edges.len()).map_err(D::Error::custom)?;
        ProgramBuilder::from_parts(declarations, edges).build().map_err(D::Error::custom)
    }
}

impl Declarations {
    /// Checks what a builder gets right by itself.
    fn check_numbering(&self, edges: usize) -> Result<(), String> {
        if let Some((_, info)) = self.vars.iter().enumerate().find(|(at, it)| it.var.index() != *at)
        {
            return Err(format!("variable `{}`: its index is not its position", info.name));
        }
        let has_ends = |routine, [entry, exit]: [NodeId; 2]| {
            entry != exit
                && [entry, exit]
                    .iter()
                    .all(|it| self.node_routines.get(it.index()) == Some(&routine))
        };
        let foreign_ends = "its entry and exit are not two nodes of its own";
        for (id, thread) in (0..).map(ThreadId::new).zip(&self.threads) {
            if !has_ends(Routine::Thread(id), [thread.entry, thread.exit]) {
                return Err(format!("thread `{}`: {foreign_ends}", thread.name));
            }
        }
        let mut carriers = std::collections::HashSet::new();
        for (id, procedure) in (0..).map(ProcedureId::new).zip(&self.procedures) {
            let is_carrier = |var: &Var| {
                let info = self.vars.get(var.index());
                info.is_some_and(|it| it.var == *var && it.scope == Scope::PerThread)
                    && carriers.insert(*var)
            };
            if !has_ends(Routine::Procedure(id), [procedure.entry, procedure.exit]) {
                return Err(format!("procedure `{}`: {foreign_ends}", procedure.name));
            } else if !procedure.parameters.iter().chain(&procedure.results).all(is_carrier) {
                let problem = "a parameter or result is not a per-thread variable of its own";
                return Err(format!("procedure `{}`: {problem}", procedure.name));
            }
        }
        let outer = self.inlined_calls.iter().enumerate().map(|(index, call)| (call.outer, index));
        let mut named =
            outer.chain(self.inlined_at.iter().map(|call| (*call, self.inlined_calls.len())));
        if let Some(call) = named.find_map(|(call, end)| call.filter(|call| call.index() >= end)) {
            return Err(format!("inlined call {call} is named before it is declared"));
        }
        match self.approximations.keys().find(|edge| edge.index() >= edges) {
            Some(edge) => {
                Err(format!("edge {edge} is marked as an approximation, but there is none"))
            }
            None => Ok(()),
        }
    }
}
