//! Statements over values of which some are not modelled.

use ldrf_core::{
    BinOp, Bounds, Cond, EdgeId, Expr, Nondet, Number, OnFailure, Program, Stmt, Valuation, Var,
};

use super::symbols::SymbolId;
use crate::Choices;
use crate::choices::nearest;
use crate::concrete::MAX_BITS;

/// What arithmetic beyond a machine word takes from the budget, at least.
const LONG_COST: u64 = 48;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Known(Number),
    /// It comes from a [`Nondet::Unknown`]. The number is one that it could be, for the replay.
    Unknown(Number),
    /// A choice that is not yet made.
    Symbol(SymbolId),
}

impl Value {
    pub(super) const ZERO: Self = Self::Known(Number::ZERO);
}

/// Whether an execution is real whatever the unknown values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Certainty {
    Certain,
    /// It stands for executions that may or may not exist: it is no witness, but a proof must cover it.
    Doubtful,
}

/// What one run of a statement comes to.
#[derive(Default)]
pub(super) struct Effect {
    pub(super) passes: Option<Certainty>,
    pub(super) fails: Option<Certainty>,
    pub(super) stored: Option<Value>,
    /// It checks an assertion.
    pub(super) is_check: bool,
    /// The run is left out, although it may be possible.
    pub(super) is_cut: bool,
    /// The extra cost of long numbers.
    pub(super) cost: u64,
}

impl Effect {
    pub(super) fn storing(value: Value) -> Self {
        Self { passes: Some(Certainty::Certain), stored: Some(value), ..Self::default() }
    }

    /// Of a guard or an assertion whose condition is decided.
    pub(super) fn of_test(statement: &Stmt, holds: bool) -> Self {
        let is_check = matches!(statement, Stmt::Assert(..));
        let passes = holds || matches!(statement, Stmt::Assert(_, _, OnFailure::Continue));
        Self {
            passes: passes.then_some(Certainty::Certain),
            fails: (is_check && !holds).then_some(Certainty::Certain),
            is_check,
            ..Self::default()
        }
    }
}

struct Reader<'a, Load, Pick> {
    load: Load,
    pick: Pick,
    choices: &'a mut Choices,
    is_exact: bool,
    met_unknown: bool,
    bits: u64,
}

impl<Load, Pick> Valuation for Reader<'_, Load, Pick>
where
    Load: Fn(Var) -> Value,
    Pick: FnMut(&Bounds) -> Vec<Number>,
{
    fn value(&mut self, var: Var) -> Number {
        let value = (self.load)(var);
        self.met_unknown |= !matches!(value, Value::Known(_));
        let (Value::Known(number) | Value::Unknown(number)) = value else { return Number::ZERO };
        self.bits += number.to_i64().map_or_else(|| number.bits(), |_| 0);
        number
    }

    fn choose(&mut self, origin: Nondet, bounds: &Bounds) -> Option<Number> {
        if origin == Nondet::Input {
            return self.choices.among(|| (self.pick)(bounds));
        }
        self.met_unknown |= !self.is_exact;
        self.choices.among(|| vec![nearest(bounds, Number::ONE)])
    }
}

/// Whether `bounds` hold more than one integer.
pub(super) fn leaves_a_choice(bounds: &Bounds) -> bool {
    let bounds = bounds.integers();
    bounds.as_point().is_none() && !bounds.is_empty()
}

/// Whether `edge` is `x := unknown(k, k)` and no approximation, so that its value is known after all.
/// Anywhere else, an unknown with one value is a front end's way to say that the result is not real.
pub(super) fn is_exact(program: &Program, edge: EdgeId) -> bool {
    matches!(
        program.edge(edge).action.statement(),
        Some(Stmt::Assign(_, Expr::Nondet(_, bounds))) if !leaves_a_choice(bounds)
    ) && program.approximation(edge).is_none()
}

/// The first condition, if `edges` are the two ways of a test, of which one is open whatever the values.
pub(super) fn two_way_test(program: &Program, edges: [EdgeId; 2]) -> Option<&Cond> {
    let [Some(Stmt::Assume(cond)), Some(Stmt::Assume(other))] =
        edges.map(|edge| program.edge(edge).action.statement())
    else {
        return None;
    };
    let mut is_total = edges.iter().all(|edge| program.approximation(*edge).is_none());
    cond.for_each_comparison(&mut |_, left, right| {
        for side in [left, right] {
            is_total &= !may_be_undefined(side);
            side.for_each_part(&mut |part| is_total &= !matches!(part, Expr::Nondet(..)));
        }
    });
    (is_total && !cond.clone() == *other).then_some(cond)
}

/// Whether storing `value` in `target` may be undefined for some values of its operands and not for
/// others, overflow aside: that is assumed not to happen, or no sum with an unknown could be stored.
pub(super) fn is_partial(target: Var, value: &Expr) -> bool {
    target.is_integer() && !value.is_integer() || may_be_undefined(value)
}

fn may_be_undefined(value: &Expr) -> bool {
    let mut is_partial = false;
    value.for_each_part(&mut |part| match part {
        Expr::Binary(BinOp::Add | BinOp::Sub | BinOp::Mul, ..) => {}
        Expr::Binary(BinOp::Div | BinOp::Rem | BinOp::Ratio, _, right) => {
            is_partial |= !is_constant(right);
        }
        Expr::Binary(op, left, right) => {
            let shifts = matches!(op, BinOp::Shl | BinOp::Shr);
            is_partial |=
                !left.is_integer() || !right.is_integer() || shifts && !is_constant(right);
        }
        Expr::Cast(_, _, operand) => is_partial |= !operand.is_integer(),
        _ => {}
    });
    is_partial
}

fn is_constant(expr: &Expr) -> bool {
    let mut is_constant = true;
    expr.for_each_part(&mut |part| is_constant &= !matches!(part, Expr::Var(_) | Expr::Nondet(..)));
    is_constant
}

/// Runs `statement` once. See [`is_exact`]; `pick` gives the values to try for an input.
pub(super) fn evaluate(
    statement: &Stmt,
    is_exact: bool,
    load: impl Fn(Var) -> Value,
    pick: impl FnMut(&Bounds) -> Vec<Number>,
    choices: &mut Choices,
) -> Effect {
    use Certainty::{Certain, Doubtful};
    let mut reader = Reader { load, pick, choices, is_exact, met_unknown: false, bits: 0 };
    let mut effect = Effect::default();
    match statement {
        Stmt::Assign(target, value) => {
            let result =
                value.eval(&mut reader).filter(|it| it.is_integer() || !target.is_integer());
            let is_long = result.as_ref().is_some_and(|result| result.bits() > MAX_BITS);
            if reader.met_unknown {
                let result = result.filter(|_| !is_long);
                let is_certain = result.is_some() && !is_partial(*target, value);
                effect.passes = Some(if is_certain { Certain } else { Doubtful });
                effect.stored = Some(Value::Unknown(result.unwrap_or_default()));
            } else {
                effect.is_cut = is_long;
                effect.stored = result.filter(|_| !is_long).map(Value::Known);
                effect.passes = effect.stored.is_some().then_some(Certain);
            }
        }
        Stmt::Assume(cond) | Stmt::Assert(_, cond, _) => {
            let holds = cond.eval(&mut reader);
            if reader.met_unknown {
                let goes_on = matches!(statement, Stmt::Assert(_, _, OnFailure::Continue));
                effect.is_check = matches!(statement, Stmt::Assert(..));
                effect.passes = Some(if holds.is_some() && goes_on { Certain } else { Doubtful });
                effect.fails = effect.is_check.then_some(Doubtful);
            } else if let Some(holds) = holds {
                effect = Effect::of_test(statement, holds);
            }
        }
        _ => effect.is_cut = true,
    }
    // Nothing but the size of its numbers brings a statement on known values here.
    let is_long = !reader.met_unknown && reader.choices.answers().next().is_none();
    effect.cost = u64::from(is_long) * LONG_COST + reader.bits / 4 + (reader.bits / 1024).pow(2);
    effect
}
