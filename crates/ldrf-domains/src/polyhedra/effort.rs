//! The steps that conversions have taken on this thread. The size of its operands says little about the
//! cost of a hull, so a solver's budget counts these too.

use std::cell::Cell;

/// So many steps take about as long as one unit of weight.
const STEPS_PER_UNIT: u64 = 128;

thread_local! {
    static UNITS: Cell<u64> = const { Cell::new(0) };
}

/// Each amount is rounded by itself, so that what an operation adds does not depend on earlier ones.
#[inline]
pub(super) fn add(steps: usize) {
    UNITS.set(UNITS.get().wrapping_add((steps as u64 + STEPS_PER_UNIT / 2) / STEPS_PER_UNIT));
}

pub(super) fn so_far() -> u64 {
    UNITS.get()
}
