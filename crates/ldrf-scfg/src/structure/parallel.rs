//! What may happen in parallel, by spawn and join order alone.
//!
//! If two steps of different thread instances are not parallel here, then in every execution a chain
//! of joins up the thread tree and spawns down it leads from the earlier to the later.

use std::ops::Range;
use std::sync::Arc;

use ldrf_core::{Action, NodeId, Program, ThreadId};

use super::ranks::{Rank, RankSet, symmetric_rows};
use super::{Flow, Origin, ThreadTree};

/// The state of a thread's descendants at one of its nodes. One counts as running until it is joined.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Phase {
    may_run: RankSet,
    must_run: RankSet,
    may_have_started: RankSet,
}

impl Phase {
    fn merge(a: &Arc<Self>, b: &Arc<Self>) -> Arc<Self> {
        if Arc::ptr_eq(a, b) {
            return a.clone();
        }
        Arc::new(Self {
            may_run: a.may_run.union(&b.may_run),
            must_run: a.must_run.intersection(&b.must_run),
            may_have_started: a.may_have_started.union(&b.may_have_started),
        })
    }

    fn start(&self, surely: &RankSet, perhaps: &RankSet) -> Arc<Self> {
        Arc::new(Self {
            may_run: self.may_run.union(surely).union(perhaps),
            must_run: self.must_run.union(surely),
            may_have_started: self.may_have_started.union(surely),
        })
    }

    fn join(&self, subtree: &RankSet, left_running: &RankSet) -> Arc<Self> {
        Arc::new(Self {
            may_run: self.may_run.difference(&subtree.difference(left_running)),
            must_run: self.must_run.difference(subtree),
            may_have_started: self.may_have_started.clone(),
        })
    }
}

/// Whether a child has been started and not joined since.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Running {
    No,
    Perhaps,
    Surely,
}

/// A summary of nodes that answers whether any of them is parallel with a given node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sites {
    threads: RankSet,
    running_beside: RankSet,
}

impl Sites {
    pub(crate) fn union<'a>(all: impl Iterator<Item = &'a Sites> + Clone) -> Self {
        Self {
            threads: all.clone().flat_map(|sites| sites.threads.ranges()).collect(),
            running_beside: all.flat_map(|sites| sites.running_beside.ranges()).collect(),
        }
    }

    /// Whether one of the nodes belongs to `thread` or to a descendant.
    pub(crate) fn is_under(&self, tree: &ThreadTree, thread: ThreadId) -> bool {
        self.threads.meets(&tree.subtree(thread))
    }
}

/// A summary of nodes that answers whether any of them is parallel with one of some [`Sites`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Presence {
    pub(crate) sites: Sites,
    peers: RankSet,
}

impl Presence {
    pub(crate) fn union<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self {
            sites: Sites::union(all.clone().map(|presence| &presence.sites)),
            peers: all.flat_map(|presence| presence.peers.ranges()).collect(),
        }
    }

    /// Whether no thread is at one of the nodes while another runs.
    pub(crate) fn is_nobody(&self) -> bool {
        self.sites.threads.is_empty()
    }

    pub(crate) fn threads(&self) -> &RankSet {
        &self.sites.threads
    }

    /// The same, with only these of the descendants that run beside the nodes.
    pub(crate) fn beside(&self, descendants: &RankSet) -> Self {
        let mut narrow = self.clone();
        narrow.sites.running_beside = self.sites.running_beside.intersection(descendants);
        narrow
    }

    pub(crate) fn overlaps(&self, sites: &Sites) -> bool {
        sites.running_beside.intersects(&self.sites.threads)
            || sites.threads.intersects(&self.sites.running_beside)
            || sites.threads.intersects(&self.peers)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Parallel {
    pub(crate) tree: ThreadTree,
    node_threads: Vec<ThreadId>,
    phases: Vec<Option<Arc<Phase>>>,
    /// By rank: the threads that are parallel with all of a thread, wherever either is.
    peers: Vec<RankSet>,
    restarts: Vec<bool>,
}

impl Parallel {
    pub(crate) fn of<S>(program: &Program<S>, flow: &Flow) -> Self {
        let tree = ThreadTree::of(program, flow);
        let mut parallel = Self {
            node_threads: program.nodes().map(|node| program.thread_of(node)).collect(),
            phases: phases(program, flow, &tree),
            peers: Vec::new(),
            restarts: vec![false; program.threads().len()],
            tree,
        };
        parallel.relate_threads(program, flow);
        parallel
    }

    fn relate_threads<S>(&mut self, program: &Program<S>, flow: &Flow) {
        let count = self.tree.preorder().len() as Rank;
        let mut pairs: Vec<(Range<Rank>, Range<Rank>)> = Vec::new();
        for (_, edge) in flow.all_edges(program) {
            let Action::Spawn(child) = edge.action else { continue };
            let Some(phase) = &self.phases[edge.source.index()] else { continue };
            pairs.extend(phase.may_run.ranges().map(|others| (self.tree.subtree(child), others)));
            self.restarts[child.index()] |= phase.may_have_started.contains(self.tree.rank(child));
        }
        for &thread in self.tree.preorder() {
            let (subtree, parent) = (self.tree.subtree(thread), self.tree.parent(thread));
            let first_sibling = parent.map_or(0, |parent| self.tree.rank(parent) + 1);
            self.restarts[thread.index()] |= parent.is_some_and(|p| self.restarts[p.index()]);
            match self.tree.origin(thread) {
                Origin::Initial => pairs.push((first_sibling..subtree.start, subtree)),
                Origin::Stray => {
                    pairs.push((first_sibling..count, subtree));
                    self.restarts[thread.index()] = true;
                }
                Origin::Child | Origin::Never => {}
            }
        }
        self.peers = symmetric_rows(count, &pairs);
    }

    pub(crate) fn thread_of(&self, node: NodeId) -> ThreadId {
        self.node_threads[node.index()]
    }

    fn rank_of(&self, node: NodeId) -> Rank {
        self.tree.rank(self.thread_of(node))
    }

    pub(crate) fn sites(&self, nodes: impl Iterator<Item = NodeId> + Clone) -> Sites {
        let phases = nodes.clone().filter_map(|node| self.phases[node.index()].as_ref());
        Sites {
            threads: nodes.map(|node| self.rank_of(node)).map(|rank| rank..rank + 1).collect(),
            running_beside: phases.flat_map(|phase| phase.may_run.ranges()).collect(),
        }
    }

    pub(crate) fn presence(&self, node: NodeId) -> Presence {
        if self.is_alone(node) {
            return Presence::default();
        }
        let peers = self.peers[self.rank_of(node) as usize].clone();
        Presence { sites: self.sites([node].into_iter()), peers }
    }

    /// The part of `who` that concerns `thread`.
    pub(crate) fn narrow(&self, who: &Presence, thread: ThreadId) -> Presence {
        let rank = self.tree.rank(thread);
        if !who.sites.threads.contains(rank) {
            return Presence::default();
        }
        let descendants = (rank + 1..self.tree.subtree(thread).end).into();
        let running_beside = who.sites.running_beside.intersection(&descendants);
        let sites = Sites { threads: (rank..rank + 1).into(), running_beside };
        Presence { sites, peers: self.peers[rank as usize].clone() }
    }

    /// The thread of `node`, as a set.
    pub(crate) fn runner(&self, node: NodeId) -> RankSet {
        (self.rank_of(node)..self.rank_of(node) + 1).into()
    }

    pub(crate) fn any_of(&self, threads: &RankSet) -> Option<ThreadId> {
        threads.ranges().next().map(|range| self.tree.preorder()[range.start as usize])
    }

    /// The descendants of the thread at `node` that may be running.
    pub(crate) fn may_run(&self, node: NodeId) -> RankSet {
        self.phases[node.index()].as_ref().map(|phase| phase.may_run.clone()).unwrap_or_default()
    }

    /// The threads of which an instance may have finished while a thread is at `node`.
    pub(crate) fn may_have_finished(&self, node: NodeId) -> RankSet {
        let (thread, all) =
            (self.thread_of(node), RankSet::from(0..self.tree.preorder().len() as Rank));
        match &self.phases[node.index()] {
            Some(phase) if !self.restarts(thread) => all
                .difference(&self.tree.subtree(thread).into())
                .union(&phase.may_have_started)
                .union(&phase.may_run),
            _ => all,
        }
    }

    /// A thread of each of two presences that overlap.
    pub(crate) fn meeting(&self, first: &Presence, second: &Presence) -> Option<[ThreadId; 2]> {
        let least = |ranks: &RankSet| ranks.ranges().next().map(|range| range.start);
        // A thread that runs beside a node descends from the node's.
        let below = |parent: &Presence, child: &Presence| {
            let running = least(&parent.sites.running_beside.intersection(&child.sites.threads))?;
            let lineage =
                std::iter::successors(Some(self.tree.preorder()[running as usize]), |&it| {
                    self.tree.parent(it)
                });
            let mut ancestors = lineage.skip(1).map(|thread| self.tree.rank(thread));
            let ancestor = ancestors.find(|&rank| parent.sites.threads.contains(rank));
            Some((ancestor.or(least(&parent.sites.threads))?, running))
        };
        let peer = |rank| {
            Some((rank, least(&self.peers[rank as usize].intersection(&second.sites.threads))?))
        };
        let (first, second) = (first.sites.threads.ranges().flatten().find_map(peer))
            .or_else(|| below(first, second))
            .or_else(|| below(second, first).map(|(parent, child)| (child, parent)))?;
        Some([first, second].map(|rank| self.tree.preorder()[rank as usize]))
    }

    /// Whether another thread instance can be at one of `sites` while a thread is at `node`.
    pub(crate) fn overlaps(&self, node: NodeId, sites: &Sites) -> bool {
        let Some(phase) = &self.phases[node.index()] else { return false };
        let rank = self.rank_of(node);
        sites.running_beside.contains(rank)
            || sites.threads.intersects(&phase.may_run)
            || sites.threads.intersects(&self.peers[rank as usize])
    }

    /// Whether no other thread runs while a thread is at `node`.
    pub(crate) fn is_alone(&self, node: NodeId) -> bool {
        self.phases[node.index()].as_ref().is_some_and(|phase| {
            phase.may_run.is_empty()
                && self.tree.parent(self.thread_of(node)).is_none()
                && self.peers[self.rank_of(node) as usize].is_empty()
        })
    }

    /// Whether several instances of `thread` can run at once.
    pub(crate) fn is_replicated(&self, thread: ThreadId) -> bool {
        let rank = self.tree.rank(thread);
        self.tree.origin(thread) != Origin::Never && self.peers[rank as usize].contains(rank)
    }

    /// Whether an execution can have more than one instance of `thread`, at once or in turn.
    pub(crate) fn restarts(&self, thread: ThreadId) -> bool {
        self.restarts[thread.index()]
    }

    /// The state of `child` at `node`, if a join there counts in the order between threads.
    pub(crate) fn running(&self, node: NodeId, child: ThreadId) -> Running {
        let rank = self.tree.rank(child);
        match &self.phases[node.index()] {
            _ if !self.tree.can_join(self.thread_of(node), child) => Running::No,
            Some(phase) if phase.must_run.contains(rank) => Running::Surely,
            Some(phase) if phase.may_run.contains(rank) => Running::Perhaps,
            _ => Running::No,
        }
    }
}

fn phases<S>(program: &Program<S>, flow: &Flow, tree: &ThreadTree) -> Vec<Option<Arc<Phase>>> {
    let threads = program.threads().len();
    let mut phases = vec![None; program.nodes().len()];
    let mut left_running = vec![RankSet::default(); threads];
    let (mut initial, mut strays) = (vec![Vec::new(); threads], vec![Vec::new(); threads]);
    for &thread in tree.preorder().iter().rev() {
        let all = |ranges: &mut Vec<Range<Rank>>| ranges.drain(..).collect::<RankSet>();
        let (own_strays, nobody) = (all(&mut strays[thread.index()]), RankSet::default());
        let at_entry = Phase::default().start(&all(&mut initial[thread.index()]), &nobody);
        let step = |phase: &Arc<Phase>, edge| match program.edge(edge).action {
            Action::Spawn(child) if tree.origin(child) == Origin::Child => {
                phase.start(&tree.subtree(child).into(), &own_strays)
            }
            Action::Spawn(_) => phase.start(&nobody, &own_strays),
            Action::Join(child) if tree.can_join(thread, child) => {
                phase.join(&tree.subtree(child).into(), &left_running[child.index()])
            }
            _ => phase.clone(),
        };
        flow.propagate(program, (thread, at_entry), &mut phases, step, Phase::merge);
        if let Some(at_exit) = &phases[program.thread(thread).exit.index()] {
            left_running[thread.index()] = at_exit.may_run.clone();
        }
        match (tree.parent(thread), tree.origin(thread)) {
            (Some(parent), Origin::Initial) => initial[parent.index()].push(tree.subtree(thread)),
            (Some(parent), Origin::Stray) => strays[parent.index()].push(tree.subtree(thread)),
            _ => {}
        }
    }
    phases
}
