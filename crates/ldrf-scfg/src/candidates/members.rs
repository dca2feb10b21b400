//! The members of families that a thread surely holds, each named by the variable that chose it.
//!
//! Only those count that the same call has taken, by a key that has not been written since.

use ldrf_core::{Action, CallGraph, LockId, LockMode, NodeId, Program, Scope, Statement, Var};

use crate::calls::{Summary, summarise};

/// Members taken while this many are held are overlooked.
const MAX_MEMBERS: usize = 8;

#[derive(Clone, Default, PartialEq)]
struct Held {
    /// Each stands for a hold of its own, even where two keys have one value.
    members: Vec<(LockId, Var, LockMode)>,
    /// The families of which a caller's member may have been released. They share bits.
    foreign: u64,
}

fn bit(family: LockId) -> u64 {
    1 << (family.index() % 64)
}

/// By node; empty if the program takes no member.
pub(super) struct HeldMembers(Vec<Option<Held>>);

impl HeldMembers {
    pub(super) fn of<S: Statement>(program: &Program<S>, graph: &CallGraph) -> Self {
        let takes = program.edges().any(|(_, it)| matches!(it.action, Action::AcquireMember(..)));
        Self(if takes { summarise(program, graph, &mut Keys(program)) } else { Vec::new() })
    }

    /// The families whose member for the value of `key` is held at `node`.
    pub(super) fn chosen_by(
        &self,
        node: NodeId,
        key: Var,
    ) -> impl Iterator<Item = (LockId, LockMode)> {
        let held = self.0.get(node.index()).into_iter().flatten().flat_map(|held| &held.members);
        held.filter(move |member| member.1 == key).map(|&(family, _, mode)| (family, mode))
    }
}

struct Keys<'p, S>(&'p Program<S>);

impl<S: Statement> Summary<S> for Keys<'_, S> {
    type State = Held;

    fn at_entry(&mut self) -> Held {
        Held::default()
    }

    fn after(&mut self, before: &Held, action: &Action<S>) -> Held {
        let Held { mut members, mut foreign } = before.clone();
        match *action {
            Action::Statement(ref statement) if !members.is_empty() => {
                let written = statement.writes();
                members.retain(|(_, key, _)| !written.contains(*key));
            }
            Action::AcquireMember(family, key, mode)
                if members.len() < MAX_MEMBERS && !members.contains(&(family, key, mode)) =>
            {
                members.push((family, key, mode));
            }
            Action::ReleaseMember(family, key) => {
                match members.iter().position(|it| (it.0, it.1) == (family, key)) {
                    Some(position) => _ = members.remove(position),
                    None => {
                        members.retain(|member| member.0 != family);
                        foreign |= bit(family);
                    }
                }
            }
            _ => {}
        }
        Held { members, foreign }
    }

    fn after_call(&mut self, before: &Held, at_exit: &Held) -> Held {
        let survives = |&(family, key, _): &(LockId, Var, LockMode)| {
            at_exit.foreign & bit(family) == 0 && self.0.var(key).scope != Scope::PerThread
        };
        let members = before.members.iter().copied().filter(survives).collect();
        Held { members, foreign: before.foreign | at_exit.foreign }
    }

    fn merge(&mut self, old: &Held, new: &Held) -> Held {
        let members = old.members.iter().copied().filter(|it| new.members.contains(it)).collect();
        Held { members, foreign: old.foreign | new.foreign }
    }
}
