//! A broken law, and the search for the smallest case that shows it.

use std::fmt;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};

use crate::Group;
use crate::whole_program::setting;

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
        let read =
            |name| setting(name).map_err(|why| self.failure(group, "the settings are valid", why));
        let asked = u32::try_from(read("LDRF_LAWS_CASES")?.unwrap_or(0)).unwrap_or(u32::MAX);
        Ok(Self {
            cases: self.cases.max(asked),
            seed: read("LDRF_LAWS_SEED")?.unwrap_or(self.seed),
        })
    }

    pub(crate) fn failure(self, group: Group, law: &str, case: String) -> Failure {
        Failure { group, law: law.to_owned(), case, seed: self.seed }
    }

    /// Runs `test` on cases from `strategy`, and shrinks the first that fails or panics.
    pub(crate) fn run<T: fmt::Debug>(
        self,
        group: Group,
        strategy: impl Strategy<Value = T>,
        test: impl Fn(&T) -> Checked,
    ) -> Result<(), Failure> {
        let trials = self.adjusted(group)?;
        let config = Config {
            cases: trials.cases,
            failure_persistence: None,
            max_shrink_iters: 4096,
            ..Config::default()
        };
        let mut seed = [group as u8; 32];
        seed[..8].copy_from_slice(&trials.seed.to_le_bytes());
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &seed);
        // The last failure is that of the smallest case. It stays `None` if that one panicked.
        let last = std::cell::Cell::new(None);
        let outcome = TestRunner::new_with_rng(config, rng).run(&strategy, |case| {
            let earlier = last.take();
            let violation = test(&case).err();
            let verdict = violation.as_ref().map(|violation| TestCaseError::fail(violation.law));
            last.set(violation.or(earlier));
            verdict.map_or(Ok(()), Err)
        });
        outcome.map_err(|error| match (error, last.take()) {
            (TestError::Fail(_, case), Some(Violation { law, details })) => {
                trials.failure(group, law, format!("{case:?}\n{details}"))
            }
            (TestError::Fail(panic, case), None) => {
                trials.failure(group, "no operation panics", format!("{case:?}\n{panic}"))
            }
            (TestError::Abort(reason), _) => {
                trials.failure(group, "the strategy yields cases", reason.to_string())
            }
        })
    }
}
