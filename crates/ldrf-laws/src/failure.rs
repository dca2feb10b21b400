//! A broken law, and the settings of the run that found it.

use std::fmt;

use crate::Group;

/// A chain that still moves after this many steps is taken never to settle.
pub(crate) const MAX_STEPS: usize = 300;

/// A law that does not hold, with the smallest case found. It prints as a report.
#[derive(Clone, PartialEq, Eq)]
pub struct Failure {
    group: Group,
    law: String,
    case: String,
    seed: u64,
}

impl Failure {
    /// The group of the law.
    pub fn group(&self) -> Group {
        self.group
    }

    /// What should have held, such as `the join keeps every state`.
    pub fn law(&self) -> &str {
        &self.law
    }

    /// The smallest case found, as text.
    pub fn case(&self) -> &str {
        &self.case
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "law broken: {} (group {:?}, seed {})", self.law, self.group, self.seed)?;
        self.case.lines().try_for_each(|line| writeln!(f, "  {line}"))
    }
}

/// The same as `Display`, so that `unwrap` prints the report.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}

/// A law that one case breaks, and how.
pub(crate) struct Violation {
    pub(crate) law: &'static str,
    pub(crate) details: String,
}

pub(crate) type Checked = Result<(), Violation>;

/// Returns a [`Violation`] of the named law unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $law:expr) => {
        ensure!($holds, $law, "")
    };
    ($holds:expr, $law:expr, $($details:tt)+) => {
        if !$holds {
            return Err($crate::failure::Violation { law: $law, details: format!($($details)+) });
        }
    };
}
pub(crate) use ensure;

/// How many cases to try, and which.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trials {
    pub(crate) cases: u32,
    pub(crate) seed: u64,
}

impl Trials {
    /// With what the environment asks for.
    pub(crate) fn adjusted(self, group: Group) -> Result<Self, Failure> {
        let read = |name| setting(name).map_err(|why| self.bad_setting(group, why));
        let asked = u32::try_from(read("LDRF_LAWS_CASES")?.unwrap_or(0)).unwrap_or(u32::MAX);
        Ok(Self {
            cases: self.cases.max(asked),
            seed: read("LDRF_LAWS_SEED")?.unwrap_or(self.seed),
        })
    }

    pub(crate) fn failure(self, group: Group, law: &str, case: String) -> Failure {
        Failure { group, law: law.to_owned(), case, seed: self.seed }
    }

    pub(crate) fn bad_setting(self, group: Group, why: String) -> Failure {
        self.failure(group, "the settings are valid", why)
    }
}

/// A number in the environment.
pub(crate) fn setting(name: &str) -> Result<Option<u64>, String> {
    let Some(text) = std::env::var_os(name) else { return Ok(None) };
    let number = text.to_str().and_then(|text| text.parse().ok());
    number.map(Some).ok_or_else(|| format!("{name} must be a whole number, but it is {text:?}"))
}

pub(crate) fn panic_message(panic: &(dyn std::any::Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
