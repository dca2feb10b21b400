//! The laws on a statement type and a domain that are not numeric.

use std::collections::BTreeSet;

use ldrf_core::{Change, Lattice, Mix, Statement, Transfer, Var, VarSet};
use ldrf_laws::{ProgramFailure, ProgramLaws, Programs};
use ldrf_scfg::Solver;
use ldrf_semantics::{Choices, Concrete, Env, Outcome};
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Debug)]
enum Op {
    Taint(Var),
    Wash(Var),
    Copy(Var, Var),
}

impl Statement for Op {
    fn reads(&self) -> VarSet {
        if let Self::Copy(_, source) = self { [*source].into() } else { VarSet::new() }
    }

    fn writes(&self) -> VarSet {
        let (Self::Taint(target) | Self::Wash(target) | Self::Copy(target, _)) = self;
        [*target].into()
    }
}

impl Concrete for Op {
    type Value = bool;

    fn execute(&self, env: &mut Env<bool>, _: &mut Choices) -> Outcome {
        match *self {
            Self::Taint(target) => env.set(target, true),
            Self::Wash(target) => env.set(target, false),
            Self::Copy(target, source) => env.set(target, env.get(source)),
        }
        Outcome::Done
    }
}

/// The variables that are known to be clean. Unless it is `SOUND`, it thinks that copying washes.
#[derive(Clone, Debug)]
struct Clean<const SOUND: bool>(Option<BTreeSet<Var>>);

impl<const SOUND: bool> Lattice for Clean<SOUND> {
    fn bottom() -> Self {
        Self(None)
    }

    fn top() -> Self {
        Self(Some(BTreeSet::new()))
    }

    fn leq(&self, other: &Self) -> bool {
        self.0.as_ref().is_none_or(|own| other.0.as_ref().is_some_and(|it| it.is_subset(own)))
    }

    fn join(&mut self, other: &Self) -> Change {
        let change = Change::when(!other.leq(self));
        self.0 = self.0.take().into_iter().chain(other.0.clone()).reduce(|a, b| &a & &b);
        change
    }
}

impl<const SOUND: bool> Mix for Clean<SOUND> {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.0.iter_mut().for_each(|clean| clean.retain(|var| keep(*var)));
    }

    fn meet(&mut self, other: &Self) {
        self.0 = self.0.as_ref().zip(other.0.as_ref()).map(|(a, b)| a | b);
    }
}

impl<const SOUND: bool> Transfer<Op> for Clean<SOUND> {
    fn apply(&mut self, op: &Op) {
        let Some(clean) = &mut self.0 else { return };
        match *op {
            Op::Copy(target, source) if SOUND && !clean.contains(&source) => clean.remove(&target),
            Op::Taint(target) => clean.remove(&target),
            Op::Wash(target) | Op::Copy(target, _) => clean.insert(target),
        };
    }

    fn initialize(&mut self, var: Var) {
        self.apply(&Op::Wash(var));
    }
}

fn check<const SOUND: bool>(
    extend: fn(Programs<Op>) -> Programs<Op>,
) -> Result<(), ProgramFailure> {
    let programs = Programs::of(|vars| {
        let var = || select(vars.to_vec());
        let copy = (var(), var()).prop_map(|(target, source)| Op::Copy(target, source));
        prop_oneof![var().prop_map(Op::Taint), var().prop_map(Op::Wash), copy]
    });
    ProgramLaws::on(extend(programs)).check_solver(
        |program| Solver::new(program).solve::<Clean<SOUND>>(),
        |fact, env| fact.0.as_ref().is_some_and(|clean| clean.iter().all(|var| !env.get(*var))),
    )
}

#[test]
fn a_sound_taint_analysis_passes_and_a_broken_one_shrinks_to_two_statements() {
    check::<true>(|programs| programs).unwrap();
    let failure = check::<false>(|programs| programs).unwrap_err();
    let count = |name| failure.case().matches(name).count();
    assert_eq!([count("Taint"), count("Copy"), count("Wash")], [1, 1, 0], "{failure}");
}

#[test]
fn procedures_need_nothing_more_of_a_statement_type() {
    check::<true>(Programs::with_procedures).unwrap();
    check::<false>(Programs::with_procedures).unwrap_err();
}
