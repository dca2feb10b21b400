//! What is decided about a program before its code: threads, locks, and who may access what.

use ldrf_core::{Var, VarSet};

use super::names::ATOMIC;
use super::random::Random;

/// Who may access a shared variable while other threads run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Policy {
    /// Whoever holds the lock.
    Lock(usize),
    /// Writers hold both mutexes, and readers either.
    BothLocks,
    /// One thread writes it under the lock and reads it at will; others read it under the lock.
    Published(usize, usize),
    /// One thread, and its parent while it does not run.
    Private(usize),
    /// It is only read.
    Constant,
    /// The first thread until it raises the flag, and the second once it has seen that.
    HandedOff(usize, usize),
    /// Anybody.
    Free,
}

/// Where every thread takes every lock, facts flow everywhere and hide an analysis's mistakes. So many
/// programs keep to one idiom.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Theme {
    Mixed,
    /// Threads work on variables of their own, which meet at joins.
    ForkJoin,
    /// Several instances of a worker, and a parent that keeps out of their way.
    Pool,
    /// Neighbouring variables have different locks.
    TwoLocks,
    /// Replicated workers take turns by the values of shared variables.
    Protocol,
}

pub(super) struct Design {
    pub(super) theme: Theme,
    /// For each thread, the one that spawns it.
    pub(super) parents: Vec<Option<usize>>,
    /// By shared variable.
    pub(super) policies: Vec<Policy>,
    pub(super) locks: Vec<usize>,
    /// The chance, in percent, that a statement ignores the policies.
    pub(super) sloppiness: usize,
    /// The chance, in percent, that an assignment stores a constant. Facts about those stay sharp,
    /// where increments are widened away.
    pub(super) constancy: usize,
}

impl Design {
    /// Only with `has_flags` can a variable be handed off.
    pub(super) fn any(random: &mut Random<'_>, has_flags: bool) -> Self {
        use Theme::{ForkJoin, Mixed, Pool, TwoLocks};
        let theme = random.weighted(&[(9, Mixed), (5, ForkJoin), (3, Pool), (3, TwoLocks)]);
        let threads = match theme {
            Pool => random.weighted(&[(4, 2), (1, 3)]),
            _ => random.weighted(&[(8, 2), (9, 3), (2, 4)]),
        };
        let spawned = match theme {
            ForkJoin | Pool => 100,
            _ => random.weighted(&[(3, 0), (5, 100), (2, 60)]),
        };
        let parent = |thread: usize| {
            let parent = if random.percent(35) { random.below(thread.max(1)) } else { 0 };
            (thread > 0 && random.percent(spawned)).then_some(parent)
        };
        let parents = (0..threads).map(parent).collect();
        let locks: &[usize] = match theme {
            TwoLocks => &[0, 1],
            _ => random.weighted(&[(9, &[0][..]), (6, &[0, 1]), (1, &[ATOMIC]), (2, &[0, ATOMIC])]),
        };
        let mut design = Self {
            theme,
            parents,
            policies: Vec::new(),
            locks: locks.to_vec(),
            sloppiness: random.weighted(&[(7, 0), (2, 10), (1, 40)]),
            constancy: random.weighted(&[(5, 0), (2, 50), (2, 90)]),
        };
        for _ in 0..random.weighted(&[(1, 1), (5, 2), (4, 3), (1, 4)]) {
            let policy = design.next_policy(random, has_flags);
            design.policies.push(policy);
        }
        design
    }

    /// Variables that anybody may access, for one or two kinds of worker.
    pub(super) fn of_protocol(random: &mut Random<'_>) -> Self {
        Self {
            theme: Theme::Protocol,
            parents: random
                .weighted(&[(3, &[None, Some(0)][..]), (1, &[None, Some(0), Some(0)])])
                .into(),
            policies: vec![Policy::Free; random.pick(&[2, 2, 3, 4])],
            locks: vec![random.weighted(&[(4, ATOMIC), (1, 0)])],
            sloppiness: 0,
            constancy: random.pick(&[0, 50]),
        }
    }

    fn next_policy(&self, random: &mut Random<'_>, has_flags: bool) -> Policy {
        let (threads, index) = (self.parents.len(), self.policies.len());
        let (lock, thread) = (random.pick(&self.locks), random.below(threads));
        let receiver = (thread + 1 + random.below(threads - 1)) % threads;
        let typical = match self.theme {
            Theme::Mixed | Theme::Protocol => (20, Policy::Lock(lock)),
            Theme::Pool => (100, Policy::Lock(lock)),
            Theme::ForkJoin => (100, Policy::Private((index + 1) % threads)),
            Theme::TwoLocks => (50, Policy::Lock(index % 2)),
        };
        let can_hand_off = has_flags && self.hand_off().is_none();
        random.weighted(&[
            typical,
            (if self.locks == [0, 1] { 4 } else { 0 }, Policy::BothLocks),
            (6, Policy::Published(thread, lock)),
            (4, Policy::Private(thread)),
            (3, Policy::Constant),
            (if can_hand_off { 3 } else { 0 }, Policy::HandedOff(thread, receiver)),
            (3, Policy::Free),
        ])
    }

    pub(super) fn hand_off(&self) -> Option<(usize, usize)> {
        self.policies.iter().find_map(|policy| match policy {
            Policy::HandedOff(sender, receiver) => Some((*sender, *receiver)),
            _ => None,
        })
    }

    /// Mostly variables with one policy, which are free of region races; sometimes any two.
    pub(super) fn regions(&self, random: &mut Random<'_>) -> Vec<VarSet> {
        let vars = || (0..self.policies.len() as u32).map(Var::integer);
        let alike = |var: Var| {
            vars().filter(|it| self.policies[it.index()] == self.policies[var.index()]).collect()
        };
        let mut regions: Vec<VarSet> = match random.below(10) {
            0..=2 => Vec::new(),
            3..=7 => vars().map(alike).collect(),
            _ => vec![vars().take(2).collect()],
        };
        regions.sort();
        regions.dedup();
        regions.retain(|region| region.len() > 1);
        regions
    }
}
