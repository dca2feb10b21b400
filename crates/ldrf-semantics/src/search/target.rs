//! The races and deadlocks that a search is after, and the nodes at which it looks for them.

use ldrf_core::{EdgeId, NodeId, Program, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::conflict::accessed;
use crate::semantics::Footprint;

/// A kind of state that [`Search::find`](super::Search::find) looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Target {
    /// Any [`Conflict`](crate::Conflict) on this variable.
    Race(Var),
    /// A conflict between two instances that are at these two edges, in either order.
    RaceBetween(EdgeId, EdgeId),
    /// A [`Deadlock`](crate::Deadlock) that this acquire or join is part of.
    Deadlock(EdgeId),
    /// An instance at this release that does not hold the lock.
    UnheldRelease(EdgeId),
}

impl Target {
    pub(super) fn normalised(self) -> Self {
        match self {
            Self::RaceBetween(a, b) => Self::RaceBetween(a.min(b), a.max(b)),
            _ => self,
        }
    }
}

/// What is looked for when an instance gets to a node.
#[derive(Default)]
pub(super) struct Post {
    /// The accesses that may be part of a wanted race.
    pub(super) accesses: SmallVec<[(EdgeId, Var); 2]>,
    /// The goals that it may be part of.
    pub(super) goals: Vec<usize>,
}

/// The targets are numbered as goals after the program's assertions.
#[derive(Default)]
pub(super) struct Watch {
    pub(super) goals: FxHashMap<Target, usize>,
    posts: FxHashMap<NodeId, Post>,
    pub(super) wants_deadlocks: bool,
}

impl Watch {
    /// Targets that name what the program does not have get a goal that is never met.
    pub(super) fn new(program: &Program, footprints: &[Footprint], targets: &[Target]) -> Self {
        let mut watch = Self::default();
        let vars = |edge: EdgeId| accessed(program, edge, &footprints[edge.index()]);
        let exists = |edge: EdgeId| edge.index() < footprints.len();
        for target in targets.iter().map(|target| target.normalised()) {
            let goal = program.assertions().len() + watch.goals.len();
            if *watch.goals.entry(target).or_insert(goal) != goal {
                continue;
            }
            match target {
                Target::RaceBetween(a, b) if exists(b) => {
                    for var in vars(a).filter(|var| vars(b).any(|it| it == *var)) {
                        [a, b]
                            .into_iter()
                            .for_each(|edge| watch.post(program, edge, Some(var), goal));
                    }
                }
                Target::Deadlock(edge) | Target::UnheldRelease(edge) if exists(edge) => {
                    watch.wants_deadlocks |= target == Target::Deadlock(edge);
                    watch.post(program, edge, None, goal);
                }
                _ => {}
            }
        }
        if targets.iter().any(|target| matches!(target, Target::Race(_))) {
            for (edge, var) in
                program.edges().flat_map(|(id, _)| vars(id).map(move |var| (id, var)))
            {
                if let Some(goal) = watch.goal(Target::Race(var)) {
                    watch.post(program, edge, Some(var), goal);
                }
            }
        }
        watch
    }

    fn post(&mut self, program: &Program, edge: EdgeId, var: Option<Var>, goal: usize) {
        let post = self.posts.entry(program.edge(edge).source).or_default();
        post.accesses.extend(var.map(|var| (edge, var)).filter(|it| !post.accesses.contains(it)));
        post.goals.push(goal);
    }

    pub(super) fn goal(&self, target: Target) -> Option<usize> {
        self.goals.get(&target.normalised()).copied()
    }

    pub(super) fn at(&self, node: NodeId) -> Option<&Post> {
        self.posts.get(&node)
    }

    pub(super) fn is_idle(&self) -> bool {
        self.posts.is_empty()
    }

    pub(super) fn watches_access(&self, program: &Program, edge: EdgeId) -> bool {
        self.at(program.edge(edge).source)
            .is_some_and(|post| post.accesses.iter().any(|it| it.0 == edge))
    }
}
