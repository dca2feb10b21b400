//! The `.ldrf` parser gives a program or an error on any text, and reads back each statement that it
//! prints.

#![no_main]

use ldrf_core::{Action, Program};
use ldrf_frontend::parse_ldrf;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Most random text has no thread, so it is also tried as the body of one.
    for text in [text.to_owned(), format!("thread t {{ {text} }}")] {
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
    for (_, edge) in program.edges().take(4) {
        if let Action::Statement(_) = edge.action {
            let printed = program.describe(&edge.action);
            let again = parse_ldrf("fuzz", &format!("thread t {{ {printed}; }}")).expect(&printed);
            let (_, only) = again.edges().next().expect("it has the statement");
            assert_eq!(again.describe(&only.action), printed);
        }
    }
}
