//! The figures of Mukherjee, Padon, Shoham, D'Souza and Rinetzky, "A Thread-Local Semantics and
//! Efficient Static Analyses for Race Free Programs".

use ldrf_domains::{Intervals, Octagon, Polyhedron};
use ldrf_scfg::{Analysis, RacePolicy, Recency};

use crate::proves;

const OVERVIEW: &str = "
    thread t1 { 1: acquire(m); 2: x := y; 3: x++; 4: y++; 5: assert(x = y); 6: release(m); }
    thread t2 { 8: z++; 9: assert(z = 1); 10: acquire(m); 11: assert(x = y); 12: release(m); }";

#[test]
fn valset_proves_only_line_9() {
    assert_eq!(proves::<Intervals>(Analysis::val_set(), OVERVIEW), [false, true, false]);
    assert_eq!(proves::<Octagon>(Analysis::val_set(), OVERVIEW), [false, true, false]);
}

#[test]
fn rel_proves_lines_5_and_9() {
    assert_eq!(proves::<Octagon>(Analysis::rel(), OVERVIEW), [true, true, false]);
    assert_eq!(proves::<Polyhedron>(Analysis::rel(), OVERVIEW), [true, true, false]);
}

#[test]
fn regrel_proves_all_three_with_declared_or_inferred_regions() {
    let declared = format!("region r {{ x, y }} {OVERVIEW}");
    assert_eq!(proves::<Octagon>(Analysis::reg_rel(), &declared), [true; 3]);
    assert_eq!(proves::<Octagon>(Analysis::reg_rel(), OVERVIEW), [true; 3]);
    assert_eq!(proves::<Octagon>(Analysis::default(), OVERVIEW), [true; 3]);
    assert_eq!(proves::<Octagon>(Analysis::rel(), &declared), [true, true, false]);
}

#[test]
fn recency_gives_the_upper_bound() {
    let program = "
        thread t1 { acquire(m); x++; release(m); }
        thread t2 { acquire(m); assert(x <= 1); release(m); }";
    for analysis in [Analysis::val_set(), Analysis::rel(), Analysis::reg_rel()] {
        assert_eq!(proves::<Octagon>(analysis, program), [false]);
        assert_eq!(proves::<Octagon>(analysis.with_recency(Recency::On), program), [true]);
    }
    assert_eq!(proves::<Intervals>(Analysis::default(), program), [true]);
}

#[test]
fn recency_drops_nothing_for_a_replicated_thread() {
    let program = "
        thread main { spawn(w); spawn(w); }
        spawned thread w { acquire(m); x++; assert(x <= 1); release(m); }";
    assert_eq!(proves::<Octagon>(Analysis::rel().with_recency(Recency::On), program), [false]);
    assert_eq!(proves::<Octagon>(Analysis::default(), program), [false]);
}

#[test]
fn accesses_without_a_common_lock_are_proved_on_the_users_word() {
    let program = "
        thread t1 { acquire(m); x := 1; y := 1; release(m); }
        thread t2 {
            while (p != 1) { acquire(m); p := y; release(m); }
            x := 2; p := x; assert(p != 1);
        }";
    for analysis in [Analysis::default(), Analysis::val_set(), Analysis::rel()] {
        assert_eq!(proves::<Octagon>(analysis, program), [false]);
        let trusting = analysis.with_race_policy(RacePolicy::AssumeRaceFree);
        assert_eq!(proves::<Octagon>(trusting, program), [true]);
    }
}
