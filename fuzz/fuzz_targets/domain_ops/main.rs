//! Sequences of operations on intervals, octagons and polyhedra, the last also as constraints alone.
//!
//! Over rationals each step is compared with Fourier-Motzkin elimination. With integers and non-linear
//! statements, concrete states follow each value and must stay inside it.

#![no_main]

#[path = "../../../crates/ldrf-laws/tests/domains/ballasted.rs"]
mod ballasted;
mod exact;
mod input;
mod model;
mod witnesses;

use ballasted::Ballasted;
use exact::Shape;
use input::Input;
use ldrf_domains::{Intervals, Octagon, Polyhedron};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((mode, rest)) = bytes.split_first() else { return };
    let input = &mut Input::new(rest);
    match mode % 8 {
        0 => exact::run::<Intervals>(input, Shape::Box),
        1 => exact::run::<Octagon>(input, Shape::Octagon),
        2 => exact::run::<Polyhedron>(input, Shape::Polyhedron),
        3 => witnesses::run::<Intervals>(input),
        4 => witnesses::run::<Octagon>(input),
        5 => witnesses::run::<Polyhedron>(input),
        6 => exact::run::<Ballasted>(input, Shape::Polyhedron),
        _ => witnesses::run::<Ballasted>(input),
    }
});
