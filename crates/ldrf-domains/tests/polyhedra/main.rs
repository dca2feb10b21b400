//! Polyhedra against a naive exact model, and on the cases that are known to be hard.

mod budget;
mod constraints_only;
mod exactness;
mod examples;
mod machine_types;
mod model;
mod random;
mod widening;
