//! Giving variables other names.

use crate::{Mix, Var};

/// A domain whose variables can be renamed, so that one value can speak of the locals of two instances
/// of a thread. A [`Numeric`](crate::Numeric) domain forwards to [`rename`](crate::Numeric::rename).
pub trait Rename: Mix {
    /// Moves what is known of the first variable of each pair to the second, all at once. Nothing is
    /// then known of a first variable, unless it is also a second one.
    ///
    /// The first variables are distinct, and so are the second. The two of a pair have the same sort.
    fn rename_vars(&mut self, pairs: &[(Var, Var)]);
}
