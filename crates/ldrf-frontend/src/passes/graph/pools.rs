//! Loops that join as many instances of a thread as an earlier loop has started.
//!
//! Joining an instance twice is undefined, so after such a loop none is left.

use std::ops::Range;

use ldrf_core::{Action, Comparison, Cond, Expr, LinExpr, Number, Overflow, Stmt, ThreadId, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Edge, Graph, Keeper, Mark, Node, RoutineId, written};
use crate::passes::groups::Groups;
use crate::passes::loops::Loops;

/// How many steps before a loop, and at its head, are looked at.
const STEPS: usize = 64;

/// A loop that goes on while a distance is positive, which each trip lessens by 1.
struct Counted {
    counter: Var,
    /// The distance when the loop is entered.
    trips: LinExpr,
    /// The edge on which the test ends it.
    exit: usize,
    /// It goes on while the distance is not 0, so it may make any number of trips.
    is_unbounded: bool,
}

struct Pools<'g> {
    graph: &'g Graph,
    loops: Loops,
    outgoing: Groups,
    incoming: Groups,
    keepers: Vec<Keeper>,
    /// By variable: the edges that write it.
    writes: Groups,
    /// By position: the start of the innermost loop around it.
    innermost: Vec<Option<usize>>,
}

impl Graph {
    pub(super) fn join_pools(&mut self) {
        let is_candidate = |edge: &Edge| {
            if let Mark::PartialJoin { thread, is_indexed: true } = edge.mark {
                Some((thread, edge.from))
            } else {
                None
            }
        };
        let joins: Vec<_> = self.edges.iter().filter_map(is_candidate).collect();
        if joins.is_empty() {
            return;
        }
        let (owners, loops) = (self.owners(), self.loops());
        let (spawns, mut open) = (self.sole_spawns(&owners), Vec::<Range<usize>>::new());
        let innermost = (0..loops.order.len()).map(|position| {
            open.truncate(open.partition_point(|around| around.contains(&position)));
            open.extend(loops.loop_at(position));
            open.last().map(|around| around.start)
        });
        let writes = self
            .edges
            .iter()
            .enumerate()
            .filter_map(|(index, edge)| Some((written(&edge.action)?.index(), index)));
        let pools = Pools {
            graph: self,
            innermost: innermost.collect(),
            outgoing: self.outgoing(),
            incoming: self.incoming(),
            keepers: self.keepers(&owners),
            writes: Groups::new(self.variables.len(), writes),
            loops,
        };
        let exit = |(thread, join): (RoutineId, Node)| {
            let (spawn, routine) = (*spawns.get(&thread)?, owners[join]?);
            let exit = pools
                .exit_after_all(routine, thread, spawn, join)
                .filter(|_| owners[self.edges[spawn].from] == Some(routine))?;
            Some((exit, thread))
        };
        for (exit, thread) in joins.into_iter().filter_map(exit).collect::<Vec<_>>() {
            let from = self.node();
            let to = std::mem::replace(&mut self.edges[exit].to, from);
            let action = Action::Join(ThreadId::new(thread.index()));
            self.edges.push(Edge {
                from,
                to,
                action,
                pos: self.edges[exit].pos,
                note: None,
                mark: Mark::None,
            });
        }
    }
}

impl Pools<'_> {
    fn position(&self, node: Node) -> usize {
        self.loops.position(node).unwrap_or(usize::MAX)
    }

    fn edge(&self, index: usize) -> &Edge {
        &self.graph.edges[index]
    }

    /// The innermost loop around `node`, if it has no entry but its head.
    fn loop_around(&self, node: Node) -> Option<Range<usize>> {
        let around = self.loops.loop_at((*self.innermost.get(self.position(node))?)?)?;
        let mut entries = self.loops.order[around.start + 1..around.end]
            .iter()
            .flat_map(|node| self.incoming.of(*node));
        entries.all(|edge| around.contains(&self.position(self.edge(edge).from))).then_some(around)
    }

    /// The edge on which the loop around `join` has joined all that the loop around `spawn` has started.
    fn exit_after_all(
        &self,
        routine: RoutineId,
        thread: RoutineId,
        spawn: usize,
        join: Node,
    ) -> Option<usize> {
        let (first, second) = (self.loop_around(self.edge(spawn).from)?, self.loop_around(join)?);
        let joining = self.counted(&second).filter(|_| first.end <= second.start)?;
        let head = self.loops.order[second.start];
        let is_join =
            |edge: usize| self.graph.is_join(&self.outgoing, self.edge(edge).from, thread);
        let may_skip = self.leads(head, is_join, &second, |edge| self.edge(edge).to == head);
        let onward = first.start..usize::MAX;
        let comes_back = |edge: usize| self.position(self.edge(edge).to) < first.start;
        if may_skip
            || self.leads(self.edge(spawn).to, |edge| edge == joining.exit, &onward, comes_back)
        {
            return None;
        }

        let between = first.start..second.end;
        let writes_within = |var: Var, range: &Range<usize>| -> Vec<usize> {
            self.writes
                .of(var.index())
                .filter(|edge| range.contains(&self.position(self.edge(*edge).from)))
                .collect()
        };
        let is_own =
            |var: Var| [Keeper::Nobody, Keeper::One(routine)].contains(&self.keepers[var.index()]);
        let starting = self.counted(&first).filter(|it| !it.is_unbounded && is_own(it.counter));
        let is_fixed = |var: Var| is_own(var) && writes_within(var, &between).is_empty();
        let has_same_trips =
            starting.is_some_and(|it| it.trips == joining.trips && it.trips.vars().all(is_fixed));

        let is_count = || {
            let [(count, factor)] = joining.trips.terms() else { return false };
            let [increment] = writes_within(*count, &(first.start..second.start))[..] else {
                return false;
            };
            let is_kept = *count == joining.counter || writes_within(*count, &second).is_empty();
            let start = self.first_value(*count, &first).and_then(|it| it.as_constant().cloned());
            let is_initial = self
                .writes
                .of(count.index())
                .all(|it| self.position(self.edge(it).from) >= first.start)
                && self.loops.outermost(first.start) == Some(first.clone());
            let start = start.or(is_initial.then_some(Number::ZERO));
            (*factor == Number::ONE
                && is_own(*count)
                && is_kept
                && self.step(increment) == Some(Number::ONE))
                && start.is_some_and(|start| !(start + joining.trips.constant()).is_negative())
                && self.counts_each(spawn, increment, &first)
        };
        (is_own(joining.counter) && (has_same_trips || is_count())).then_some(joining.exit)
    }

    /// Whether a trip that passes the edge `spawn` also passes `increment`, before it or after it.
    fn counts_each(&self, spawn: usize, increment: usize, around: &Range<usize>) -> bool {
        let head = self.loops.order[around.start];
        let ends_trip = |edge: usize| {
            self.edge(edge).to == head || !around.contains(&self.position(self.edge(edge).to))
        };
        let is_increment = |edge| edge == increment;
        let skips_after = self.edge(spawn).to == head
            || self.leads(self.edge(spawn).to, is_increment, around, ends_trip);
        !skips_after || !self.leads(head, is_increment, around, |edge| edge == spawn)
    }

    /// Whether a path within `range` leads from `start` to an edge that `is_goal`, past none that `stops`.
    fn leads(
        &self,
        start: Node,
        stops: impl Fn(usize) -> bool,
        range: &Range<usize>,
        is_goal: impl Fn(usize) -> bool,
    ) -> bool {
        let (mut pending, mut seen) = (vec![start], FxHashSet::from_iter([start]));
        while let Some(node) = pending.pop() {
            for edge in self.outgoing.of(node).filter(|edge| !stops(*edge)) {
                if is_goal(edge) {
                    return true;
                }
                pending
                    .extend(Some(self.edge(edge).to).filter(|next| {
                        range.contains(&self.position(*next)) && seen.insert(*next)
                    }));
            }
        }
        false
    }

    /// The constant that an edge adds to the variable that it writes.
    fn step(&self, edge: usize) -> Option<Number> {
        let Some(Stmt::Assign(target, value)) = self.edge(edge).action.statement() else {
            return None;
        };
        (unwrapped(value).to_linear()? - *target).as_constant().cloned()
    }

    fn counted(&self, around: &Range<usize>) -> Option<Counted> {
        let (mut node, mut values) =
            (self.loops.order[around.start], FxHashMap::<Var, Expr>::default());
        let at_head = |expr: &Expr, values: &FxHashMap<Var, Expr>| {
            unwrapped(expr).substitute(&mut |var| values.get(&var).cloned().unwrap_or(var.into()))
        };
        for _ in 0..STEPS {
            let [only] = self.outgoing.of(node).collect::<Vec<_>>()[..] else { break };
            match &self.edge(only).action {
                Action::Statement(Stmt::Assign(target, value)) => {
                    let value = Expr::from(at_head(value, &values).to_linear()?);
                    values.insert(*target, value);
                }
                Action::Skip => {}
                _ => return None,
            }
            node = self.edge(only).to;
        }
        let (stays, leaves): (Vec<_>, Vec<_>) = self
            .outgoing
            .of(node)
            .partition(|edge| around.contains(&self.position(self.edge(*edge).to)));
        let (&[stay], &[exit]) = (&stays[..], &leaves[..]) else { return None };
        let (Some(Stmt::Assume(test)), Some(Stmt::Assume(other))) =
            (self.edge(stay).action.statement(), self.edge(exit).action.statement())
        else {
            return None;
        };
        let Cond::Compare(comparison, left, right) =
            Some(test).filter(|test| !(*test).clone() == *other)?
        else {
            return None;
        };
        let gap = at_head(right, &values).to_linear()? - at_head(left, &values).to_linear()?;

        let is_inside = |edge: &usize| around.contains(&self.position(self.edge(*edge).from));
        let changing: Vec<_> = gap
            .terms()
            .iter()
            .flat_map(|(var, factor)| {
                self.writes.of(var.index()).filter(is_inside).map(move |edge| (*var, factor, edge))
            })
            .collect();
        let [(counter, factor, write)] = changing[..] else { return None };
        let change = factor * self.step(write)?;
        let distance = match comparison {
            Comparison::Lt => gap.clone(),
            Comparison::Le => gap.clone() + 1,
            Comparison::Gt => -gap.clone(),
            Comparison::Ge => -gap.clone() + 1,
            Comparison::Ne => gap.clone() * -change.clone(),
            Comparison::Eq => return None,
        };
        let falls = match comparison {
            Comparison::Lt | Comparison::Le => change == -Number::ONE,
            Comparison::Gt | Comparison::Ge => change == Number::ONE,
            _ => change.abs() == Number::ONE,
        };
        let head = self.loops.order[around.start];
        let is_once = self.innermost[self.position(self.edge(write).from)] == Some(around.start)
            && !self.leads(head, |edge| edge == write, around, |edge| self.edge(edge).to == head);
        let first = self.first_value(counter, around).map_or(counter.into(), Expr::from);
        let trips = Expr::from(distance)
            .substitute(&mut |var| if var == counter { first.clone() } else { var.into() })
            .to_linear()?;
        (falls && is_once).then_some(Counted {
            counter,
            trips,
            exit,
            is_unbounded: *comparison == Comparison::Ne,
        })
    }

    /// What the straight code before a loop assigns to `var`, in variables that it does not change after.
    fn first_value(&self, var: Var, around: &Range<usize>) -> Option<LinExpr> {
        let (mut node, mut changed) = (self.loops.order[around.start], vec![var]);
        for step in 0..STEPS {
            let is_entry =
                |edge: &usize| step > 0 || !around.contains(&self.position(self.edge(*edge).from));
            let [only] = self.incoming.of(node).filter(is_entry).collect::<Vec<_>>()[..] else {
                return None;
            };
            match self.edge(only).action.statement() {
                Some(Stmt::Assign(target, value)) if *target == var => {
                    let value = unwrapped(value).to_linear()?;
                    let is_unchanged = |it: Var| {
                        !changed[1..].contains(&it) && self.keepers[it.index()] != Keeper::Several
                    };
                    return (value.vars().all(is_unchanged) && value.vars().all(|it| it != var))
                        .then_some(value);
                }
                Some(Stmt::Assign(target, _)) => changed.push(*target),
                _ => {}
            }
            node = self.edge(only).from;
        }
        None
    }
}

/// `expr` without the wrapping of wide types. No program starts so many threads that it would matter,
/// and a count that wraps below 0 joins handles that do not exist.
fn unwrapped(expr: &Expr) -> Expr {
    match expr {
        Expr::Cast(to, Overflow::Wrap, operand) if to.bits() >= 32 => unwrapped(operand),
        Expr::Cast(_, Overflow::Undefined, operand) => unwrapped(operand),
        Expr::Binary(op, left, right) => Expr::binary(*op, unwrapped(left), unwrapped(right)),
        other => other.clone(),
    }
}
