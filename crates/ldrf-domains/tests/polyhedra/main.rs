//! Polyhedra against a naive exact model, and on the cases that are known to be hard.

mod budget;
mod exactness;
mod examples;
mod model;
mod random;
mod widening;
