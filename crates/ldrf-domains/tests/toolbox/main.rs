//! What all domains and combinators offer, through the public API.

use std::fmt::Debug;

use ldrf_core::{Constraint, Lattice, Number, Numeric, Stmt, Thresholds, Transfer, Var};

/// Makes a test of each named generic function for each of the domains.
macro_rules! for_domains {
    ($($module:ident: $domain:ty),* ; $tests:tt) => {$(
        for_domains!(@module $module $domain, $tests);
    )*};
    (@module $module:ident $domain:ty, [$($test:ident),* $(,)?]) => {
        mod $module {
            $(#[test]
            fn $test() {
                super::$test::<$domain>();
            })*
        }
    };
}

mod budget;
mod combinators;
mod faults;
mod intervals;
mod operations;
mod own_statements;
mod statements;
#[cfg(feature = "serde")]
mod stored;

trait Domain: Numeric + Transfer<Stmt> + Debug + PartialEq + Send + Sync {}
impl<D: Numeric + Transfer<Stmt> + Debug + PartialEq + Send + Sync> Domain for D {}

const X: Var = Var::integer(0);
const Y: Var = Var::integer(1);
const Z: Var = Var::integer(2);
const P: Var = Var::rational(3);
const Q: Var = Var::rational(4);

fn of<D: Numeric>(constraints: &[Constraint]) -> D {
    D::from_constraints(constraints)
}

fn changed<D: Clone, T>(value: &D, change: impl FnOnce(&mut D) -> T) -> D {
    let mut value = value.clone();
    change(&mut value);
    value
}

fn after<D: Transfer<Stmt>>(value: &D, statements: &[Stmt]) -> D {
    changed(value, |value| statements.iter().for_each(|statement| value.apply(statement)))
}

fn joined<D: Lattice>(values: impl IntoIterator<Item = D>) -> D {
    values.into_iter().fold(D::bottom(), |all, next| changed(&all, |all| all.join(&next)))
}

fn fraction(numerator: i64, denominator: i64) -> Number {
    Number::fraction(numerator, denominator).unwrap()
}

/// Whether `value` may have a state with these values.
fn admits<D: Numeric>(value: &D, point: &[(Var, Number)]) -> bool {
    let equalities: Vec<_> = point.iter().map(|(var, number)| (*var).eq(number)).collect();
    !changed(value, |value| value.assume_all(&equalities)).is_bottom()
}

/// Widens `start` by each of `paths` until none adds anything, in at most 100 rounds.
fn invariant<D: Domain>(start: &D, paths: &[&[Stmt]], thresholds: &Thresholds) -> D {
    let mut head = start.clone();
    for _ in 0..100 {
        let next = joined(paths.iter().map(|path| after(&head, path)));
        if next.leq(&head) {
            return head;
        }
        head.widen(&next, thresholds);
    }
    panic!("still growing at {head:?}");
}
