//! Octagons against naive exact models, and examples of what they must find.

mod examples;
mod integers;
mod large;
mod random;
mod rationals;
mod widening;
