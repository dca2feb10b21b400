//! What the laws can do once a domain is numeric.

mod borders;
mod operations;
mod palettes;
mod stairs;
mod twins;

use ldrf_core::{Constraint, Number, Stmt, Var};
use ldrf_semantics::Env;

use super::{Law, Stage, Suite};
use crate::Group;

type State = Env<Number>;
type Scene<'a> = super::Scene<'a, Stmt>;
type Value<'a> = crate::erased::Value<'a, Stmt>;

pub(crate) fn holds(constraint: &Constraint, state: &State) -> bool {
    constraint.holds(|var| state.get(var))
}

impl Suite<Stmt> {
    /// The suite over `vars`, or over the default variables.
    pub(crate) fn numeric(vars: Option<&[Var]>) -> Self {
        let mut suite = Self::new(vars.map_or_else(palettes::default, palettes::over));
        let laws: [Law<Stmt>; 12] = [
            (Stage::Queries, Group::Numeric, operations::queries),
            (Stage::Primitives, Group::Numeric, operations::assume),
            (Stage::Primitives, Group::Numeric, borders::guards),
            (Stage::Primitives, Group::Numeric, operations::assign),
            (Stage::Derived, Group::Numeric, operations::import),
            (Stage::Derived, Group::Numeric, operations::statements_on_tight_values),
            (Stage::Derived, Group::Numeric, operations::derived_assignments),
            (Stage::Derived, Group::Numeric, operations::dimensions),
            (Stage::Chains, Group::Widening, stairs::widening_settles),
            (Stage::Chains, Group::Narrowing, stairs::narrowing_settles),
            (Stage::Precision, Group::Precision, twins::same_bounds),
            (Stage::Precision, Group::Precision, twins::implied_bound),
        ];
        suite.laws.extend(laws);
        Self { aim: borders::aim, borders: borders::states, rewritings: twins::rewritings, ..suite }
    }
}
