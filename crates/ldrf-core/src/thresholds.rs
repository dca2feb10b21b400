//! Where widening should stop before it gives up a bound.

use crate::{Constraint, Number, Relation};

/// A finite set of likely bounds: constants, for any variable, and whole inequalities.
///
/// Collecting constraints gives thresholds with both those constraints and their constants.
///
/// ```
/// use ldrf_core::{Number, Thresholds, Var};
///
/// let thresholds: Thresholds = [Var::integer(0).lt(100)].into_iter().collect();
/// assert_eq!(thresholds.at_least(&Number::from(3)), Some(&Number::from(99)));
/// assert_eq!(thresholds.constraints(), [Var::integer(0).le(99)]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Thresholds {
    constants: Vec<Number>,
    constraints: Vec<Constraint>,
}

impl Thresholds {
    /// No thresholds: plain widening.
    pub const NONE: Self = Self { constants: Vec::new(), constraints: Vec::new() };

    /// Exactly these constants and constraints. An equality counts as two inequalities, and a
    /// disequality as its two strict halves.
    pub fn new(
        constants: impl IntoIterator<Item = Number>,
        constraints: impl IntoIterator<Item = Constraint>,
    ) -> Self {
        let mut inequalities = Vec::new();
        for constraint in constraints {
            let expr = || constraint.expr().clone();
            match constraint.relation() {
                Relation::Le | Relation::Lt => inequalities.push(constraint.tightened()),
                Relation::Eq => {
                    inequalities.extend([expr().le(0), expr().ge(0)].map(|c| c.tightened()))
                }
                Relation::Ne => {
                    inequalities.extend([expr().lt(0), expr().gt(0)].map(|c| c.tightened()))
                }
            }
        }
        inequalities.retain(|constraint| constraint.as_constant().is_none());
        Self {
            constants: sorted(constants.into_iter().collect()),
            constraints: sorted(inequalities),
        }
    }

    /// All the constants and constraints of `parts`.
    pub fn union<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let (mut constants, mut constraints) = (Vec::new(), Vec::new());
        for part in parts {
            constants.extend(&part.constants);
            constraints.extend(&part.constraints);
        }
        Self {
            constants: sorted(constants).into_iter().cloned().collect(),
            constraints: sorted(constraints).into_iter().cloned().collect(),
        }
    }

    /// The constants in increasing order.
    pub fn constants(&self) -> &[Number] {
        &self.constants
    }

    /// The inequalities, each [tightened](Constraint::tightened) and with at least one variable.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The least constant that is not below `value`. O(log n).
    pub fn at_least(&self, value: &Number) -> Option<&Number> {
        self.constants.get(self.constants.partition_point(|constant| constant < value))
    }

    /// The greatest constant that is not above `value`. O(log n).
    pub fn at_most(&self, value: &Number) -> Option<&Number> {
        self.constants[..self.constants.partition_point(|constant| constant <= value)].last()
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items.dedup();
    items
}

impl FromIterator<Constraint> for Thresholds {
    fn from_iter<I: IntoIterator<Item = Constraint>>(constraints: I) -> Self {
        let mut thresholds = Self::new([], constraints);
        let ends = thresholds.constraints.iter().map(|constraint| constraint.expr().constant());
        thresholds.constants = sorted(ends.flat_map(|end| [end.clone(), -end]).collect());
        thresholds
    }
}
