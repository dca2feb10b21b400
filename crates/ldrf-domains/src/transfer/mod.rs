//! The effect of a [`Stmt`] on any [`Numeric`] domain.

mod bitwise;
mod conditions;
mod linearize;
mod value;

use ldrf_core::{Cond, Expr, Numeric, OnFailure, Sort, Statement, Stmt, Var, VarSet};

use crate::range::confining;
use linearize::linearize;
pub(crate) use value::MAX_BITS;
use value::Value;

/// Applies `statement` to any numeric domain, which gives it [`Transfer<Stmt>`](ldrf_core::Transfer).
///
/// Non-linear expressions are enclosed in linear ones, using the bounds that `state` knows. A signed
/// overflow is taken to give the exact result, and a wrapping cast keeps its relation to the operand
/// where the operand is known to lie within one period.
///
/// ```
/// use ldrf_core::{Numeric, Stmt, Var};
/// use ldrf_domains::{Intervals, apply_numeric};
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut state = Intervals::from_constraints(&[x.ge(0)]);
/// apply_numeric(&mut state, &Stmt::assign(y, x % 8));
/// assert!(state.entails(&y.le(7)));
/// ```
pub fn apply_numeric<D: Numeric>(state: &mut D, statement: &Stmt) {
    apply(state, statement, Scratch::Least);
}

/// Like [`apply_numeric`], but adds the result to `cases` in parts: one for each side of a `!=` or an
/// `||`, up to 16. It implements [`apply_by_cases`](ldrf_core::Transfer::apply_by_cases).
pub fn apply_numeric_by_cases<D: Numeric>(state: &D, statement: &Stmt, cases: &mut Vec<D>) {
    apply_by_cases(state, statement, Scratch::Least, cases);
}

/// Like [`apply_numeric`], but from the states after `statement` to those before it. It implements
/// [`apply_backward`](ldrf_core::Transfer::apply_backward).
pub fn apply_numeric_backward<D: Numeric>(state: &mut D, statement: &Stmt) {
    apply_backward(state, statement, Scratch::Least);
}

/// How to find a variable for the new value of `x` in `x := x / 2`, while the old one is still needed.
#[derive(Clone, Copy)]
pub(crate) enum Scratch {
    /// The least unused index. It takes time in the size of the state, and suits any domain.
    Least,
    /// An index that no real program reaches. In the rare state that uses it, it is forgotten.
    Remote,
}

impl Scratch {
    const FIRST_REMOTE: u32 = 0xfeed_0000;

    fn pick(self, state: &impl Numeric, value: &Expr, target: Var) -> Var {
        let (mut index, mut used) = match self {
            Self::Least => (0, state.vars()),
            Self::Remote => (Self::FIRST_REMOTE, VarSet::new()),
        };
        used.insert(target);
        value.for_each_var(&mut |var| _ = used.insert(var));
        // Both sorts are avoided, for domains that go by the index alone.
        while [Sort::Integer, Sort::Rational].iter().any(|s| used.contains(Var::new(index, *s))) {
            index += 1;
        }
        Var::new(index, target.sort())
    }
}

/// The condition that holds after `statement`, if that is all it does.
pub(crate) fn assumed(statement: &Stmt) -> Option<&Cond> {
    match statement {
        Stmt::Assume(cond) | Stmt::Assert(_, cond, OnFailure::Stop) => Some(cond),
        _ => None,
    }
}

pub(crate) fn apply<D: Numeric>(state: &mut D, statement: &Stmt, scratch: Scratch) {
    match (statement, assumed(statement)) {
        (Stmt::Assign(target, value), _) => assign(state, *target, value, scratch),
        (_, Some(cond)) => conditions::assume(state, cond),
        _ => state.forget(&statement.writes()),
    }
}

pub(crate) fn apply_by_cases<D: Numeric>(
    state: &D,
    statement: &Stmt,
    scratch: Scratch,
    cases: &mut Vec<D>,
) {
    let mut state = state.clone();
    if let Some(cond) = assumed(statement) {
        cases.extend(conditions::split(vec![state], cond));
    } else {
        apply(&mut state, statement, scratch);
        cases.push(state);
    }
}

pub(crate) fn apply_backward<D: Numeric>(state: &mut D, statement: &Stmt, scratch: Scratch) {
    let Stmt::Assign(target, value) = statement else { return apply(state, statement, scratch) };
    if let Some(linear) = value.to_linear() {
        return state.assign_backward(*target, &linear);
    }
    let result = scratch.pick(state, value, *target);
    state.assign(result, &(*target).into());
    state.forget(&[*target].into());
    conditions::assume(state, &Expr::from(result).eq(value.clone()));
    state.forget(&[result].into());
}

fn assign<D: Numeric>(state: &mut D, target: Var, value: &Expr, scratch: Scratch) {
    let forms = match linearize(state, value) {
        None => return *state = D::bottom(),
        Some(Value::Linear(linear)) => return state.assign(target, &linear),
        Some(Value::Within(forms)) => forms,
    };
    let reads_target = forms.iter().any(|form| form.linear.vars().any(|var| var == target));
    let result = if reads_target { scratch.pick(state, value, target) } else { target };
    let constraints: Vec<_> =
        forms.into_iter().flat_map(|form| confining(result - form.linear, &form.slack)).collect();
    state.forget(&[result].into());
    state.assume_all(&constraints);
    if reads_target {
        state.assign(target, &result.into());
        state.forget(&[result].into());
    }
}
