//! The `.ldrf` parser gives a program or an error on any text, and reads back each statement that it
//! prints.

#![no_main]

use ldrf_core::{Action, Program, Statement};
use ldrf_frontend::parse_ldrf;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Most random text has no thread, so it is also tried as the body of one, and of a procedure.
    let in_procedure = format!("thread t {{ x := f(1); }} procedure f(n) returns r {{ {text} }}");
    for text in [text.to_owned(), format!("thread t {{ {text} }}"), in_procedure] {
        match parse_ldrf("fuzz", &text) {
            Ok(program) => check_printing(&program),
            Err(error) => assert!(!error.message().is_empty() && error.file() == "fuzz"),
        }
    }
});

fn check_printing(program: &Program) {
    if program.vars().iter().any(|info| !info.var.is_integer()) {
        return;
    }
    // The text cannot name the variables that carry arguments and results.
    let is_carrier = |var| program.var(var).name.contains('.');
    for (_, edge) in program.edges().take(12) {
        if let Action::Statement(statement) = &edge.action
            && !statement.reads().iter().chain(&statement.writes()).any(is_carrier)
        {
            let printed = program.describe(&edge.action);
            let again = parse_ldrf("fuzz", &format!("thread t {{ {printed}; }}")).expect(&printed);
            let (_, only) = again.edges().next().expect("it has the statement");
            assert_eq!(again.describe(&only.action), printed);
        }
    }
}
