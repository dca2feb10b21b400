//! All that the search works out about a program before it runs it, in time about linear in its size.

use std::borrow::Cow;

use ldrf_core::{
    AccessKind, Action, Edge, Expr, LockId, LockKind, Nondet, Program, Routine, Scope, Stmt,
    VarInfo,
};

use super::calls::{Calls, routine_count, routine_index};
use super::inputs::Inputs;
use super::liveness::Deaths;
use super::reduction::eager_nodes;
use super::shape::Shape;
use super::target::{Target, Watch};
use crate::Interleaving;
use crate::semantics::Footprint;

/// A program with more edges does not fit a processor's cache, and each step takes longer.
const CACHED_EDGES: usize = 1 << 14;

/// Where a variable is kept.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Shared(u32),
    /// At the bottom of an instance's stack.
    PerThread(u32),
    /// In the topmost frame, which for a thread's own locals is the first.
    Local(u32),
}

pub(super) struct Plan<'p> {
    pub(super) program: &'p Program,
    /// On which witnesses are replayed.
    pub(super) reference: Interleaving<'p>,
    /// By variable.
    pub(super) slots: Vec<Slot>,
    pub(super) per_thread_count: usize,
    /// By routine.
    frame_sizes: Vec<u32>,
    /// By node: see [`eager_nodes`].
    pub(super) is_eager: Vec<bool>,
    /// By node.
    pub(super) is_loop_head: Vec<bool>,
    pub(super) deaths: Deaths,
    /// By edge: what trying it takes from the budget.
    pub(super) costs: Vec<u32>,
    pub(super) inputs: Inputs<'p>,
    /// Whether some assignment stores an unknown value.
    pub(super) stores_unknowns: bool,
    pub(super) watch: Watch,
    pub(super) families: Vec<LockId>,
}

impl<'p> Plan<'p> {
    pub(super) fn of(program: &'p Program, targets: &[Target]) -> Self {
        let (shape, calls) = (Shape::of(program), Calls::of(program));
        let reference = Interleaving::new(program);
        let footprints = reference.footprints();
        let (mut shared, mut per_thread, mut frame_sizes) = (0, 0, vec![0; routine_count(program)]);
        let next = |count: &mut u32| std::mem::replace(count, *count + 1);
        let allot = |info: &VarInfo| match info.scope.routine() {
            Some(routine) => Slot::Local(next(&mut frame_sizes[routine_index(program, routine)])),
            None if info.scope == Scope::Shared => Slot::Shared(next(&mut shared)),
            None => Slot::PerThread(next(&mut per_thread)),
        };
        let slots = program.vars().iter().map(allot).collect();

        let base_cost = if footprints.len() > CACHED_EDGES { 3 } else { 1 };
        let (mut has_inputs, mut stores_unknowns) = (false, false);
        let cost = |(_, edge): (_, &Edge)| {
            let Some(statement) = edge.action.statement() else { return base_cost };
            let mut size = 0;
            for_each_part(statement, &mut |part| {
                size += 1;
                has_inputs |= matches!(part, Expr::Nondet(Nondet::Input, _));
                stores_unknowns |= matches!(part, Expr::Nondet(Nondet::Unknown, _))
                    && matches!(statement, Stmt::Assign(..));
            });
            base_cost + size / 6
        };
        let watch = Watch::new(program, footprints, targets);
        let families = program.locks().filter(|(_, lock)| lock.kind == LockKind::Family);
        Self {
            program,
            families: families.map(|(id, _)| id).collect(),
            slots,
            per_thread_count: per_thread as usize,
            frame_sizes,
            is_eager: eager_nodes(
                program,
                &shape,
                &calls,
                &with_touches(program, footprints, &watch),
            ),
            is_loop_head: shape.is_loop_head,
            deaths: Deaths::of(program, &calls, footprints),
            costs: program.edges().map(cost).collect(),
            inputs: Inputs::of(program, if has_inputs { footprints } else { &[] }),
            stores_unknowns,
            watch,
            reference,
        }
    }

    pub(super) fn frame_size(&self, routine: Routine) -> usize {
        self.frame_sizes[routine_index(self.program, routine)] as usize
    }
}

/// A touch commutes with every step, but where a race is looked for, threads must be able to meet at it.
fn with_touches<'a>(
    program: &Program,
    footprints: &'a [Footprint],
    watch: &Watch,
) -> Cow<'a, [Footprint]> {
    let mut footprints = Cow::Borrowed(footprints);
    for (id, edge) in program.edges() {
        if let Action::Touch(touch) = &edge.action
            && watch.watches_access(program, id)
        {
            let Footprint { reads, writes } = &mut footprints.to_mut()[id.index()];
            if touch.kind == AccessKind::Write { writes } else { reads }.insert(touch.var);
        }
    }
    footprints
}

/// Calls `visit` on every expression in `statement`.
pub(super) fn for_each_part<'a>(statement: &'a Stmt, visit: &mut impl FnMut(&'a Expr)) {
    match statement {
        Stmt::Assign(_, value) => value.for_each_part(visit),
        Stmt::Assume(cond) | Stmt::Assert(_, cond, _) => {
            cond.for_each_comparison(&mut |_, left, right| {
                left.for_each_part(visit);
                right.for_each_part(visit);
            });
        }
        _ => {}
    }
}
