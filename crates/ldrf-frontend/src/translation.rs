//! What the translation of a program is told, and what it gives.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use ldrf_core::Program;

/// What the passes after parsing need to know besides the source.
#[derive(Clone, Debug, Default)]
#[allow(dead_code)]
pub(crate) struct Options {
    /// The functions that any number of threads may call.
    pub entries: Vec<String>,
    pub models: Vec<ModelFile>,
    pub deadline: Option<Instant>,
    pub interrupt: Option<Interrupt>,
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

/// A file that describes library functions.
#[derive(Clone, Debug)]
#[allow(dead_code)]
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
