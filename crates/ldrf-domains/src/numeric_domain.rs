//! The trait implementations that every convex numeric domain gets from its `Numeric` one.

/// Implements `Transfer`, `DisplayWith`, `Display`, `Debug`, `PartialEq`, `Eq` and serde for a
/// type whose `constraints` describe it exactly. `restore` reads them back, if `from_constraints` may not.
macro_rules! numeric_domain {
    ($type:ty) => {
        $crate::numeric_domain!($type, <$type>::from_constraints);
    };
    ($type:ty, $restore:expr) => {
        const _: () = {
            use ::ldrf_core::{DisplayWith, Lattice, Names, Numeric, Stmt, ToStmt, Transfer};
            use ::ldrf_core::{Unnamed, Var};
            use ::std::fmt;
            use $crate::transfer::{self, Scratch};

            // Not generic, so that the transfer functions are compiled once, here.
            impl $type {
                fn apply_stmt(&mut self, statement: &Stmt) {
                    transfer::apply(self, statement, Scratch::Remote);
                }

                fn apply_stmt_by_cases(&self, statement: &Stmt, cases: &mut Vec<Self>) {
                    transfer::apply_by_cases(self, statement, Scratch::Remote, cases);
                }

                fn apply_stmt_backward(&mut self, statement: &Stmt) {
                    transfer::apply_backward(self, statement, Scratch::Remote);
                }
            }

            impl<S: ToStmt> Transfer<S> for $type {
                fn apply(&mut self, statement: &S) {
                    self.apply_stmt(&statement.as_stmt());
                }

                fn initialize(&mut self, var: Var) {
                    self.assign(var, &0.into());
                }

                fn apply_by_cases(&self, statement: &S, cases: &mut Vec<Self>) {
                    self.apply_stmt_by_cases(&statement.as_stmt(), cases);
                }

                fn apply_backward(&mut self, statement: &S) {
                    self.apply_stmt_backward(&statement.as_stmt());
                }
            }

            impl DisplayWith for $type {
                fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    self.constraints().fmt_with(names, f)
                }
            }

            impl fmt::Display for $type {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    self.fmt_with(&Unnamed, f)
                }
            }

            impl fmt::Debug for $type {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    self.fmt_with(&Unnamed, f)
                }
            }

            /// By meaning: each contains the other.
            impl PartialEq for $type {
                fn eq(&self, other: &Self) -> bool {
                    self.equivalent(other)
                }
            }

            impl Eq for $type {}

            #[cfg(feature = "serde")]
            impl ::serde::Serialize for $type {
                fn serialize<S: ::serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                    $crate::stored::Convex::of(self).serialize(to)
                }
            }

            #[cfg(feature = "serde")]
            impl<'de> ::serde::Deserialize<'de> for $type {
                fn deserialize<D: ::serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    $crate::stored::Convex::deserialize(from).map(|stored| stored.restore($restore))
                }
            }
        };
    };
}
pub(crate) use numeric_domain;
