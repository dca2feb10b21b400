//! Who starts whom.

use std::ops::Range;

use ldrf_core::{Action, Program, Start, ThreadId};

use super::ranks::Rank;
use super::{Flow, UnionFind};

/// How a thread comes by its place in the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Nothing starts it, and it has no place.
    Never,
    /// It runs from the start. Its parent, if any, is another such thread that joins it.
    Initial,
    /// Only its parent spawns it.
    Child,
    /// Several threads spawn it, as in a recursion. It counts as replicated and as never joined. Its
    /// parent is the initial thread, if there is only one.
    Stray,
}

/// The threads as a forest, ranked in preorder so that each subtree is a range.
#[derive(Clone, Debug)]
pub(crate) struct ThreadTree {
    origins: Vec<Origin>,
    parents: Vec<Option<ThreadId>>,
    subtrees: Vec<Range<Rank>>,
    preorder: Vec<ThreadId>,
}

impl ThreadTree {
    pub(crate) fn of<S>(program: &Program<S>, flow: &Flow) -> Self {
        let count = program.threads().len();
        let origin = |start| if start == Start::Initial { Origin::Initial } else { Origin::Never };
        let mut tree = Self {
            origins: program.threads().map(|(_, thread)| origin(thread.start)).collect(),
            parents: vec![None; count],
            subtrees: vec![0..0; count],
            preorder: Vec::new(),
        };
        let mut threads: Vec<ThreadId> = tree.with_origin(Origin::Initial).collect();
        let host = threads.first().copied().filter(|_| threads.len() == 1);
        threads.extend(tree.link(program, flow));
        threads.retain(|&thread| tree.origin(thread) != Origin::Stray);
        for stray in tree.with_origin(Origin::Stray).collect::<Vec<_>>() {
            tree.parents[stray.index()] = host;
            threads.push(stray);
        }
        tree.rank_all(&threads);
        tree
    }

    /// Sets origins and parents, and returns the spawned threads in the order of their first spawns.
    fn link<S>(&mut self, program: &Program<S>, flow: &Flow) -> Vec<ThreadId> {
        let mut spawned = Vec::new();
        let mut families = UnionFind::new(self.origins.len());
        for (_, edge) in flow.all_edges(program) {
            let thread = program.thread_of(edge.source);
            match edge.action {
                Action::Spawn(child) if self.origin(child) == Origin::Never => {
                    self.origins[child.index()] = Origin::Child;
                    self.parents[child.index()] = Some(thread);
                    spawned.push(child);
                }
                Action::Spawn(child) if self.parent(child) != Some(thread) => {
                    self.origins[child.index()] = Origin::Stray;
                }
                Action::Join(other)
                    if [thread, other].map(|t| self.origin(t)) == [Origin::Initial; 2]
                        && self.parent(other).is_none()
                        && families.find(thread.index()) != families.find(other.index()) =>
                {
                    self.parents[other.index()] = Some(thread);
                    families.unite(thread.index(), other.index());
                }
                _ => {}
            }
        }
        spawned
    }

    fn rank_all(&mut self, threads: &[ThreadId]) {
        let mut children = vec![Vec::new(); self.origins.len()];
        let mut stack = Vec::new();
        for &thread in threads.iter().rev() {
            self.parent(thread).map_or(&mut stack, |p| &mut children[p.index()]).push(thread);
        }
        while let Some(thread) = stack.pop() {
            let rank = self.preorder.len() as Rank;
            self.subtrees[thread.index()] = rank..rank + 1;
            self.preorder.push(thread);
            stack.extend(&children[thread.index()]);
        }
        for &thread in self.preorder.iter().rev() {
            if let Some(parent) = self.parents[thread.index()] {
                let end = self.subtrees[thread.index()].end;
                let subtree = &mut self.subtrees[parent.index()];
                subtree.end = subtree.end.max(end);
            }
        }
    }

    pub(crate) fn with_origin(&self, origin: Origin) -> impl Iterator<Item = ThreadId> {
        let threads = (0..self.origins.len()).map(ThreadId::new);
        threads.filter(move |&thread| self.origin(thread) == origin)
    }

    pub(crate) fn origin(&self, thread: ThreadId) -> Origin {
        self.origins[thread.index()]
    }

    /// Whether an execution may start `thread`. Only then does it have a rank.
    pub(crate) fn starts(&self, thread: ThreadId) -> bool {
        self.origin(thread) != Origin::Never
    }

    pub(crate) fn parent(&self, thread: ThreadId) -> Option<ThreadId> {
        self.parents[thread.index()]
    }

    /// Whether a join of `child` by `thread` counts in the order between threads.
    pub(crate) fn can_join(&self, thread: ThreadId, child: ThreadId) -> bool {
        self.parent(child) == Some(thread) && self.origin(child) != Origin::Stray
    }

    pub(crate) fn rank(&self, thread: ThreadId) -> Rank {
        self.subtrees[thread.index()].start
    }

    pub(crate) fn subtree(&self, thread: ThreadId) -> Range<Rank> {
        self.subtrees[thread.index()].clone()
    }

    /// The threads that can start, parents first.
    pub(crate) fn preorder(&self) -> &[ThreadId] {
        &self.preorder
    }
}
