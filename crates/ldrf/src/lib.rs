//! Proves assertions in concurrent programs by abstract interpretation.
//!
//! A [`Verifier`] tries cheap analyses first, stronger ones on what is still open, and then searches
//! for executions that fail. Data races and deadlocks go the same way.
//!
//! ```
//! use ldrf::{Verdict, Verifier, frontend::parse_ldrf};
//!
//! let program = parse_ldrf(
//!     "twice.ldrf",
//!     "thread a { acquire(m); x++; release(m); }
//!      thread b { acquire(m); x++; assert(x <= 2); assert(x = 1); release(m); }",
//! )?;
//! let report = Verifier::new().check(&program);
//! let verdicts: Vec<Verdict> = report.findings().iter().map(|found| found.verdict()).collect();
//! assert_eq!(verdicts, [Verdict::Proved, Verdict::Violated]);
//! # Ok::<(), ldrf::frontend::Error>(())
//! ```
//!
//! The crate re-exports all of [`ldrf_core`], and the other crates as [`domains`], [`scfg`],
//! [`semantics`] and [`frontend`].
//!
//! | Feature | Adds |
//! |---|---|
//! | `c` | the front end for C with pthreads |
//! | `cli` (default) | the `ldrf` command, with `c` and `reporting` |
//! | `reporting` | reports as text, JSON, SARIF and HTML, in the module `reporting` |
//! | `serde` | serialisation of domain values |

mod cause;
mod claim;
mod hazard;
mod invariants;
mod report;
#[cfg(feature = "reporting")]
pub mod reporting;
mod rung;
mod slice;
mod split;
mod verifier;

pub use cause::Cause;
pub use hazard::Hazard;
pub use invariants::{Invariant, Invariants};
pub use ldrf_core::*;
pub use ldrf_domains as domains;
pub use ldrf_frontend as frontend;
pub use ldrf_scfg as scfg;
pub use ldrf_semantics as semantics;
pub use report::{Approximation, Finding, Report, Verdict};
pub use rung::Rung;
pub use split::split_racy_statements;
pub use verifier::Verifier;
