//! What C constructs are taken to mean.
//!
//! Each file in `cases` holds programs, each after a line `//// name`. In them, `HOLDS(c)` must be
//! shown to hold and `FAILS(c)` to fail. `TRUE(c)` holds and `FALSE(c)` can fail, but that may be
//! left open. A line that ends in `// refused: words` must be refused with those words.

use super::{Effort, Finding, findings, load_as};

const PRELUDE: &str = "#define _GNU_SOURCE
#include <pthread.h>
#include <goblint.h>
#define HOLDS __goblint_check
#define FAILS __goblint_check
#define TRUE __goblint_check
#define FALSE __goblint_check
int __VERIFIER_nondet_int(void);
_Bool __VERIFIER_nondet_bool(void);
#define ANY __VERIFIER_nondet_bool()
#line 1
";

fn allowed_by(mark: &str) -> Option<&'static [Finding]> {
    match mark {
        "HOLDS" => Some(&[Finding::Holds]),
        "FAILS" => Some(&[Finding::Fails]),
        "TRUE" => Some(&[Finding::Holds, Finding::Open]),
        "FALSE" => Some(&[Finding::Fails, Finding::Open]),
        _ => None,
    }
}

fn mistakes(name: &str, text: &str) -> Vec<String> {
    let lines: Vec<&str> = text.lines().collect();
    let refusal = (1..)
        .zip(&lines)
        .find_map(|(number, line)| Some((number, line.split_once("// refused: ")?.1)));
    let program = match (load_as("case.c", [PRELUDE, text].concat()), refusal) {
        (Ok(loaded), None) => loaded.into_program(),
        (Err(error), Some((line, words)))
            if error.line() == Some(line) && error.message().contains(words) =>
        {
            return Vec::new();
        }
        (Err(error), _) => return vec![format!("{name}: {error}")],
        (Ok(_), Some(_)) => return vec![format!("{name}: is not refused")],
    };
    let findings = findings(&program, Effort::ForEach);
    let mut mistakes = Vec::new();
    for (number, line) in (1..).zip(lines) {
        let marks = line.split(|letter: char| !letter.is_ascii_uppercase());
        let allowed: Vec<&[Finding]> = marks.filter_map(allowed_by).collect();
        let found: Vec<Finding> =
            findings.iter().filter(|(at, _)| *at == number).map(|found| found.1).collect();
        if found.len() != allowed.len()
            || found.iter().zip(allowed).any(|(found, allowed)| !allowed.contains(found))
        {
            mistakes.push(format!("{name}: {found:?}: {}", line.trim()));
        }
    }
    mistakes
}

macro_rules! cases {
    ($($topic:ident)*) => {$(
        #[test]
        fn $topic() {
            let cases = include_str!(concat!("cases/", stringify!($topic), ".txt")).split("//// ").skip(1);
            let mistakes: Vec<String> =
                cases.flat_map(|case| mistakes(case.lines().next().unwrap(), &format!("// {case}"))).collect();
            assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
        }
    )*};
}
cases!(order sequential pointers unmodelled threads locks control library summaries corners refused);
