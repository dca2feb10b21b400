//! The values that are tried for an input: those near the program's constants.

use std::cell::OnceCell;

use ldrf_core::{Bounds, Cond, EdgeId, Expr, Number, Program, Statement, Stmt};
use rustc_hash::FxHashMap;

use super::plan::for_each_part;
use crate::choices::{all_integers, landmarks, nearest};
use crate::random::Random;
use crate::semantics::Footprint;

/// The systematic search tries every value of a range up to this size.
const MAX_RANGE: usize = 256;
/// Of a wider range, it tries this many values near constants.
const MAX_SAMPLES: usize = 24;
/// Constants are taken from about so many statements of a group, evenly spread.
const MAX_STATEMENTS: usize = 4096;

/// Some edges. Their constants are collected when they are first needed.
#[derive(Default)]
struct Pool {
    edges: Vec<EdgeId>,
    values: OnceCell<Vec<Number>>,
}

impl Pool {
    /// The constants and their neighbours, smallest in magnitude first.
    fn values(&self, program: &Program) -> &[Number] {
        self.values.get_or_init(|| {
            let mut values = Vec::new();
            let edges = self.edges.iter().step_by(1 + self.edges.len() / MAX_STATEMENTS);
            for statement in edges.filter_map(|edge| program.edge(*edge).action.statement()) {
                values.extend(statement.thresholds().constants().iter().map(Number::floor));
                for_each_part(statement, &mut |part| {
                    if let Expr::Const(constant) = part {
                        values.extend(
                            [0, 1, -1].map(|offset| constant.floor() + Number::from(offset)),
                        );
                    }
                });
            }
            values.sort_by_cached_key(|value| (value.abs(), value.is_negative()));
            values.dedup();
            values
        })
    }
}

pub(super) struct Inputs<'p> {
    program: &'p Program,
    /// By edge. Statements that are linked by variables are in one group.
    groups: Vec<usize>,
    related: FxHashMap<usize, Pool>,
    all: Pool,
}

impl<'p> Inputs<'p> {
    /// A program without inputs needs no `footprints`.
    pub(super) fn of(program: &'p Program, footprints: &[Footprint]) -> Self {
        let groups = groups(program, footprints);
        let (mut related, mut all) = (FxHashMap::<usize, Pool>::default(), Pool::default());
        for ((id, edge), group) in program.edges().zip(&groups) {
            if edge.action.statement().is_some() {
                related.entry(*group).or_default().edges.push(id);
                all.edges.push(id);
            }
        }
        Self { program, groups, related, all }
    }

    fn related(&self, edge: EdgeId) -> &[Number] {
        let pool = self.groups.get(edge.index()).and_then(|group| self.related.get(group));
        pool.map_or(&[], |pool| pool.values(self.program))
    }

    /// If all that `edge` does with an input is to compare it with a constant: a value for each outcome.
    fn outcomes(&self, edge: EdgeId, bounds: &Bounds) -> Option<Vec<Number>> {
        let (Stmt::Assume(cond) | Stmt::Assert(_, cond, _)) =
            self.program.edge(edge).action.statement()?
        else {
            return None;
        };
        let Cond::Compare(_, Expr::Nondet(..), Expr::Const(constant)) = cond else { return None };
        let near =
            [0, 1, -1].map(|offset| nearest(bounds, constant.floor() + Number::from(offset)));
        Some(near.into())
    }

    /// Values within `bounds` that leave no behaviour out, or as an error a sample.
    pub(super) fn all(&self, edge: EdgeId, bounds: &Bounds) -> Result<Vec<Number>, Vec<Number>> {
        all_integers(bounds, MAX_RANGE).or_else(|| self.outcomes(edge, bounds)).ok_or_else(|| {
            let landmarks = landmarks(bounds);
            let near = self.related(edge).iter().take(8 * MAX_SAMPLES);
            let near = near.filter(|it| bounds.contains(it) && !landmarks.contains(it));
            let mut sample: Vec<Number> =
                near.take(MAX_SAMPLES).chain(&landmarks).cloned().collect();
            sample.sort_by_cached_key(Number::abs);
            sample
        })
    }

    /// Some value within `bounds`, if they have any. `previous` is the input before this one.
    pub(super) fn any(
        &self,
        edge: EdgeId,
        bounds: &Bounds,
        previous: &Number,
        random: &mut Random,
    ) -> Number {
        let span = bounds.infimum().zip(bounds.supremum()).map(|(low, high)| (low, high - low));
        if let Some((low, Some(span @ 0..=15))) = span.map(|(low, span)| (low, span.to_i64())) {
            return nearest(
                bounds,
                low.ceil() + Number::from(random.below(span as usize + 1) as u64),
            );
        }
        let kind = random.below(16);
        let mut from =
            |pool: &[Number]| pool.get(random.below(pool.len())).cloned().unwrap_or_default();
        let related = self.related(edge);
        let wanted = match kind {
            0..=5 => from(related),
            6 | 7 => from(self.all.values(self.program)),
            8 | 9 => from(&landmarks(bounds)),
            10 => from(related) + from(related),
            11 => from(related) - from(related),
            12 => previous + from(&[Number::ZERO, Number::ONE, -Number::ONE]),
            _ => {
                let reach = if kind == 15 { 256 } else { 12 };
                let offset = random.below(reach + reach / 2) as i64 - reach as i64 / 2;
                nearest(bounds, Number::ZERO) + Number::from(offset)
            }
        };
        nearest(bounds, wanted)
    }
}

/// Union-find over edges, which are merged when they share a variable.
fn groups(program: &Program, footprints: &[Footprint]) -> Vec<usize> {
    fn root(parents: &mut [usize], mut edge: usize) -> usize {
        while parents[edge] != edge {
            parents[edge] = parents[parents[edge]];
            edge = parents[edge];
        }
        edge
    }
    let mut parents: Vec<usize> = (0..footprints.len()).collect();
    let mut first_use = vec![None; program.vars().len()];
    for (edge, footprint) in footprints.iter().enumerate() {
        for var in footprint.reads.iter().chain(&footprint.writes) {
            let other = root(&mut parents, *first_use[var.index()].get_or_insert(edge));
            let own = root(&mut parents, edge);
            parents[own.max(other)] = own.min(other);
        }
    }
    (0..footprints.len()).map(|edge| root(&mut parents, edge)).collect()
}
