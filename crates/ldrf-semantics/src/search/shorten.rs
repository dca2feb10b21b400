//! Dropping the steps that a failure, a race or a deadlock does not need. What comes out is replayed before it is trusted.

use ldrf_core::{Action, LockId, Start, ThreadId, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fingerprint::Fingerprint;
use super::machine::Execution;
use super::plan::Plan;
use crate::semantics::is_shared;
use crate::{Instance, Step};

/// The steps without the stretches that end in the state where they began.
pub(super) fn without_cycles(Execution { steps, before, .. }: &Execution) -> Vec<Step> {
    let last_visits: FxHashMap<Fingerprint, usize> = before.iter().copied().zip(0..).collect();
    let leaving = |position: usize| before.get(position).map(|state| last_visits[state]);
    let kept = std::iter::successors(leaving(0), |position| leaving(position + 1));
    kept.filter_map(|position| steps.get(position).cloned()).collect()
}

/// Those of `steps` that the `pending` ones need, and then these, with the instances numbered anew.
pub(super) fn causes(plan: &Plan<'_>, steps: &[Step], pending: &[Step]) -> Vec<Step> {
    let trace = &[steps, pending].concat();
    let needs = needs(plan, trace, steps.len());
    let mut is_kept = vec![false; trace.len()];
    let mut pending = Vec::from_iter(steps.len()..trace.len());
    while let Some(position) = pending.pop() {
        if !std::mem::replace(&mut is_kept[position], true) {
            pending.extend(&needs[position]);
        }
    }
    // For each thread, the new number of each old instance, and how many are kept.
    let mut numbers = FxHashMap::<ThreadId, (Vec<usize>, usize)>::default();
    let mut kept = Vec::new();
    for (step, is_kept) in trace.iter().zip(is_kept) {
        if let Action::Spawn(child) = plan.program.edge(step.edge()).action {
            let (renumbered, count) = numbers.entry(child).or_default();
            renumbered.push(*count);
            *count += usize::from(is_kept);
        }
        if is_kept {
            let (thread, old) = (step.instance().thread(), step.instance().number());
            let new = numbers.get(&thread).and_then(|(renumbered, _)| renumbered.get(old));
            let instance = Instance::new(thread, new.copied().unwrap_or(old));
            kept.push(step.by(instance));
        }
    }
    kept
}

/// For each step, those that must stay if it does. Only the first `taken` are carried out.
fn needs(plan: &Plan<'_>, trace: &[Step], taken: usize) -> Vec<SmallVec<[usize; 2]>> {
    let program = plan.program;
    let mut needs = vec![SmallVec::new(); trace.len()];
    let mut latest = FxHashMap::<Instance, usize>::default();
    let mut writers = FxHashMap::<Var, usize>::default();
    let mut open = FxHashMap::<LockId, Vec<(Instance, usize)>>::default();
    let mut spawned = FxHashMap::<ThreadId, usize>::default();
    // For each thread, its last join, which stands for the instances that had been started by then.
    let mut joins = FxHashMap::<ThreadId, (usize, usize)>::default();
    for (position, step) in trace.iter().enumerate() {
        let footprint = &plan.reference.footprints()[step.edge().index()];
        needs[position].extend(latest.insert(step.instance(), position));
        needs[position].extend(footprint.reads.iter().filter_map(|var| writers.get(&var).copied()));
        let written = footprint.writes.iter().filter(|var| is_shared(program, *var));
        writers.extend(written.map(|var| (var, position)));
        match program.edge(step.edge()).action {
            // A wait needs those for whom it waits to be where they are.
            Action::Acquire(lock)
            | Action::AcquireShared(lock)
            | Action::AcquireMember(lock, ..)
                if position >= taken =>
            {
                let holders = open.get(&lock).into_iter().flatten();
                needs[position]
                    .extend(holders.filter_map(|(holder, _)| latest.get(holder).copied()));
            }
            Action::Acquire(lock)
            | Action::AcquireShared(lock)
            | Action::AcquireMember(lock, ..) => {
                open.entry(lock).or_default().push((step.instance(), position));
            }
            // A section that stays must also end, or it would keep later ones out.
            Action::Release(lock) | Action::ReleaseMember(lock, _) => {
                let holds = open.entry(lock).or_default();
                if let Some(last) = holds.iter().rposition(|it| it.0 == step.instance()) {
                    needs[holds.remove(last).1].push(position);
                }
            }
            Action::Busy(lock) => {
                needs[position]
                    .extend(open.get(&lock).and_then(|holds| holds.last()).map(|it| it.1));
            }
            Action::Spawn(child) => {
                let count = spawned.entry(child).or_default();
                latest.insert(Instance::new(child, *count), position);
                *count += 1;
            }
            Action::Join(thread) => {
                let initial = usize::from(program.thread(thread).start == Start::Initial);
                let started = spawned.get(&thread).copied().unwrap_or(initial);
                let earlier = joins.insert(thread, (position, started));
                let joined = earlier.map_or(0, |(_, covered)| covered)..started;
                let ends = joined.filter_map(|number| latest.get(&Instance::new(thread, number)));
                needs[position].extend(ends.copied().chain(earlier.map(|(join, _)| join)));
            }
            _ => {}
        }
    }
    needs
}
