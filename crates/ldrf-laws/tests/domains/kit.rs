//! What the laws do about faults that lie outside a domain's results.

use std::cell::Cell;
use std::process::Command;

use ldrf_core::{Number, Statement, Stmt, Transfer, Var, VarSet};
use ldrf_domains::Intervals;
use ldrf_laws::{Group, Laws, satisfies};
use ldrf_semantics::{Choices, Concrete, Env, Outcome};
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Copy, PartialEq)]
enum Omission {
    None,
    TheTest,
    TheTargetThatMayStay,
    TheWrite,
}

thread_local! {
    static OMISSION: Cell<Omission> = const { Cell::new(Omission::None) };
}

/// Adds 1 to `from` and stores that, if `test` is 0.
#[derive(Clone, Debug)]
struct MoveIfZero {
    test: Var,
    from: Var,
    to: Var,
}

impl Statement for MoveIfZero {
    fn reads(&self) -> VarSet {
        match OMISSION.get() {
            Omission::TheTest => [self.from, self.to].into(),
            Omission::TheTargetThatMayStay => [self.from, self.test].into(),
            _ => [self.test, self.from, self.to].into(),
        }
    }

    fn writes(&self) -> VarSet {
        if OMISSION.get() == Omission::TheWrite { VarSet::new() } else { [self.to].into() }
    }
}

impl Concrete for MoveIfZero {
    type Value = Number;

    fn execute(&self, env: &mut Env<Number>, _: &mut Choices) -> Outcome {
        if env.get(self.test).is_zero() {
            env.set(self.to, env.get(self.from) + Number::ONE);
        }
        Outcome::Done
    }
}

impl Transfer<MoveIfZero> for Intervals {
    fn apply(&mut self, statement: &MoveIfZero) {
        let skipped = self.clone();
        self.apply(&Stmt::assign(statement.to, statement.from + 1));
        ldrf_core::Lattice::join(self, &skipped);
    }
}

#[test]
fn a_wrong_footprint_is_blamed_on_the_statement() {
    let moves = |vars: &[Var]| {
        [(); 3].map(|()| select(vars.to_vec())).prop_map(|[test, from, to]| MoveIfZero {
            test,
            from,
            to,
        })
    };
    let law = |omission| {
        OMISSION.set(omission);
        let failure = Laws::new(moves, satisfies::<Intervals>).with_cases(32).run().err()?;
        assert_eq!(failure.group(), Group::Footprint, "{failure}");
        assert!(failure.case().starts_with("MoveIfZero"), "{failure}");
        failure.law().split(' ').next().map(str::to_owned)
    };
    assert_eq!(law(Omission::None), None);
    assert_eq!(law(Omission::TheTest).as_deref(), Some("reads"));
    assert_eq!(law(Omission::TheTargetThatMayStay).as_deref(), Some("reads"));
    assert_eq!(law(Omission::TheWrite).as_deref(), Some("writes"));
}

/// It runs itself again as the process that hangs.
#[test]
fn a_case_that_never_returns_is_printed_and_ends_the_process() {
    if std::env::var_os("HANG").is_some() {
        let hang = |_: &Intervals, _: &Env<Number>| loop {
            std::thread::park();
        };
        return Laws::numeric(hang).check();
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.arg("a_case_that_never_returns").env("HANG", "1").env("LDRF_LAWS_PATIENCE", "1");
    let output = child.output().unwrap();
    let report = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(101));
    assert!(
        report.contains("every operation ends") && report.contains("a is built by"),
        "{report}"
    );
}
