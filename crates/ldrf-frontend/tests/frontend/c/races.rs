//! Which accesses are left as candidates for races.
//!
//! In `cases/races.txt` each program follows a line `//// name`. The memory that may race comes after
//! a colon there.

use std::collections::BTreeSet;

use ldrf_scfg::{Candidates, DeadlockCandidate, DeadlockKind};

use super::load_as;

const PRELUDE: &str = "#include <pthread.h>
#include <stdlib.h>
#include <string.h>
int __VERIFIER_nondet_int(void);
#define ANY __VERIFIER_nondet_int()
#define WORK void *work(void *arg)
#define MAIN int main(int n, char **arguments)
#define START(argument) { pthread_t started; pthread_create(&started, 0, work, argument); }
#define MANY(argument) while (ANY) START(argument)
#define CREATE(index) pthread_create(&t[index], 0, work, 0)
#define JOIN(index) pthread_join(t[index], 0)
#define LOCK pthread_mutex_lock
#define UNLOCK pthread_mutex_unlock
";

#[test]
fn just_the_memory_that_may_race_has_candidates() {
    let mistake = |case: &str| {
        let (title, text) = case.split_once('\n').unwrap();
        let expected =
            BTreeSet::from_iter(title.split(": ").skip(1).flat_map(|memory| memory.split(", ")));
        let program = load_as("case.c", [PRELUDE, text].concat()).unwrap().into_program();
        let candidates = Candidates::of(&program);
        let found: BTreeSet<_> =
            candidates.racy_vars().map(|var| &*program.var(var).name).collect();
        (found != expected).then(|| format!("{title}: found {found:?}"))
    };
    let cases = include_str!("cases/races.txt").split("//// ").skip(1);
    let mistakes: Vec<_> = cases.filter_map(mistake).collect();
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}

#[test]
fn a_wait_is_a_deadlock_candidate_whatever_way_the_model_has_around_it() {
    let prelude = "pthread_mutex_t a, b; pthread_t t[99]; WORK { LOCK(&a); LOCK(&b); UNLOCK(&b); UNLOCK(&a); }";
    for body in [
        "LOCK(&a); for (int i = 0; i < n; i++) CREATE(i); JOIN(0); UNLOCK(&a);",
        "LOCK(&a); CREATE(0); if (ANY) pthread_detach(t[0]); else JOIN(0); UNLOCK(&a);",
        "CREATE(0); pthread_setcanceltype(1, 0); LOCK(&b); LOCK(&a); UNLOCK(&a); UNLOCK(&b); pthread_cancel(t[0]);",
        "pthread_mutexattr_t kind; pthread_mutexattr_settype(&kind, ANY); pthread_mutex_init(&a, &kind); LOCK(&a); LOCK(&a);",
    ] {
        let text = format!("{PRELUDE} {prelude} MAIN {{ {body} }}");
        let program = load_as("case.c", text).unwrap().into_program();
        let is_wait = |it: &DeadlockCandidate| {
            matches!(it.kind, DeadlockKind::Cycle | DeadlockKind::Relock(_))
        };
        assert!(Candidates::of(&program).deadlocks().iter().any(is_wait), "{body}");
    }
}

#[test]
fn main_abandons_a_lock_only_if_the_program_goes_on() {
    for (end, deadlocks) in [("return 0;", 0), ("pthread_exit(0);", 1)] {
        let work = "pthread_mutex_t m; WORK { LOCK(&m); UNLOCK(&m); }";
        let text = format!("{PRELUDE} {work} MAIN {{ START(0); LOCK(&m); {end} }}");
        let program = load_as("case.c", text).unwrap().into_program();
        assert_eq!(Candidates::of(&program).deadlocks().len(), deadlocks, "{end}");
    }
}
