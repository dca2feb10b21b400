//! The values that are tried for an input: those near the program's constants.

use ldrf_core::{Bounds, EdgeId, Expr, Nondet, Number, Program, Statement};

use super::plan::for_each_part;
use crate::choices::{all_integers, landmarks, nearest};
use crate::random::Random;
use crate::semantics::Footprint;

/// The systematic search tries every value of a range up to this size.
const MAX_RANGE: usize = 256;
/// Of a wider range, it tries this many values near constants.
const MAX_SAMPLES: usize = 24;

#[derive(Default)]
pub(super) struct Inputs {
    /// By edge. Statements that are linked by variables are in one group.
    groups: Vec<usize>,
    /// By group: its constants and their neighbours, smallest in magnitude first.
    related: Vec<Vec<Number>>,
    all: Vec<Number>,
}

impl Inputs {
    pub(super) fn of(program: &Program, footprints: &[Footprint]) -> Self {
        let statements =
            || program.edges().filter_map(|(id, it)| Some((id, it.action.statement()?)));
        let mut has_inputs = false;
        for (_, statement) in statements() {
            for_each_part(statement, &mut |it| {
                has_inputs |= matches!(it, Expr::Nondet(Nondet::Input, _))
            });
        }
        if !has_inputs {
            return Self::default();
        }
        let groups = groups(program, footprints);
        let mut related = vec![Vec::new(); groups.len()];
        for (edge, statement) in statements() {
            let pool = &mut related[groups[edge.index()]];
            pool.extend(statement.thresholds().constants().iter().map(Number::floor));
            for_each_part(statement, &mut |part| {
                if let Expr::Const(constant) = part {
                    pool.extend([0, 1, -1].map(|offset| constant.floor() + Number::from(offset)));
                }
            });
        }
        let tidy = |pool: &mut Vec<Number>| {
            pool.sort_by_cached_key(|value| (value.abs(), value.is_negative()));
            pool.dedup();
        };
        related.iter_mut().for_each(tidy);
        let mut all = related.concat();
        tidy(&mut all);
        Self { groups, related, all }
    }

    fn related(&self, edge: EdgeId) -> &[Number] {
        self.groups.get(edge.index()).map_or(&[], |group| &self.related[*group])
    }

    /// Every value within `bounds`, or as an error a sample of them.
    pub(super) fn all(&self, edge: EdgeId, bounds: &Bounds) -> Result<Vec<Number>, Vec<Number>> {
        all_integers(bounds, MAX_RANGE).ok_or_else(|| {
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
            6 | 7 => from(&self.all),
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
