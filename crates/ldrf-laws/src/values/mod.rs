//! The laws on values. One case is three values, a few statements and a pool of concrete states.

mod abstraction;
mod builder;
mod case;
mod chains;
mod footprint;
mod history;
mod numeric;
mod order;
mod precision;
mod run;
mod scene;
mod soundness;

use std::fmt::Debug;

use ldrf_core::Var;
use ldrf_semantics::{Concrete, Env};

use crate::Group;
use crate::erased::{Domain, Value};
use crate::failure::Checked;
use case::Case;
pub(crate) use case::Palette;
pub(crate) use history::History;
pub(crate) use numeric::holds;
use scene::Scene;

/// What the laws need of a statement type.
pub(crate) trait Tested: Concrete + Clone + Debug + 'static {}
impl<S: Concrete + Clone + Debug + 'static> Tested for S {}

/// When a law is run. Operations come before those that are built from them, and the earliest broken law
/// is reported, so a report blames the first operation that went wrong.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Statements,
    Queries,
    Order,
    Primitives,
    Derived,
    Chains,
    Precision,
}

type Check<S> = fn(&Scene<'_, S>) -> Checked;
type Law<S> = (Stage, Group, Check<S>);
type States<S> = Vec<Env<<S as Concrete>::Value>>;
type Borders<S> = fn(&Value<'_, S>, &[Env<<S as Concrete>::Value>], &mut case::Dice) -> States<S>;
/// Values with the same states, each with its description.
type Twins<'a, S> = Vec<(String, Value<'a, S>)>;

/// The laws on values and their cases, for any domain over `S`.
pub(crate) struct Suite<S: Concrete> {
    /// The cases take turns with them.
    pub(crate) palettes: Vec<Palette<S>>,
    laws: Vec<Law<S>>,
    /// Aims a case at a border of one of its values.
    aim: for<'a> fn(&mut Case<S>, &'a Domain<'a, S>),
    /// States on the borders of a value, found from a pool.
    borders: Borders<S>,
    /// Other ways to write the value a.
    rewritings: for<'a> fn(&Scene<'a, S>) -> Twins<'a, S>,
}

impl<S: Tested> Suite<S> {
    pub(crate) fn new(palettes: Vec<Palette<S>>) -> Self {
        let laws: [Law<S>; 22] = [
            (Stage::Statements, Group::Footprint, footprint::footprints),
            (Stage::Order, Group::Lattice, order::extremes),
            (Stage::Order, Group::Lattice, order::between_extremes),
            (Stage::Order, Group::Lattice, order::inclusion),
            (Stage::Order, Group::Lattice, order::join),
            (Stage::Order, Group::Lattice, order::meet),
            (Stage::Order, Group::Lattice, order::transitivity),
            (Stage::Order, Group::Lattice, order::use_changes_nothing),
            (Stage::Primitives, Group::Mix, soundness::projections),
            (Stage::Derived, Group::Transfer, soundness::initialize),
            (Stage::Derived, Group::Transfer, |scene| soundness::apply(scene, 0)),
            (Stage::Derived, Group::Transfer, |scene| soundness::apply(scene, 2)),
            (Stage::Derived, Group::Transfer, soundness::apply_backward),
            (Stage::Derived, Group::Mix, soundness::mix),
            (Stage::Chains, Group::Widening, chains::widening_covers),
            (Stage::Chains, Group::Widening, chains::widening_settles),
            (Stage::Chains, Group::Narrowing, chains::narrowing_lies_between),
            (Stage::Chains, Group::Narrowing, chains::narrowing_settles),
            (Stage::Precision, Group::Galois, abstraction::galois),
            (Stage::Precision, Group::Consistency, abstraction::consistency),
            (Stage::Precision, Group::Precision, precision::equivalent_inputs),
            (Stage::Precision, Group::Precision, precision::commutativity),
        ];
        Self {
            palettes,
            laws: laws.into(),
            aim: |_, _| {},
            borders: |_, _, _| Vec::new(),
            rewritings: |_| Vec::new(),
        }
    }
}

/// `base` with the values that `donor` has for `vars`.
fn overwritten<V: Clone + Default + PartialEq>(
    base: &Env<V>,
    vars: impl IntoIterator<Item = Var>,
    donor: &Env<V>,
) -> Env<V> {
    let mut state = base.clone();
    state.extend(vars.into_iter().map(|var| (var, donor.get(var))));
    state
}
