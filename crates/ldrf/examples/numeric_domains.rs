//! Octagons and polyhedra by themselves, without threads: the invariant of
//!
//! ```text
//! i := 0; sum := 0; assume(n >= 0);
//! while (i < n) { i := i + 1; if (*) { sum := sum + 1 } else { sum := sum + 3 } }
//! ```

use ldrf_core::{Bounds, DisplayWith, Numeric, Thresholds, Var};
use ldrf_domains::{Intervals, Octagon, Polyhedron};

const I: Var = Var::integer(0);
const N: Var = Var::integer(1);
const SUM: Var = Var::integer(2);

fn loop_body<D: Numeric>(head: &D) -> D {
    let mut small_step = head.clone();
    small_step.assume(&I.lt(N));
    small_step.assign(I, &(I + 1));
    let mut large_step = small_step.clone();
    small_step.assign(SUM, &(SUM + 1));
    large_step.assign(SUM, &(SUM + 3));
    small_step.join(&large_step);
    small_step
}

/// What holds after the loop, in any numeric domain.
fn after_the_loop<D: Numeric>() -> D {
    let mut head = D::from_constraints(&[I.eq(0), SUM.eq(0), N.ge(0)]);
    // One join before widening lets the relations show themselves.
    head.join(&loop_body(&head));
    let thresholds: Thresholds = [I.le(N)].into_iter().collect();
    loop {
        let next = loop_body(&head);
        if next.leq(&head) {
            break;
        }
        head.widen(&next, &thresholds);
    }
    head.assume(&I.ge(N));
    head.project(&[N, SUM].into())
}

fn main() {
    let names = |var: Var| ["i", "n", "sum"][var.index()];

    let octagon: Octagon = after_the_loop();
    println!("octagon:    {}", octagon.display_with(&names));
    assert!(octagon.entails(&SUM.ge(N)) && !octagon.entails(&SUM.le(3 * N)));

    let mut polyhedron: Polyhedron = after_the_loop();
    println!("polyhedron: {}", polyhedron.display_with(&names));
    assert_eq!(polyhedron, Polyhedron::from_constraints(&[SUM.ge(N), SUM.le(3 * N)]));
    assert_eq!(polyhedron.convert::<Octagon>(), octagon);

    // For which n can the sum be 100?
    polyhedron.assume(&SUM.eq(100));
    assert_eq!(polyhedron.bounds(&N.into()), Some(Bounds::new(34..=100)));
    println!("as a box:   {}", polyhedron.convert::<Intervals>().display_with(&names));
}

#[test]
fn runs() {
    main();
}
