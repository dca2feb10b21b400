//! A naive exact model: suprema over a list of constraints, by Fourier-Motzkin elimination.

use std::collections::BTreeMap;

use ldrf_core::{Constraint, LinExpr, Number, Relation, Var};

/// The supremum of an expression, ordered by how much it admits.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Supremum {
    Empty,
    /// The value, and whether it is attained.
    Finite(Number, bool),
    Infinite,
}

impl Supremum {
    /// The supremum over the closure of the set.
    pub fn closed(self) -> Self {
        match self {
            Self::Finite(value, _) => Self::Finite(value, true),
            other => other,
        }
    }
}

/// For each direction `d`, the tightest `c` and strictness in `d + c <= 0`.
#[derive(Default)]
struct Rows(BTreeMap<LinExpr, (Number, bool)>);

impl Rows {
    fn add(&mut self, expr: LinExpr, strict: bool) {
        let lead = expr.terms().first().map_or(Number::ONE, |(_, factor)| factor.abs());
        let expr = expr * Number::ONE.checked_div(&lead).unwrap();
        let bound = (expr.constant().clone(), strict);
        let old = self.0.entry(expr - &bound.0).or_insert(bound.clone());
        *old = bound.max(old.clone());
    }

    fn eliminate(self, var: Var) -> Self {
        let (mut result, mut lower, mut upper) = (Self::default(), Vec::new(), Vec::new());
        for (direction, (constant, strict)) in self.0 {
            let (factor, expr) = (direction.coefficient(var), direction + constant);
            match Number::ONE.checked_div(&factor.abs()) {
                None => result.add(expr, strict),
                Some(scale) if factor.is_negative() => lower.push((expr * scale, strict)),
                Some(scale) => upper.push((expr * scale, strict)),
            }
        }
        for (low, low_is_strict) in &lower {
            for (high, high_is_strict) in &upper {
                result.add(low.clone() + high, low_is_strict | high_is_strict);
            }
        }
        result
    }
}

/// The expressions that `constraint` puts at or below 0, and whether strictly.
pub fn inequalities(constraint: &Constraint) -> Vec<(LinExpr, bool)> {
    let expr = constraint.expr().clone();
    match constraint.relation() {
        Relation::Le => vec![(expr, false)],
        Relation::Lt => vec![(expr, true)],
        Relation::Eq => vec![(-expr.clone(), false), (expr, false)],
        Relation::Ne => panic!("{constraint} is not convex"),
    }
}

pub fn supremum(system: &[Constraint], vars: &[Var], objective: &LinExpr) -> Supremum {
    // A change of variables makes one of them, the pivot, stand for the objective.
    let pivot = objective.terms().first().map(|(var, _)| *var);
    let replacement = |var: Var| match Number::ONE.checked_div(&objective.coefficient(var)) {
        Some(inverse) if Some(var) == pivot => (var - objective) * inverse + var,
        _ => var.into(),
    };
    let mut rows = Rows::default();
    for (expr, strict) in system.iter().flat_map(inequalities) {
        rows.add(expr.substitute(replacement), strict);
    }
    let rows = vars.iter().copied().filter(|var| Some(*var) != pivot).fold(rows, Rows::eliminate);
    let (limit, rows) = match pivot {
        Some(pivot) => (rows.0.get(&pivot.into()).cloned(), rows.eliminate(pivot)),
        None => (Some((-objective.constant(), false)), rows),
    };
    if rows.0.values().any(|row| *row > (Number::ZERO, false)) {
        return Supremum::Empty;
    }
    limit.map_or(Supremum::Infinite, |(constant, strict)| Supremum::Finite(-constant, !strict))
}
