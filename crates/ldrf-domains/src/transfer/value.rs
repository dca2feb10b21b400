//! What is known of the value of an expression, in linear terms.

use std::ops::Bound::{Excluded, Included, Unbounded};

use ldrf_core::{Bounds, LinExpr, Number, Numeric};

use crate::range::{End, Range};

/// The most forms kept for one value; a sum has the product of its operands' numbers.
const MAX_FORMS: usize = 6;

/// Bounds longer than this are given up before they enter a product, which would otherwise double
/// their length with each `x := x * x`.
pub(crate) const MAX_BITS: u64 = 2048;

/// The value lies in `linear + slack`.
#[derive(Clone)]
pub(super) struct Form {
    pub(super) linear: LinExpr,
    pub(super) slack: Bounds,
}

#[derive(Clone)]
pub(super) enum Value {
    Linear(LinExpr),
    /// All of these hold; none at all means that nothing is known.
    Within(Vec<Form>),
}

impl Value {
    pub(super) fn within(range: Bounds) -> Self {
        match range.as_point() {
            Some(point) => Self::Linear(point.into()),
            None if range.is_all() => Self::Within(Vec::new()),
            None => Self::Within(vec![Form { linear: LinExpr::default(), slack: range }]),
        }
    }

    pub(super) fn as_constant(&self) -> Option<&Number> {
        match self {
            Self::Linear(linear) => linear.as_constant(),
            Self::Within(_) => None,
        }
    }

    pub(super) fn into_forms(self) -> Vec<Form> {
        match self {
            Self::Linear(linear) => vec![Form { linear, slack: Bounds::point(0) }],
            Self::Within(forms) => forms,
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        let (left, right) = match (self, other) {
            (Self::Linear(left), Self::Linear(right)) => return Self::Linear(left + right),
            (left, right) => (left.into_forms(), right.into_forms()),
        };
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        let sums = pairs.map(|(a, b)| Form {
            linear: a.linear.clone() + &b.linear,
            slack: a.slack.plus(&b.slack),
        });
        Self::Within(sums.filter(|sum| !sum.slack.is_all()).take(MAX_FORMS).collect())
    }

    pub(super) fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    pub(super) fn negated(self) -> Self {
        self.scaled(&Number::from(-1))
    }

    pub(super) fn scaled(self, factor: &Number) -> Self {
        match self {
            Self::Linear(linear) => Self::Linear(linear * factor),
            Self::Within(_) if factor.is_zero() => Self::Linear(LinExpr::default()),
            Self::Within(forms) => {
                let scale = |form: Form| Form {
                    linear: form.linear * factor,
                    slack: form.slack.scaled(factor),
                };
                Self::Within(forms.into_iter().map(scale).collect())
            }
        }
    }

    /// Adds that the value lies in `other + slack`.
    pub(super) fn near(self, other: &Self, slack: Bounds) -> Self {
        let Self::Within(mut forms) = self else { return self };
        match other.clone().plus(Self::within(slack)) {
            Self::Within(more) => forms.extend(more),
            exact => return exact,
        }
        forms.truncate(MAX_FORMS);
        Self::Within(forms)
    }

    pub(super) fn at_most(self, other: &Self) -> Self {
        self.near(other, Bounds::new(..=0))
    }

    pub(super) fn at_least(self, other: &Self) -> Self {
        self.near(other, Bounds::new(0..))
    }

    /// Its range in `state`, or `None` if it has no value there.
    pub(super) fn range(&self, state: &impl Numeric) -> Option<Bounds> {
        let range_of = |linear: &LinExpr| match linear.as_constant() {
            Some(constant) => Some(Bounds::point(constant)),
            None => state.bounds(linear),
        };
        match self {
            Self::Linear(linear) => range_of(linear),
            Self::Within(forms) => forms.iter().try_fold(Bounds::ALL, |range, form| {
                range.intersection(&range_of(&form.linear)?.plus(&form.slack))
            }),
        }
    }
}

/// `range`, with each end longer than [`MAX_BITS`] moved outwards to 0 or to infinity.
pub(super) fn shortened(range: Bounds) -> Bounds {
    let shorten =
        |end: End<'_>, zero_is_outwards: fn(&Number) -> bool| match end {
            Included(value) | Excluded(value) if value.bits() > MAX_BITS => {
                if zero_is_outwards(value) { Excluded(Number::ZERO) } else { Unbounded }
            }
            end => end.cloned(),
        };
    Bounds::between(
        shorten(range.lower(), Number::is_positive),
        shorten(range.upper(), Number::is_negative),
    )
}
