//! Front ends that turn C with pthreads and a small concurrent language into ldrf programs.
//!
//! A [`Loader`] reads a `.ldrf`, `.c` or `.i` file, or links the files of a C project;
//! [`parse_ldrf`] reads the `.ldrf` language from a
//! string, and [`print_ldrf`] writes it. Input that cannot be read, or that passes one of the [`limits`], gives an [`Error`] with
//! its cause and place.
//!
//! ```
//! let program = ldrf_frontend::parse_ldrf(
//!     "counter.ldrf",
//!     "thread worker { acquire(m); x++; assert(x = 1); release(m); }",
//! )?;
//! assert_eq!(program.assertions().len(), 1);
//! # Ok::<(), ldrf_frontend::Error>(())
//! ```

#[cfg(feature = "c")]
mod c;
mod error;
#[cfg(feature = "c")]
mod ir;
mod language;
pub mod limits;
mod loader;
#[cfg(feature = "c")]
mod passes;
mod stack;
mod text;
mod translation;

pub use error::Error;
pub use language::{parse_ldrf, print_ldrf};
pub use loader::{Loaded, Loader};
pub use translation::Pass;
