//! The register machine.

use std::fmt;

use ldrf_core::{Bounds, Numeric, Thresholds};

use crate::trace::{Operation, Register, Step, Trace};

/// The result of a query. It prints as a line of an answers file.
#[derive(Debug, PartialEq, Eq)]
pub enum Answer {
    /// Of `leq` or `empty`.
    Truth(bool),
    /// Of `bounds`; `None` if the value is empty.
    Bounds(Option<Bounds>),
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truth(truth) => write!(f, "{}", u8::from(*truth)),
            Self::Bounds(None) => f.write_str("empty"),
            Self::Bounds(Some(bounds)) => {
                match bounds.infimum() {
                    Some(lower) => write!(f, "{lower} ")?,
                    None => f.write_str("-inf ")?,
                }
                match bounds.supremum() {
                    Some(upper) => write!(f, "{upper}"),
                    None => f.write_str("+inf"),
                }
            }
        }
    }
}

impl Trace {
    /// Runs the trace in domain `D`, and gives `report` the answer to each query.
    pub fn replay<D: Numeric>(&self, mut report: impl FnMut(Answer)) {
        let mut values = vec![D::top(); self.registers];
        for Step { register: Register(first), operation } in &self.steps {
            let value = &mut values[*first];
            match operation {
                Operation::Top => *value = D::top(),
                Operation::Assume(constraints) => value.assume_all(constraints),
                Operation::Assign(target, expr) => value.assign(*target, expr),
                Operation::Forget(vars) => value.forget(vars),
                Operation::Empty => report(Answer::Truth(value.is_bottom())),
                Operation::Bounds(expr) => report(Answer::Bounds(value.bounds(expr))),
                Operation::Copy(source) => values[*first] = values[source.0].clone(),
                Operation::Leq(other) => {
                    report(Answer::Truth(values[*first].leq(&values[other.0])));
                }
                Operation::Join(other) => {
                    let (value, other) = pair(&mut values, *first, *other);
                    value.join(other);
                }
                Operation::Meet(other) => {
                    let (value, other) = pair(&mut values, *first, *other);
                    value.meet(other);
                }
                Operation::Widen(old, newer) => {
                    let mut widened = values[old.0].clone();
                    widened.widen(&values[newer.0], &Thresholds::NONE);
                    values[*first] = widened;
                }
            }
        }
    }
}

fn pair<D>(values: &mut [D], first: usize, second: Register) -> (&mut D, &D) {
    let [first, second] =
        values.get_disjoint_mut([first, second.0]).expect("the parser checks registers");
    (first, second)
}
