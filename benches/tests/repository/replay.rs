//! The replayer, on a trace whose answers all domains must give, and on bad traces.

use ldrf_benches::Trace;
use ldrf_core::Numeric;
use ldrf_domains::{Intervals, Octagon, Polyhedron};

const HEADER: &str = "domain octagon\nvariables 3\nregisters 3\n";

const STEPS: &str = "\
assume r0 1 x0 <= 9223372036854775808
assume r0 -1 x0 <= -1/3
assume r0 1 x1 = 2
copy r1 r0
assign r1 x1 -1 x1 7
bounds r1 1 x0 -1 x1
leq r1 r0
join r1 r0
leq r0 r1
bounds r1 1 x1
widen r2 r0 r1
leq r1 r2
forget r1 x0..x1
bounds r1 1 x0
assume r1 1 x1 <= 1
meet r1 r0
empty r1
top r1
empty r1
";

fn answers<D: Numeric>() -> Vec<String> {
    let trace: Trace = format!("{HEADER}{STEPS}").parse().unwrap();
    let mut answers = Vec::new();
    trace.replay::<D>(|answer| answers.push(answer.to_string()));
    answers
}

#[test]
fn every_domain_gives_the_answers() {
    let expected = ["-14/3 9223372036854775803", "0", "1", "2 5", "1", "-inf +inf", "1", "0"];
    assert_eq!(answers::<Intervals>(), expected);
    assert_eq!(answers::<Octagon>(), expected);
    assert_eq!(answers::<Polyhedron>(), expected);
}

#[test]
fn a_bad_line_is_named() {
    for (line, message) in [
        ("jump r0", "unknown instruction `jump`"),
        ("top r3", "expected a register below r3, found `r3`"),
        ("join r1 r1", "the registers must differ"),
        ("assume r0 1 x0 <=", "expected a number at the end of the line"),
        ("forget r0 x2..x1", "`x2..x1` runs backwards"),
        ("empty r0 r1", "unexpected `r1`"),
    ] {
        let error = format!("{HEADER}{line}").parse::<Trace>().unwrap_err();
        assert_eq!(error.to_string(), format!("line 4: {message}"));
    }
    assert!("".parse::<Trace>().unwrap_err().to_string().contains("header"));
}
