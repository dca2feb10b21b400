//! Program order, synchronizes-with and happens-before.

use ldrf_core::{Action, LockId, Program, Start, ThreadId};
use rustc_hash::FxHashMap;

use crate::{Instance, Step};

/// The order between the steps of one trace, which are named by their positions in it.
///
/// A release synchronizes with the next acquire of its lock, a spawn with the first step of the new
/// instance, and the last step of an instance (its spawn, if it takes none) with each later join of its
/// thread. The release of a shared hold synchronizes with the next exclusive acquire, and that of an
/// exclusive one with the shared acquires before that too. A trace does not show which member of a
/// family a step takes, so each release of a member synchronizes with all later acquires of any.
#[derive(Clone, Debug)]
pub struct HappensBefore {
    /// For each step, the one before it in program order.
    previous: Vec<Option<usize>>,
    /// For each step, those that synchronize with it.
    sources: Vec<Vec<usize>>,
}

/// The releases of a lock since its last exclusive acquire.
#[derive(Default)]
struct Releases {
    /// Whether it is held exclusively.
    is_exclusive: bool,
    exclusive: Option<usize>,
    others: Vec<usize>,
}

impl HappensBefore {
    /// The order in `trace`, an execution of `program`.
    pub fn of<S>(program: &Program<S>, trace: &[Step]) -> Self {
        let mut order = Self { previous: Vec::new(), sources: Vec::new() };
        let mut latest = FxHashMap::<Instance, usize>::default();
        let mut locks = FxHashMap::<LockId, Releases>::default();
        let mut spawns = FxHashMap::<ThreadId, Vec<usize>>::default();
        for (position, step) in trace.iter().enumerate() {
            let instance = step.instance();
            let previous = latest.insert(instance, position);
            let spawn_of = |instance: Instance| {
                spawns.get(&instance.thread()).and_then(|all| all.get(instance.number())).copied()
            };
            let mut sources = Vec::from_iter(spawn_of(instance).filter(|_| previous.is_none()));
            match program.edge(step.edge()).action {
                Action::Acquire(lock) => {
                    let held = Releases { is_exclusive: true, ..Releases::default() };
                    let Releases { exclusive, others, .. } =
                        locks.insert(lock, held).unwrap_or_default();
                    sources.extend(exclusive.into_iter().chain(others));
                }
                Action::AcquireShared(lock) => {
                    sources.extend(locks.get(&lock).and_then(|it| it.exclusive))
                }
                Action::AcquireMember(family, ..) => {
                    sources.extend(&locks.entry(family).or_default().others)
                }
                Action::Release(lock) | Action::ReleaseMember(lock, _) => {
                    let releases = locks.entry(lock).or_default();
                    match std::mem::take(&mut releases.is_exclusive) {
                        true => releases.exclusive = Some(position),
                        false => releases.others.push(position),
                    }
                }
                Action::Spawn(child) => spawns.entry(child).or_default().push(position),
                Action::Join(thread) => {
                    let initial = usize::from(program.thread(thread).start == Start::Initial);
                    let started = spawns.get(&thread).map_or(initial, Vec::len);
                    let joined = (0..started).map(|number| Instance::new(thread, number));
                    sources
                        .extend(joined.filter_map(|it| latest.get(&it).copied().or(spawn_of(it))));
                }
                _ => {}
            }
            order.previous.push(previous);
            order.sources.push(sources);
        }
        order
    }

    /// Whether `second` is the next step of the instance that took `first`.
    pub fn program_order(&self, first: usize, second: usize) -> bool {
        self.previous.get(second) == Some(&Some(first))
    }

    /// Whether `first` synchronizes with `second`.
    pub fn synchronizes_with(&self, first: usize, second: usize) -> bool {
        self.sources.get(second).is_some_and(|sources| sources.contains(&first))
    }

    /// The reflexive and transitive closure of the other two. O(steps between them).
    pub fn happens_before(&self, first: usize, second: usize) -> bool {
        if first > second || second >= self.previous.len() {
            return false;
        }
        let mut after_first = vec![true];
        for step in first + 1..=second {
            let mut before = self.previous[step].iter().chain(&self.sources[step]);
            let reached = before.any(|&other| other >= first && after_first[other - first]);
            after_first.push(reached);
        }
        after_first[second - first]
    }
}
