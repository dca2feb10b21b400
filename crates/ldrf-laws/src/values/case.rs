//! What is drawn at random.

use std::fmt::{self, Debug};

use ldrf_core::{Constraint, LinExpr, Var, VarSet};
use ldrf_semantics::{Concrete, Env};
use proptest::collection::vec;
use proptest::prelude::*;

use super::history::vars_of;
use super::{History, States, Tested};
use crate::strategies;

/// Some variables, with statements and states over them.
#[derive(Clone)]
pub(crate) struct Palette<S: Concrete> {
    pub(crate) vars: Vec<Var>,
    pub(crate) statements: BoxedStrategy<S>,
    pub(crate) states: BoxedStrategy<Env<S::Value>>,
}

/// How the values a and b are related to c.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kinship {
    None,
    /// Each is a step or two from c, as the facts that meet in an analysis are.
    Siblings,
    /// Each is c with a guard on one of its borders, where the domain is numeric.
    Border,
}

#[derive(Clone)]
pub(super) struct Case<S: Concrete> {
    /// All that the case may mention.
    pub(super) palette: Vec<Var>,
    pub(super) histories: [History<S>; 3],
    pub(super) kinship: Kinship,
    pub(super) statements: Vec<S>,
    pub(super) states: States<S>,
    /// States on the border at which the case is aimed.
    pub(super) aimed: States<S>,
    /// Each makes a further state: one of the pool, with one variable as in another.
    pub(super) crossings: Vec<[u8; 3]>,
    /// Each picks a subset of the variables.
    pub(super) masks: [u16; 2],
    /// The operands of the numeric laws.
    pub(super) constraints: [Constraint; 2],
    pub(super) exprs: [LinExpr; 2],
    pub(super) dice: Dice,
}

impl<S: Tested> Case<S> {
    pub(super) fn strategy(palette: &Palette<S>) -> BoxedStrategy<Self> {
        let Palette { vars, statements, states } = palette.clone();
        let history = History::strategy(statements.clone());
        let kinship = prop_oneof![
            2 => Just(Kinship::None),
            1 => Just(Kinship::Siblings),
            2 => Just(Kinship::Border),
        ];
        let (constraint, expr) = (strategies::constraints(&vars), strategies::linear_exprs(&vars));
        let values = (kinship, [history.clone(), history.clone(), history]);
        let pool = (vec(states, 0..8), vec(any::<[u8; 3]>(), 0..10));
        let operands = ([constraint.clone(), constraint], [expr.clone(), expr]);
        let picks = (any::<[u16; 2]>(), any::<u64>().no_shrink());
        (values, vec(statements, 1..5), pool, operands, picks)
            .prop_map(move |(values, statements, pool, operands, (masks, dice))| {
                let (kinship, [mut a, mut b, c]) = values;
                if kinship != Kinship::None {
                    [a, b] = [a, b].map(|own| c.followed_by_start_of(&own));
                }
                Self {
                    palette: vars.clone(),
                    histories: [a, b, c],
                    kinship,
                    statements,
                    states: pool.0,
                    aimed: Vec::new(),
                    crossings: pool.1,
                    masks,
                    constraints: operands.0,
                    exprs: operands.1,
                    dice: Dice(dice),
                }
            })
            .boxed()
    }

    /// Every variable that it mentions.
    pub(super) fn vars(&self) -> VarSet {
        let mut vars: VarSet = self.histories.iter().flat_map(History::vars).collect();
        vars.extend(self.statements.iter().flat_map(vars_of));
        vars.extend(self.states.iter().flat_map(|state| state.iter().map(|(var, _)| var)));
        vars
    }
}

impl<S: Concrete + Debug> Debug for Case<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c] = &self.histories;
        writeln!(f, "a is built by: {a:?}\nb is built by: {b:?}\nc is built by: {c:?}")?;
        write!(f, "the statements are {:?}", self.statements)
    }
}

/// Random choices that depend on a value, which a strategy cannot make. It is SplitMix64.
#[derive(Clone, Copy)]
pub(super) struct Dice(u64);

impl Dice {
    /// One of `0..count`, which must not be empty.
    pub(super) fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % count as u64) as usize
    }

    pub(super) fn pick<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        items.get(self.below(items.len().max(1)))
    }
}
