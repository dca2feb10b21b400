//! Which functions are copied into their callers.

use crate::ir::{FunctionId, Inlining, Instr, Module, Sort, Storage};
use crate::passes::calls::CallGraph;

/// A program is inlined whole if that takes at most this many instructions, or twice its own.
const WHOLE: usize = 30_000;
/// In a larger one, inlining may add this many, and half its own.
const GROWTH: usize = 10_000;
/// The sizes up to which any function is inlined there, and one that handles what its callers own.
const TINY: usize = 8;
const WRAPPER: usize = 300;
/// The depth to which inlined calls nest.
const DEPTH: usize = 200;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Facts {
    pub is_inlined: bool,
    /// In instructions, with its inlined callees and threads.
    pub size: usize,
    depth: usize,
    /// With its inlined callees: it starts or joins a thread, takes a lock, allocates.
    pub manages_threads: bool,
    locks: bool,
    allocates: bool,
}

pub(super) struct Plan {
    /// By function.
    pub facts: Vec<Facts>,
    pub may_unwind: Vec<bool>,
    /// Every call is inlined.
    pub is_flat: bool,
    /// The program fits the budget whole, recursion aside.
    pub is_small: bool,
    /// How many instructions unrolling may add.
    pub spare: usize,
}

pub(super) fn is_step(instr: &Instr) -> bool {
    !matches!(instr, Instr::Skip | Instr::Remark(_))
}

impl Plan {
    pub(super) fn of(module: &Module) -> Self {
        let calls = CallGraph::of(module);
        let steps =
            |id: FunctionId| module[id].edges.iter().filter(|edge| is_step(&edge.instr)).count();
        let own: usize = calls.top_down().map(steps).sum();

        let whole = survey(module, &calls, |_, _| true);
        let kept =
            calls.top_down().filter(|it| *it == module.root || !whole[it.index()].is_inlined);
        let is_small = kept.fold(0, |sum: usize, it| sum.saturating_add(whole[it.index()].size))
            <= WHOLE.max(2 * own);
        let mut growth = GROWTH + own / 2;
        let facts = if is_small {
            whole
        } else {
            survey(module, &calls, |id, facts| {
                let (function, copies) = (&module[id], calls.callers.of(id.index()).len());
                let is_address = |reg: &_| function.sort(*reg) == Sort::Address;
                let is_wrapper = facts.manages_threads
                    || facts.locks && function.parameters.iter().any(is_address)
                    || facts.allocates && function.result.as_ref().is_some_and(is_address);
                let cost = copies.saturating_sub(1).saturating_mul(facts.size);
                let is_worth = copies <= 1 || facts.size <= if is_wrapper { WRAPPER } else { TINY };
                growth.checked_sub(cost).filter(|_| is_worth).map(|left| growth = left).is_some()
            })
        };
        let is_flat = calls.top_down().all(|function| facts[function.index()].is_inlined);
        Self {
            facts,
            may_unwind: calls.may_unwind(module),
            is_flat,
            is_small,
            spare: 3 * WHOLE + own,
        }
    }
}

/// The facts of each function, if those that `wants` are inlined where they can be.
fn survey(
    module: &Module,
    calls: &CallGraph,
    mut wants: impl FnMut(FunctionId, &Facts) -> bool,
) -> Vec<Facts> {
    let mut all = vec![Facts::default(); module.functions.len()];
    for id in calls.top_down().rev() {
        let mut facts = Facts::default();
        for instr in module[id].edges.iter().map(|edge| &edge.instr).filter(|instr| is_step(instr))
        {
            let callee = instr
                .callee()
                .map(|it| all[it.index()])
                .filter(|it| it.is_inlined)
                .unwrap_or_default();
            facts.size = facts.size.saturating_add(callee.size).saturating_add(1);
            facts.depth = facts.depth.max(callee.depth + 1);
            facts.manages_threads |=
                callee.manages_threads || matches!(instr, Instr::Spawn(_) | Instr::Join(..));
            facts.locks |= callee.locks || matches!(instr, Instr::Lock(_));
            facts.allocates |= callee.allocates
                || matches!(instr, Instr::Allocate(it, ..) if module[*it].storage == Storage::Heap);
        }
        let is_possible = !calls.is_recursive(id)
            && facts.depth <= DEPTH
            && module[id].inlining == Inlining::Allowed;
        facts.is_inlined = is_possible && wants(id, &facts);
        all[id.index()] = facts;
    }
    all
}
