//! An analyzer with a language and a domain of its own: it finds uses of pointers that may be null.
//!
//! `cargo run --example nullness` runs it, and `cargo test --example nullness` checks its laws. As a
//! crate of its own it depends on `ldrf`, and for the tests on `ldrf-laws` and `proptest`.

mod domain;
mod ir;

use ldrf::Action::{Acquire, Release, Skip, Spawn, Statement};
use ldrf::scfg::Solver;
use ldrf::{BuildError, Lattice, Program, ProgramBuilder};

use crate::domain::{Nullness, Pointer};
use crate::ir::Op;

/// One thread drops a shared cache. Two others use it if it is there, but one of them lets go of the
/// lock between its test and its use.
fn cache_program() -> Result<Program<Op>, BuildError> {
    let mut builder = ProgramBuilder::new();
    let (cache, lock) = (builder.shared("cache"), builder.mutex("lock"));
    let main = builder.thread("main");
    let [dropper, careful, hasty] =
        ["dropper", "careful", "hasty"].map(|name| builder.spawned_thread(name));

    builder.body(main, [Statement(Op::New(cache)), Spawn(dropper), Spawn(careful), Spawn(hasty)]);
    builder.body(dropper, [Acquire(lock), Statement(Op::Clear(cache)), Release(lock)]);
    for (thread, between) in [(careful, [Skip, Skip]), (hasty, [Release(lock), Acquire(lock)])] {
        let own = builder.local(thread, "own");
        let (locked, exit) =
            (builder.step(builder.entry(thread), Acquire(lock)), builder.exit(thread));
        let use_it = [Statement(Op::Copy(own, cache)), Release(lock), Statement(Op::Use(own))];
        let if_valid = [Statement(Op::IfValid(cache))].into_iter().chain(between).chain(use_it);
        builder.path(locked, exit, if_valid);
        builder.path(locked, exit, [Statement(Op::IfNull(cache)), Release(lock)]);
    }
    builder.build()
}

fn warnings(program: &Program<Op>) -> Vec<String> {
    let solution = Solver::new(program).solve::<Nullness>();
    let risky = program.edges().filter_map(|(id, edge)| {
        let Some(&Op::Use(pointer)) = edge.action.statement() else { return None };
        let (known, thread) =
            (solution.operands(id), program.thread(program.thread_of(edge.source)));
        let is_safe = known.is_bottom() || known.get(pointer) == Pointer::Valid;
        (!is_safe).then(|| format!("{}: `{}` may be null", thread.name, program.var(pointer).name))
    });
    risky.collect()
}

fn main() -> Result<(), BuildError> {
    warnings(&cache_program()?).iter().for_each(|warning| println!("{warning}"));
    Ok(())
}

#[cfg(test)]
mod tests {
    use ldrf::Var;
    use ldrf::semantics::Env;
    use ldrf_laws::Laws;
    use proptest::prelude::{Strategy, prop_oneof};
    use proptest::sample::select;

    use super::*;

    fn ops(vars: &[Var]) -> impl Strategy<Value = Op> + use<> {
        let p = || select(vars.to_vec());
        let unary = select(vec![Op::New, Op::Clear, Op::IfValid, Op::IfNull, Op::Use]);
        prop_oneof![
            3 => (unary, p()).prop_map(|(op, p)| op(p)),
            1 => (p(), p()).prop_map(|(p, q)| Op::Copy(p, q)),
        ]
    }

    fn contains(fact: &Nullness, state: &Env<bool>) -> bool {
        let denies = |p| if state.get(p) { Pointer::Null } else { Pointer::Valid };
        !fact.is_bottom() && fact.iter().all(|(p, known)| *known != denies(p))
    }

    #[test]
    fn the_domain_obeys_the_laws() {
        Laws::new(ops, contains).check();
    }

    #[test]
    fn only_the_hasty_thread_is_at_risk() {
        assert_eq!(warnings(&cache_program().unwrap()), ["hasty: `own` may be null"]);
    }
}
