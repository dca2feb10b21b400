//! The dual simplex method, in exact integers.
//!
//! It holds a cone that contains the polyhedron: an apex, and one edge for each dimension. The objective is
//! least at the apex, so wherever the method stops, it has a valid bound. Each step takes a constraint that
//! the apex violates, and moves along the cheapest edge that mends it.
//!
//! The apex is `far·M + near + nudge·ε`, for a very large `M` and a very small `ε`. The first gives the
//! objective a minimum to start from, and the last keeps the apex off strict constraints.

use super::budget::{Budget, Budgeted};
use super::halfspace::{End, Halfspace};
use super::int::{Fraction, Int};
use super::row::{Row, Vector};
use super::shape::Kind;

/// After this many steps for each column, Bland's rule takes over, which cannot cycle.
const GREEDY_STEPS: usize = 8;

/// The constraint that an edge leaves. All other edges lie in it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// None: the edge is a line.
    Free,
    /// That a variable is within `M` of 0.
    Artificial,
    Row(usize),
}

struct Edge {
    ray: Vector,
    source: Source,
}

/// Which inequalities the apex is to keep off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Avoid {
    Strict,
    All,
}

/// The part of the apex that decides how it compares, from the least weighty up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Nudge,
    Near,
    Far,
}

pub(super) enum Step {
    Moved,
    /// The apex satisfies every constraint.
    Optimal,
    /// There is no point, even on the borders.
    Infeasible,
    /// These constraints can hold together only on their borders.
    Tight(Vec<usize>),
}

pub(super) struct Simplex<'a> {
    /// In [`Halfspace::order`].
    rows: &'a [Halfspace],
    /// The rows that need no test: the apex is on them, or they are left out.
    is_settled: Vec<bool>,
    objective: Option<&'a Halfspace>,
    avoid: Avoid,
    edges: Vec<Edge>,
    /// A direction; the other two parts have a denominator.
    far: Vector,
    near: Vector,
    nudge: Vector,
    steps: usize,
}

/// The product with the coefficients of `row`, which mostly meet zeros.
#[inline]
fn slope(row: &Halfspace, ray: &Vector) -> Int {
    let ray = ray.row();
    let meets = row.columns().any(|column| ray.cells[column] != 0);
    if meets { row.row.row().sparse_dot(ray, row.terms()) } else { Int::ZERO }
}

impl<'a> Simplex<'a> {
    /// Minimizes the normal of `objective`. Any `start` will do, and one that satisfies `rows` saves steps.
    pub(super) fn new(
        rows: &'a [Halfspace],
        objective: Option<&'a Halfspace>,
        start: Row<'_>,
        avoid: Avoid,
    ) -> Self {
        let width = start.width();
        let mut far = Vector::zero(width);
        let edge = |column: usize| {
            let sign = objective.map_or(0, |it| it.normal.cells[column].signum());
            let mut ray = Vector::zero(width);
            (ray.cells[column], far.cells[column]) = (sign | 1, -sign);
            Edge { ray, source: if sign == 0 { Source::Free } else { Source::Artificial } }
        };
        let edges = (1..width).map(edge).collect();
        let (near, nudge) = (start.to_vector(), Vector::unit(width, 0));
        let is_settled = vec![false; rows.len()];
        Self { rows, is_settled, objective, avoid, edges, far, near, nudge, steps: 0 }
    }

    pub(super) fn leave_out(&mut self, row: usize) {
        self.is_settled[row] = true;
    }

    /// The apex, if there is no objective.
    pub(super) fn into_point(self) -> Vector {
        self.near
    }

    /// A lower bound on the objective, which is its infimum once a step is `Optimal`.
    pub(super) fn bound(&self) -> Option<End> {
        let objective = self.objective?;
        let (normal, terms, near) = (objective.normal.row(), objective.terms(), self.near.row());
        (normal.sparse_sign(self.far.row(), terms) == 0).then(|| End {
            value: Fraction { numerator: normal.sparse_dot(near, terms), denominator: near.get(0) },
            is_strict: normal.sparse_sign(self.nudge.row(), terms) > 0,
        })
    }

    fn is_avoided(&self, row: &Halfspace) -> bool {
        row.kind == Kind::Positive || row.kind == Kind::NonNegative && self.avoid == Avoid::All
    }

    fn on_nudge(&self, row: &Halfspace) -> Int {
        let on_nudge = slope(row, &self.nudge);
        if self.is_avoided(row) { &on_nudge + &-self.nudge.row().get(0) } else { on_nudge }
    }

    /// The first level at which `row` is not 0 on the apex, and roughly its value there, whose sign is exact.
    #[inline]
    fn value(&self, row: &Halfspace, work: &mut usize) -> (Level, f64) {
        let (own, near) = (row.row.row(), self.near.row());
        let on_far = slope(row, &self.far);
        if !on_far.is_zero() {
            return (Level::Far, on_far.estimate());
        }
        let estimate = own.sparse_estimate(near, &row.pairs);
        if estimate.sign().is_some_and(|sign| sign != 0) {
            return (Level::Near, estimate.value);
        }
        *work += 2 * row.pairs.len() * (2 + own.digits()) * (2 + near.digits());
        match own.sparse_dot(near, &row.pairs) {
            Int::Small(0) => (Level::Nudge, self.on_nudge(row).estimate()),
            on_near => (Level::Near, on_near.estimate()),
        }
    }

    /// A row that the apex violates, at which level, and the sign of the change that mends it. Equalities
    /// go first and heavy rows last.
    fn violated(&self, budget: &mut Budget) -> Budgeted<Option<(usize, Level, i64)>> {
        let is_greedy = self.steps < GREEDY_STEPS * self.near.cells.len();
        let (mut worst, mut most, mut work) = (None, (Level::Nudge, 0.0), 0);
        for (index, row) in self.rows.iter().enumerate() {
            if worst.is_some() && row.is_heavy && !self.rows[index - 1].is_heavy {
                break;
            } else if self.is_settled[index] {
                continue;
            }
            work += 16 + 6 * row.pairs.len();
            let (level, value) = self.value(row, &mut work);
            if value < 0.0 || value > 0.0 && row.kind == Kind::Zero {
                let size: f64 = row.columns().map(|at| row.row.row().float(at).abs()).sum();
                let depth = (level, value.abs() / size);
                if worst.is_none() || depth > most {
                    (worst, most) = (Some((index, level, if value < 0.0 { 1 } else { -1 })), depth);
                }
                if row.kind == Kind::Zero || !is_greedy {
                    break;
                }
            }
        }
        budget.spend(work).map(|()| worst)
    }

    /// Of the edges along which the violated row changes in the direction of `sign`, given their `slopes`,
    /// the one that raises the objective least.
    fn cheapest(&self, slopes: &[Int], sign: i64) -> Option<usize> {
        let mends = |(edge, slope): &(&Edge, &Int)| {
            slope.signum() == sign || edge.source == Source::Free && !slope.is_zero()
        };
        let candidates = self.edges.iter().zip(slopes).enumerate().filter(|(_, it)| mends(it));
        let priced = candidates.map(|(index, (edge, on_edge))| {
            let numerator = self.objective.map_or(Int::ZERO, |it| slope(it, &edge.ray));
            (Fraction { numerator, denominator: on_edge.clone().abs() }, edge.source, index)
        });
        priced.min_by(|a, b| a.0.compare(&b.0).then(a.1.cmp(&b.1))).map(|best| best.2)
    }

    pub(super) fn step(&mut self, budget: &mut Budget) -> Budgeted<Step> {
        let Some((index, level, sign)) = self.violated(budget)? else { return Ok(Step::Optimal) };
        let row = &self.rows[index];
        budget.spend(self.edges.len() * (40 + 4 * row.pairs.len()))?;
        let mut slopes: Vec<Int> = self.edges.iter().map(|edge| slope(row, &edge.ray)).collect();
        let Some(chosen) = self.cheapest(&slopes, sign) else {
            let blocking = self.edges.iter().zip(&slopes).filter(|(_, slope)| !slope.is_zero());
            let rows = blocking.filter_map(|(edge, _)| match edge.source {
                Source::Row(other) => Some(other),
                _ => None,
            });
            let tight = || Step::Tight(rows.chain([index]).collect());
            return Ok(if level == Level::Nudge { tight() } else { Step::Infeasible });
        };
        let (Edge { ray, source }, on_ray) =
            (self.edges.swap_remove(chosen), slopes.swap_remove(chosen));
        let on_near = row.row.row().sparse_dot(self.near.row(), &row.pairs);
        let on_apex = [slope(row, &self.far), on_near, self.on_nudge(row)];
        let apex = [&mut self.far, &mut self.near, &mut self.nudge].into_iter().zip(on_apex);
        // The whole cone is moved before the budget is asked, so that its bound stays valid.
        let mut paid = Ok(());
        for (part, on_part) in
            self.edges.iter_mut().map(|edge| &mut edge.ray).zip(slopes).chain(apex)
        {
            if !on_part.is_zero() {
                *part = Vector::cancel(part.row(), on_part, ray.row(), on_ray.clone());
                paid = paid.and(part.row().charge(budget));
            }
        }
        if let Source::Row(left) = source {
            self.is_settled[left] = false;
        }
        self.is_settled[index] = true;
        if row.kind != Kind::Zero {
            let ray = if on_ray.signum() < 0 { ray.row().negated() } else { ray };
            self.edges.push(Edge { ray, source: Source::Row(index) });
        }
        self.steps += 1;
        paid.map(|()| Step::Moved)
    }
}
