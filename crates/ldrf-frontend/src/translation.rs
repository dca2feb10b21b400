//! What the translation of a program is told, and what it gives.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use ldrf_core::Program;

/// What the passes after parsing need to know besides the source.
#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "c"), allow(dead_code))]
pub(crate) struct Options {
    /// The functions that any number of threads may call.
    pub entries: Vec<String>,
    pub models: Vec<ModelFile>,
    pub deadline: Option<Instant>,
    pub interrupt: Option<Interrupt>,
    /// The pass whose result is wanted as text, instead of a program.
    pub printed: Option<Pass>,
}

impl Options {
    /// Whether reading is to end now. A pass that sees this returns any error: the loader replaces it.
    /// It costs about as much as reading the clock.
    #[cfg_attr(not(feature = "c"), allow(dead_code))]
    pub(crate) fn should_stop(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
            || self.interrupt.as_ref().is_some_and(|interrupt| interrupt.0())
    }
}

#[cfg(feature = "c")]
impl Options {
    pub(crate) fn check(&self) -> Result<(), Stop> {
        if self.should_stop() { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Says whether to go on, now that `pass` has given `result`.
    pub(crate) fn after(&self, pass: Pass, result: &dyn fmt::Display) -> Result<(), Stop> {
        if self.printed == Some(pass) {
            Err(Stop::Printed(result.to_string()))
        } else {
            self.check()
        }
    }
}

/// Why the passes end without a program.
#[cfg(feature = "c")]
#[derive(Debug)]
pub(crate) enum Stop {
    Refused(crate::ir::Pos, String),
    Interrupted,
    Printed(String),
}

/// A pass of the translation, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pass {
    /// Gives one syntax tree for all files, with every conversion and offset spelled out.
    Parse,
    /// Gives each function as a graph of loads, stores, arithmetic and calls.
    Simplify,
    /// Replaces the calls of functions that are only declared.
    Library,
    /// Makes every call direct.
    Resolve,
    /// Inlines calls and unrolls small loops, within a budget.
    Inline,
    /// Finds what each value may point to.
    Pointers,
    /// Divides memory into cells.
    Cells,
    /// Finds the accesses that may race, and what guards them.
    Accesses,
    /// Gives steps on variables.
    Emit,
    /// Removes the steps that are not needed, and gives the program.
    Tidy,
}

/// A file that describes library functions.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "c"), allow(dead_code))]
pub(crate) struct ModelFile {
    pub name: String,
    pub text: String,
}

/// Says when the user wants reading to end.
#[derive(Clone)]
pub(crate) struct Interrupt(pub Arc<dyn Fn() -> bool + Send + Sync>);

// It is only ever called, and this keeps a loader usable across `catch_unwind`.
impl std::panic::UnwindSafe for Interrupt {}
impl std::panic::RefUnwindSafe for Interrupt {}

impl fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Interrupt")
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Translation {
    pub program: Program,
    /// What verdicts assume, each as a phrase that can follow "assuming".
    pub assumptions: Vec<String>,
    /// The functions that are called, and have neither a body nor a model.
    pub unknown_functions: Vec<String>,
}
