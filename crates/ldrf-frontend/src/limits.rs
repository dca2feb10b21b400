//! The sizes past which input is refused.

/// The size of a source file, in bytes.
pub const FILE_BYTES: usize = 16 << 20;

/// The depth to which blocks, parentheses and calls may be nested. A chain of `else if` is flat.
pub const NESTING: usize = 256;

/// The number of steps in a program, after calls are inlined.
pub const STEPS: usize = 1_000_000;

/// The number of digits in a number.
pub const DIGITS: usize = 1_000;

/// The number of operators in a program, after calls are inlined.
pub const OPERATORS: usize = 3_000_000;
