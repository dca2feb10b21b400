//! Translated programs compute what the C compiler's do. `LDRF_C_PROGRAMS` sets how many are tried.

use std::process::Command;

use ldrf_core::{Lattice, Program, Stmt, Transfer};
use ldrf_domains::Intervals;
use ldrf_scfg::Solver;

use super::generator::Generator;
use super::{Effort, Finding, findings, load_as};

/// The values that `program` observes when it is compiled and run.
fn run_natively(program: &str) -> String {
    let dir = tempfile::tempdir().unwrap();
    let (source, binary) = (dir.path().join("a.c"), dir.path().join("a"));
    let observe = "int printf(const char *, ...);\n#define OBSERVE(i, v) printf(\"#define V%d %luul\\n\", i, v)\n";
    std::fs::write(&source, [observe, program].concat()).unwrap();
    let compiled =
        Command::new("cc").args(["-w", "-fsigned-char", "-o"]).args([&binary, &source]).status();
    assert!(compiled.unwrap().success(), "{program}");
    String::from_utf8(Command::new(binary).output().unwrap().stdout).unwrap()
}

/// The line of the first check `v == V`, among pairs of checks, that intervals show never to hold.
fn first_excluded_value(program: &Program) -> Option<u32> {
    // A few programs nest their loops so deeply that they would take minutes.
    let solution = Solver::new(program).with_work_limit(1_000_000).solve::<Intervals>();
    let mut may_hold = vec![false; program.assertions().len()];
    for (edge, step) in program.edges() {
        if let Some(Stmt::Assert(id, claim, _)) = step.action.statement() {
            let mut fact = solution.operands(edge);
            fact.apply(&Stmt::Assume(claim.clone()));
            may_hold[id.index()] |= !fact.is_bottom();
        }
    }
    let mut equalities = program.assertions().step_by(2);
    equalities.find(|(id, _)| !may_hold[id.index()]).map(|(_, check)| check.location.unwrap().line)
}

#[test]
fn generated_programs_compute_what_the_compiler_does() {
    let count = std::env::var("LDRF_C_PROGRAMS").map_or(24, |count| count.parse().unwrap());
    let mut exact = 0;
    for seed in 0..count {
        let program = Generator::new(seed).program();
        // Every value must be possible, and where nothing was given up it is the only one.
        let observe =
            "#define OBSERVE(i, v) __goblint_check(v == V##i); __goblint_check(v != V##i)\n";
        let text = [&run_natively(&program), observe, &program].concat();
        let loaded = load_as("a.c", &text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        // The search says nothing where values are unknown, but the solver does.
        assert_eq!(first_excluded_value(loaded.program()), None, "seed {seed}:\n{text}");
        let findings = findings(loaded.program(), Effort::ForAll);
        for pair in findings.chunks(2) {
            let [(line, is_equal), (_, differs)] = *pair else {
                panic!("the checks come in pairs")
            };
            assert!(
                is_equal != Finding::Fails && differs != Finding::Holds,
                "seed {seed}, line {line}:\n{text}"
            );
        }
        exact += u64::from(findings.iter().all(|(_, finding)| *finding != Finding::Open));
    }
    println!("{exact} of {count} programs were modelled exactly");
    assert!(3 * exact > count, "only {exact} of {count} programs were modelled exactly");
}
