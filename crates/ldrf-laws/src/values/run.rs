//! Running the laws on many cases, and shrinking the one that breaks the earliest.

use std::panic::{AssertUnwindSafe, catch_unwind};

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::{Case, Law, Scene, Stage, Suite, Tested};
use crate::erased::{Domain, Operations};
use crate::failure::{Trials, Violation, panic_message};
use crate::watchdog::Watchdog;
use crate::{Failure, Group};

/// Shrinking ends after this many attempts, or operations of the domain.
const MAX_ATTEMPTS: usize = 4096;
const MAX_SHRINKING_WORK: u64 = 100_000;
/// A chain that does not settle is long, and its numbers are often large.
const MAX_SHRINKING_WORK_ON_CHAINS: u64 = 20_000;

struct Run<'a, S: Tested> {
    suite: &'a Suite<S>,
    domain: &'a Domain<'a, S>,
    watchdog: Watchdog,
}

impl<S: Tested> Suite<S> {
    /// Runs the laws of `groups`. A law gets the same cases whichever others run.
    pub(crate) fn run(
        &self,
        operations: &dyn Operations<S>,
        groups: &[Group],
        trials: Trials,
    ) -> Result<(), Failure> {
        let mut laws: Vec<_> =
            self.laws.iter().copied().filter(|it| groups.contains(&it.1)).collect();
        laws.sort_by_key(|(stage, ..)| *stage);
        let Some(&(_, first, _)) = laws.first() else { return Ok(()) };
        let trials = trials.adjusted(first)?;
        let watchdog = Watchdog::start().map_err(|why| trials.bad_setting(first, why))?;
        let run = Run { suite: self, domain: &Domain::new(operations), watchdog };
        let strategies = Vec::from_iter(self.palettes.iter().map(Case::strategy));
        let random = TestRng::from_seed(RngAlgorithm::ChaCha, &trials.seed.to_le_bytes().repeat(4));
        let mut runner = TestRunner::new_with_rng(Config::default(), random);

        let mut broken = None;
        for strategy in strategies.iter().cycle().take(trials.cases as usize) {
            let tree = strategy.new_tree(&mut runner).map_err(|reason| {
                trials.failure(first, "the strategy yields cases", reason.to_string())
            })?;
            if let Some((position, violation)) = run.first_broken(tree.current(), &laws) {
                let law @ (stage, ..) = laws[position];
                broken = Some((law, tree, violation));
                // A later case may still break a law of an earlier stage, and that is the cause.
                laws.retain(|(other, ..)| *other < stage);
            }
            if laws.is_empty() {
                break;
            }
        }
        let Some((law, tree, violation)) = broken else { return Ok(()) };
        let Violation { law: name, details } = run.shrink(tree, law, violation);
        Err(trials.failure(law.1, name, details))
    }
}

impl<S: Tested> Run<'_, S> {
    /// The position of the first of `laws` that `case` breaks.
    fn first_broken(&self, mut case: Case<S>, laws: &[Law<S>]) -> Option<(usize, Violation)> {
        self.watchdog.watch(format!("{case:?}"));
        let mut position = 0;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            (self.suite.aim)(&mut case, self.domain);
            let scene = Scene::new(self.suite, self.domain, &case);
            laws.iter().try_for_each(|(_, _, law)| scene.check(*law).map(|()| position += 1))
        }));
        let violation = outcome.unwrap_or_else(|panic| {
            let details = format!("{case:?}\nit panicked: {}", panic_message(&*panic));
            Err(Violation { law: "no operation panics", details })
        });
        violation.err().map(|violation| (position, violation))
    }

    fn shrink(
        &self,
        mut tree: impl ValueTree<Value = Case<S>>,
        law: Law<S>,
        mut smallest: Violation,
    ) -> Violation {
        let is_chain = law.0 == Stage::Chains;
        let allowance = if is_chain { MAX_SHRINKING_WORK_ON_CHAINS } else { MAX_SHRINKING_WORK };
        let limit = self.domain.work.get() + allowance;
        let mut has_candidate = tree.simplify();
        for _ in 0..MAX_ATTEMPTS {
            if !has_candidate || self.domain.work.get() > limit {
                break;
            }
            has_candidate = match self.first_broken(tree.current(), &[law]) {
                Some((_, simpler)) if simpler.law == smallest.law => {
                    smallest = simpler;
                    tree.simplify()
                }
                _ => tree.complicate(),
            };
        }
        smallest
    }
}
