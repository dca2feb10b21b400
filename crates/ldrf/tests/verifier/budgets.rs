//! How work is limited and divided, and what reports say of it.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering};

use ldrf::Verdict::{Proved, Unknown};
use ldrf::domains::{Intervals, Octagon};
use ldrf::scfg::Declined;
use ldrf::{Change, DisplayWith, Lattice, Mix, Names, Rung, Stmt, Transfer, Var, Verifier};

use crate::{parse, verdicts};

/// Counts its statements, says that each was costly, and knows nothing.
#[derive(Clone)]
struct Costly(bool);

static STATEMENTS: AtomicU64 = AtomicU64::new(0);
const COST: u64 = 1000;

impl Lattice for Costly {
    fn bottom() -> Self {
        Self(false)
    }

    fn top() -> Self {
        Self(true)
    }

    fn leq(&self, other: &Self) -> bool {
        self.0 <= other.0
    }

    fn join(&mut self, other: &Self) -> Change {
        Change::when(other.0 && !std::mem::replace(&mut self.0, true))
    }

    fn effort() -> u64 {
        COST * STATEMENTS.load(Ordering::Relaxed)
    }
}

impl Transfer<Stmt> for Costly {
    fn apply(&mut self, _: &Stmt) {
        STATEMENTS.fetch_add(1, Ordering::Relaxed);
    }
}

impl Mix for Costly {
    fn retain(&mut self, _: impl Fn(Var) -> bool) {}

    fn meet(&mut self, other: &Self) {
        self.0 &= other.0;
    }
}

impl DisplayWith for Costly {
    fn fmt_with(&self, _: &dyn Names, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.0)
    }
}

#[test]
fn a_whole_ladder_does_the_work_of_a_few_rungs() {
    let program = parse(&format!("thread t {{ {} check(x == 0); }}", "x++;".repeat(300)));
    let (ladder, budget) = (vec![Rung::new::<Costly>("costly"); 40], 100 * COST);
    let verifier = Verifier::new().with_ladder(ladder).with_search_budget(0);
    let report = verifier.with_analysis_budget(budget).check(&program);
    assert_eq!(report.over_budget().len(), 40);
    assert!((3 * budget..6 * budget).contains(&Costly::effort()), "{}", Costly::effort());
}

#[test]
fn the_report_is_the_same_on_any_number_of_threads() {
    let slice = |i: usize| {
        let steps = format!("x{i}++; y{i}++;").repeat(1 + i * 7 % 12);
        format!("thread t{i} {{ while (*) {{ {steps} }} check(x{i} == y{i}); }}")
    };
    let program = parse(&String::from_iter((0..12).map(slice)));
    let ladder = [Rung::new::<Intervals>("intervals"), Rung::new::<Octagon>("octagons")];
    let mut proved = Vec::new();
    for budget in (500..14_000).step_by(500) {
        let verifier = Verifier::new().with_ladder(ladder.clone()).with_search_budget(0);
        let [alone, together] = [1, 5].map(|threads| {
            let verifier = verifier.clone().with_threads(NonZeroUsize::new(threads).unwrap());
            verifier.with_analysis_budget(budget).check(&program)
        });
        assert_eq!(alone.findings(), together.findings());
        assert_eq!(alone.over_budget(), together.over_budget());
        proved.push(alone.count(Proved));
    }
    assert!(proved.iter().any(|count| (1..12).contains(count)), "{proved:?}");
}

#[test]
fn a_rung_that_declines_says_why() {
    let program = parse(
        "procedure f() { if (*) { x++; f(); } }
         thread a { f(); } thread b { check(x <= 1); }",
    );
    let ladder = [Rung::pairs::<Octagon>("pairs")];
    let report = Verifier::new().with_ladder(ladder).with_search_budget(0).check(&program);
    assert_eq!(verdicts(&report), [Unknown]);
    assert_eq!(report.declined(), [("pairs".to_owned(), Declined::Calls)]);
    assert!(report.over_budget().is_empty());
}
