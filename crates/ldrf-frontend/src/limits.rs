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

/// The depth of a C expression, and of statements and expressions together after calls are inlined.
pub const INLINED_NESTING: usize = 2_048;

/// The number of passes over a C program in which the targets of its pointers must settle. After half
/// of them, pointers in variables are taken as unknown, which settles them at once.
pub const PASSES: usize = 32;
