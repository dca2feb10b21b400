//! Loops that join as many instances of a thread as an earlier loop has started.
//!
//! Joining an instance twice is undefined, so after such a loop none is left.

use std::cell::RefCell;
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
    /// The casts that may wrap. In a number of trips each is a variable, after those of the graph.
    wraps: RefCell<Vec<Expr>>,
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
            wraps: RefCell::default(),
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
        let joining = self.counted(routine, &second).filter(|_| first.end <= second.start)?;
        // Code after the second loop could then run before it.
        let mut later =
            (first.end..second.start).filter_map(|position| self.loops.loop_at(position));
        if later.any(|around| around.contains(&second.start)) {
            return None;
        }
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
        let starting = self.counted(routine, &first).filter(|it| !it.is_unbounded);
        let is_fixed = |var: Var| writes_within(var, &between).is_empty();
        let has_same_trips = starting.is_some_and(|it| {
            it.trips == joining.trips && self.vars(&it.trips).into_iter().all(is_fixed)
        });

        let is_count = || {
            let [(term, factor)] = joining.trips.terms() else { return false };
            let Expr::Var(count) =
                &self.wrapped(*term).map_or((*term).into(), |cast| unwrapped(&cast))
            else {
                return false;
            };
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
            // A count that starts at 0 or above does not wrap.
            let start = start.filter(|start| term == count || !start.is_negative());
            (*factor == Number::ONE && is_kept && self.step(increment) == Some(Number::ONE))
                && start.is_some_and(|start| !(start + joining.trips.constant()).is_negative())
                && self.counts_each(spawn, increment, &first)
        };
        (has_same_trips || is_count()).then_some(joining.exit)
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

    /// The cast that `var` stands for, if any.
    fn wrapped(&self, var: Var) -> Option<Expr> {
        self.wraps.borrow().get(var.index().checked_sub(self.keepers.len())?).cloned()
    }

    /// The variables of the graph that `value` depends on.
    fn vars(&self, value: &LinExpr) -> Vec<Var> {
        let mut vars = Vec::new();
        value.vars().for_each(|var| {
            self.wrapped(var).unwrap_or(var.into()).for_each_var(&mut |it| vars.push(it))
        });
        vars
    }

    /// `expr` with a variable for each cast that may wrap, but without those that are `to_drop`.
    fn linear(&self, expr: &Expr, to_drop: &mut impl FnMut(&Expr) -> bool) -> Option<LinExpr> {
        match expr {
            Expr::Cast(_, Overflow::Undefined, operand) => self.linear(operand, to_drop),
            Expr::Cast(..) if to_drop(expr) => unwrapped(expr).to_linear(),
            Expr::Cast(_, _, operand) => {
                unwrapped(operand).to_linear()?;
                let mut wraps = self.wraps.borrow_mut();
                let index = wraps.iter().position(|it| it == expr).unwrap_or_else(|| {
                    wraps.push(expr.clone());
                    wraps.len() - 1
                });
                Some(Var::integer((self.keepers.len() + index) as u32).into())
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.linear(left, to_drop)?, self.linear(right, to_drop)?);
                Expr::binary(*op, Expr::from(left), Expr::from(right)).to_linear()
            }
            other => other.to_linear(),
        }
    }

    /// `None` also if another routine may change one of its variables.
    fn counted(&self, routine: RoutineId, around: &Range<usize>) -> Option<Counted> {
        let (mut node, mut values) =
            (self.loops.order[around.start], FxHashMap::<Var, Expr>::default());
        let at_head = |expr: &Expr, values: &FxHashMap<Var, Expr>| {
            expr.substitute(&mut |var| values.get(&var).cloned().unwrap_or(var.into()))
        };
        for _ in 0..STEPS {
            let [only] = self.outgoing.of(node).collect::<Vec<_>>()[..] else { break };
            match &self.edge(only).action {
                Action::Statement(Stmt::Assign(target, value)) => {
                    let value = at_head(value, &values);
                    let mut size = 0;
                    value.for_each_part(&mut |_| size += 1);
                    unwrapped(&value).to_linear().filter(|_| size <= STEPS)?;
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
        let is_inside = |edge: &usize| around.contains(&self.position(self.edge(*edge).from));
        let is_own =
            |var: Var| [Keeper::Nobody, Keeper::One(routine)].contains(&self.keepers[var.index()]);
        let (mut is_disturbed, mut counter_casts) = (false, Vec::new());
        let [left, right] = [left, right].map(|side| {
            let side = at_head(side, &values);
            side.for_each_var(&mut |var| is_disturbed |= !is_own(var));
            self.linear(&side, &mut |cast| {
                let mut changes = false;
                cast.for_each_var(&mut |var| {
                    changes |= self.writes.of(var.index()).any(|it| is_inside(&it))
                });
                counter_casts.extend(changes.then(|| unwrapped(cast)));
                changes
            })
        });
        let gap = right? - left?;
        let changing: Vec<_> = gap
            .terms()
            .iter()
            .filter(|(var, _)| self.wrapped(*var).is_none())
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
        let first =
            self.first_value(counter, around).filter(|it| self.vars(it).into_iter().all(is_own));
        let first = first.map_or(counter.into(), Expr::from);
        // A cast leaves a counter as it is if that rises from 0 or above.
        let is_harmless = |operand: &Expr| {
            let start = operand
                .substitute(&mut |var| if var == counter { first.clone() } else { var.into() });
            let rises =
                operand.to_linear().is_some_and(|it| it.terms() == [(counter, Number::ONE)]);
            rises
                && self.step(write) == Some(Number::ONE)
                && start.to_linear().is_some_and(|it| {
                    it.as_constant().is_some_and(|it| !it.is_negative() && it.bits() < 16)
                })
        };
        if is_disturbed || !counter_casts.iter().all(is_harmless) {
            return None;
        }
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
                    let value = self.linear(value, &mut |_| false)?;
                    return self
                        .vars(&value)
                        .iter()
                        .all(|it| !changed.contains(it))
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

/// `expr` without the wrapping of wide types. For the steps of a counter that is right: no program starts
/// so many threads, and a count that wraps below 0 joins handles that do not exist.
fn unwrapped(expr: &Expr) -> Expr {
    match expr {
        Expr::Cast(to, Overflow::Wrap, operand) if to.bits() >= 32 => unwrapped(operand),
        Expr::Cast(_, Overflow::Undefined, operand) => unwrapped(operand),
        Expr::Binary(op, left, right) => Expr::binary(*op, unwrapped(left), unwrapped(right)),
        other => other.clone(),
    }
}
