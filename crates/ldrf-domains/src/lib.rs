//! Exact numeric abstract domains, and combinators for any domain.
//!
//! The operations are those of the traits in [`ldrf_core`]: [`Lattice`](ldrf_core::Lattice),
//! [`Mix`](ldrf_core::Mix), [`Numeric`](ldrf_core::Numeric) and [`Transfer`](ldrf_core::Transfer).
//! A value constrains a sparse set of variables, any two values combine, and a clone shares all that
//! it does not change.

mod congruences;
mod disjunction;
mod initialize;
mod intervals;
mod numeric_domain;
mod octagon;
mod per_variable;
mod polyhedra;
mod product;
mod range;
mod rename;
#[cfg(feature = "serde")]
mod stored;
mod transfer;
mod var_map;

pub use congruences::{AlignBounds, Congruence, Congruences};
pub use disjunction::Disjunction;
pub use intervals::Intervals;
pub use octagon::Octagon;
pub use per_variable::{PerVariable, ValueLattice, ValueTransfer};
pub use polyhedra::Polyhedron;
pub use product::{NoReduction, Product, Reduction};
pub use transfer::{apply_numeric, apply_numeric_backward, apply_numeric_by_cases};

pub(crate) use numeric_domain::numeric_domain;
