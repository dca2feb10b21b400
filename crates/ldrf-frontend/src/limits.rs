//! The sizes past which input is refused.

/// The size of a source file, in bytes.
pub const FILE_BYTES: usize = 16 << 20;

/// The depth to which blocks, parentheses and calls may be nested. A chain of `else if` is flat.
pub const NESTING: usize = 256;

/// The number of steps in a `.ldrf` program, and of the values that the ranges and copies in the
/// initialisers of a C file stand for.
pub const STEPS: usize = 1_000_000;

/// The number of digits in a number.
pub const DIGITS: usize = 1_000;

/// The number of operators in a program.
pub const OPERATORS: usize = 3_000_000;

/// The size of the preprocessor's output, in bytes.
pub const PREPROCESSED_BYTES: usize = 32 << 20;

/// The size of the preprocessor's output for all files of a linked program, in bytes.
pub const LINKED_BYTES: usize = 512 << 20;

/// The processor time that the preprocessor may take, in milliseconds. It gets a further second for
/// each MiB of the source file.
pub const PREPROCESSOR_MILLISECONDS: u64 = 700;

/// The memory that the preprocessor may take, in bytes.
pub const PREPROCESSOR_BYTES: usize = 512 << 20;

/// The number of tokens in a file of preprocessed C.
pub const TOKENS: usize = 5_000_000;

/// The depth of a C expression.
pub const INLINED_NESTING: usize = 2_048;

/// No input is refused for this: the targets of C pointers are found in one pass.
pub const PASSES: usize = 32;
