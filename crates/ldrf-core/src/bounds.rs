//! The range of a numeric quantity.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use crate::Number;

/// A range of numbers whose ends may be included, excluded or absent.
///
/// ```
/// use ldrf_core::{Bounds, Number};
///
/// let bounds = Bounds::new(0..10);
/// assert_eq!(bounds.to_string(), "[0, 10)");
/// assert_eq!(bounds.integers(), Bounds::new(0..=9));
/// assert!(Bounds::new(3..).contains(&Number::from(7)));
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bounds {
    lower: Bound<Number>,
    upper: Bound<Number>,
}

impl Bounds {
    /// Every number.
    pub const ALL: Self = Self { lower: Bound::Unbounded, upper: Bound::Unbounded };

    /// The numbers in a range such as `0..=9` or `1..`.
    pub fn new<N: Clone + Into<Number>>(range: impl RangeBounds<N>) -> Self {
        let end = |bound: Bound<&N>| bound.cloned().map(Into::into);
        Self::between(end(range.start_bound()), end(range.end_bound()))
    }

    /// The numbers between two ends.
    #[inline]
    pub fn between(lower: Bound<Number>, upper: Bound<Number>) -> Self {
        Self { lower, upper }
    }

    /// The numbers between two included ends, where `None` is no end.
    #[inline]
    pub fn closed(lower: Option<Number>, upper: Option<Number>) -> Self {
        let end = |end: Option<Number>| end.map_or(Bound::Unbounded, Bound::Included);
        Self::between(end(lower), end(upper))
    }

    /// One number.
    pub fn point(value: impl Into<Number>) -> Self {
        let value = value.into();
        Self::closed(Some(value.clone()), Some(value))
    }

    /// The lower end.
    #[inline]
    pub fn lower(&self) -> Bound<&Number> {
        self.lower.as_ref()
    }

    /// The upper end.
    #[inline]
    pub fn upper(&self) -> Bound<&Number> {
        self.upper.as_ref()
    }

    /// The number at the lower end, included or not.
    #[inline]
    pub fn infimum(&self) -> Option<&Number> {
        value_at(&self.lower)
    }

    /// The number at the upper end, included or not.
    #[inline]
    pub fn supremum(&self) -> Option<&Number> {
        value_at(&self.upper)
    }

    /// The only member, if there is exactly one.
    pub fn as_point(&self) -> Option<&Number> {
        match (&self.lower, &self.upper) {
            (Bound::Included(lower), Bound::Included(upper)) if lower == upper => Some(lower),
            _ => None,
        }
    }

    /// Whether `value` is a member.
    pub fn contains(&self, value: &Number) -> bool {
        (self.lower(), self.upper()).contains(value)
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        let ends = self.infimum().zip(self.supremum());
        ends.is_some_and(|(lower, upper)| lower >= upper) && self.as_point().is_none()
    }

    /// The tightest bounds on its integer members; both ends are included or absent.
    pub fn integers(&self) -> Self {
        let lower = match &self.lower {
            Bound::Excluded(end) => Some(end.floor() + Number::ONE),
            end => value_at(end).map(Number::ceil),
        };
        let upper = match &self.upper {
            Bound::Excluded(end) => Some(end.ceil() - Number::ONE),
            end => value_at(end).map(Number::floor),
        };
        Self::closed(lower, upper)
    }
}

#[inline]
fn value_at(end: &Bound<Number>) -> Option<&Number> {
    match end {
        Bound::Included(value) | Bound::Excluded(value) => Some(value),
        Bound::Unbounded => None,
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.lower {
            Bound::Included(end) => write!(f, "[{end}, ")?,
            Bound::Excluded(end) => write!(f, "({end}, ")?,
            Bound::Unbounded => f.write_str("(-inf, ")?,
        }
        match &self.upper {
            Bound::Included(end) => write!(f, "{end}]"),
            Bound::Excluded(end) => write!(f, "{end})"),
            Bound::Unbounded => f.write_str("+inf)"),
        }
    }
}

impl fmt::Debug for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
