//! Data races and region races.

use ldrf_core::{Action, BuildError, Program, Scope, Sort, Statement, Stmt, Var, VarSet};

use crate::explore::candidates;
use crate::knowledge::{Direction, Knowledge, Visit};
use crate::semantics::{Footprint, Partition, shared_vars};
use crate::{Exploration, State, Step};

/// Two accesses, one of them a write, that happens-before does not order.
///
/// A statement that is tried has read its variables, even if it then blocks or fails. So the last step
/// of the trace may be one that cannot be completed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Race {
    vars: VarSet,
    trace: Vec<Step>,
    first: usize,
}

impl Race {
    /// One race for each variable that has any in `reachable`, the interleavings of `program`. If
    /// those were [cut off](Exploration::cutoff), there may be more.
    pub fn on_variables<S: Statement, V>(
        program: &Program<S>,
        reachable: &Exploration<State<V>>,
    ) -> Vec<Self> {
        Self::on_parts(program, reachable, &Partition::of_variables(program))
    }

    /// Like [`on_variables`](Self::on_variables), for each of the program's regions. A variable in no
    /// region is one by itself.
    pub fn on_regions<S: Statement, V>(
        program: &Program<S>,
        reachable: &Exploration<State<V>>,
    ) -> Vec<Self> {
        Self::on_parts(program, reachable, &Partition::of_regions(program))
    }

    fn on_parts<S: Statement, V>(
        program: &Program<S>,
        reachable: &Exploration<State<V>>,
        partition: &Partition,
    ) -> Vec<Self> {
        let finder = Finder {
            program,
            reachable,
            knowledge: Knowledge::of(program, reachable),
            footprints: Footprint::of_all(program),
        };
        let parts = shared_vars(program).filter_map(|var| partition.led_by(var));
        parts.filter_map(|vars| finder.race_on(vars)).collect()
    }

    /// The variable or the region that both steps access.
    pub fn vars(&self) -> &VarSet {
        &self.vars
    }

    /// An execution that ends with the second access.
    pub fn trace(&self) -> &[Step] {
        &self.trace
    }

    /// The positions of the two accesses in the trace.
    pub fn pair(&self) -> (usize, usize) {
        (self.first, self.trace.len() - 1)
    }
}

struct Finder<'a, S, V> {
    program: &'a Program<S>,
    reachable: &'a Exploration<State<V>>,
    knowledge: Knowledge<'a>,
    footprints: Vec<Footprint>,
}

impl<S, V> Finder<'_, S, V> {
    fn race_on(&self, vars: &VarSet) -> Option<Race> {
        let meets = |accessed: &VarSet| accessed.iter().any(|var| vars.contains(var));
        let reads = |step: &Step| meets(&self.footprints[step.edge().index()].reads);
        let writes = |step: &Step| meets(&self.footprints[step.edge().index()].writes);
        let writers = |state| {
            let steps = self.reachable.transitions(state).iter().map(|(step, _)| step);
            steps.filter(|step| writes(step)).cloned()
        };
        let readers =
            |state| candidates(self.program, self.reachable.state(state).as_ref()).filter(reads);
        self.find(vars, writes, |state| writers(state).chain(readers(state)))
            .or_else(|| self.find(vars, reads, writers))
    }

    /// A step that `is_first` accepts, and one of the `seconds` of a later state that is not after it.
    fn find<I: Iterator<Item = Step>>(
        &self,
        vars: &VarSet,
        is_first: impl Fn(&Step) -> bool,
        seconds: impl Fn(usize) -> I,
    ) -> Option<Race> {
        let visits = self.knowledge.follow(Direction::Forward, is_first);
        let (last, second) = visits.iter().find_map(|visit| {
            let unordered = |step: &Step| !self.knowledge.is_ordered(visit, step.instance());
            Some((visit, seconds(visit.state).find(unordered)?))
        })?;
        let earlier = |visit: &&Visit| visit.parent.map(|parent| &visits[parent]);
        let path: Vec<_> = std::iter::successors(Some(last), earlier)
            .map(|visit| &self.knowledge.transitions[visit.via])
            .collect();
        let mut trace = self.reachable.trace_to(path.last()?.from);
        let first = trace.len();
        trace.extend(path.iter().rev().map(|transition| transition.step.clone()).chain([second]));
        Some(Race { vars: vars.clone(), trace, first })
    }
}

/// The paper's translation of region races to data races.
///
/// The result has a fresh variable for each of the program's regions, given in their order. Each
/// statement that accesses a region first reads its variable, and one that writes the region then writes
/// it, even if it reads nothing. The variable has a data race exactly if the region has a region race.
///
/// # Errors
/// None for a valid program; the result is checked like any other.
pub fn regions_as_variables(
    program: &Program<Stmt>,
) -> Result<(Program<Stmt>, Vec<Var>), BuildError> {
    let mut builder = program.rewrite(|_, statement| Action::Statement(statement.clone()));
    let regions = program.regions();
    let mut declare = |name| builder.var(name, Sort::Integer, Scope::Shared);
    let markers: Vec<Var> = regions.iter().map(|it| declare(format!("X_{}", it.name))).collect();
    for (id, edge) in program.edges() {
        let Some(statement) = edge.action.statement() else { continue };
        let touched = |vars: VarSet| {
            let marked = regions.iter().zip(&markers);
            marked
                .filter(move |(it, _)| vars.iter().any(|var| it.vars.contains(var)))
                .map(|it| *it.1)
        };
        let reads = touched(statement.reads()).map(|marker| Stmt::assume(marker.eq(0)));
        let writes = touched(statement.writes()).map(|marker| Stmt::assign(marker, 0));
        let mut steps = reads.chain([statement.clone()]).chain(writes).map(Action::from).peekable();
        if let (Some(first), Some(_)) = (steps.next(), steps.peek()) {
            let middle = builder.node_in(program.routine_of(edge.source));
            builder.replace_edge(id, middle, first);
            builder.set_location(edge.location);
            builder.path(middle, edge.target, steps);
        }
    }
    Ok((builder.build()?, markers))
}
