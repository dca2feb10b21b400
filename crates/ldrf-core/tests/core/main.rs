//! Tests of the shared vocabulary.

mod constraints;
mod numbers;
mod procedures;
mod programs;
#[cfg(feature = "serde")]
mod stored;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
