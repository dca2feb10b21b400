//! Recency: the threads whose writes a fact may reflect.

use std::collections::BTreeSet;

use ldrf_core::{Action, Program, Scope, ThreadId};

use crate::ownership::FlatOwnership;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Writers {
    Nobody,
    Only(ThreadId),
    Several,
}

impl Writers {
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, any) | (any, Self::Nobody) => any,
            _ if self == other => self,
            _ => Self::Several,
        }
    }

    /// Whether a fact with this tag can tell `thread` something that it does not know.
    pub(crate) fn is_news_to(self, thread: ThreadId, ownership: &FlatOwnership) -> bool {
        match self {
            Self::Nobody => false,
            Self::Only(writer) => writer != thread || ownership.is_replicated(thread),
            Self::Several => true,
        }
    }
}

/// The tag of each node.
pub(crate) fn writers<S>(program: &Program<S>, ownership: &FlatOwnership) -> Vec<Writers> {
    let mut tags = vec![Writers::Nobody; program.nodes().len()];
    let mut released = vec![BTreeSet::<Writers>::new(); program.locks().len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (id, edge) in ownership.flow.all_edges(program) {
            let (thread, mut tag) = (program.thread_of(edge.source), tags[edge.source.index()]);
            let mut spawned = None;
            match edge.action {
                Action::Acquire(lock)
                | Action::AcquireShared(lock)
                | Action::AcquireMember(lock, ..) => {
                    let news =
                        released[lock.index()].iter().filter(|t| t.is_news_to(thread, ownership));
                    // Any two different tags make `Several`.
                    tag = news.take(2).fold(tag, |tag, other| tag.with(*other));
                }
                Action::Release(lock) | Action::ReleaseMember(lock, _) => {
                    changed |= released[lock.index()].insert(tag)
                }
                Action::Join(other) => tag = tag.with(tags[program.thread(other).exit.index()]),
                Action::Spawn(child) => spawned = Some(program.thread(child).entry),
                _ => {}
            }
            let mut written = ownership.accesses.writes(id).iter();
            if written.any(|var| program.var(var).scope == Scope::Shared) {
                tag = tag.with(Writers::Only(thread));
            }
            for node in spawned.into_iter().chain([edge.target]) {
                let merged = tags[node.index()].with(tag);
                changed |= std::mem::replace(&mut tags[node.index()], merged) != merged;
            }
        }
    }
    tags
}
