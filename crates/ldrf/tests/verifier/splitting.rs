use ldrf::Verdict::{Proved, Violated};
use ldrf::{Granularity, Program, Verdict, Verifier};

use crate::{parse, verdicts};

pub(crate) fn by_access(program: &Program) -> Program {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    builder.set_granularity(Granularity::Access);
    builder.build().unwrap()
}

/// The verdict on the only assertion when statements are steps, and when accesses are.
fn by_granularity(text: &str) -> [Verdict; 2] {
    let program = parse(text);
    [&program, &by_access(&program)].map(|program| verdicts(&Verifier::new().check(program))[0])
}

#[test]
fn an_increment_can_lose_an_update_unless_it_is_protected() {
    let with = |code| {
        format!(
            "atomic lock k; thread m {{ join(a); join(b); check(x = 2); }} thread a {{ {code} }} thread b {{ {code} }}"
        )
    };
    assert_eq!(by_granularity(&with("x++;")), [Proved, Violated]);
    assert_eq!(by_granularity(&with("acquire(l); x++; release(l);")), [Proved, Proved]);
    assert_eq!(by_granularity(&with("acquire(k); x++; release(k);")), [Proved, Proved]);
}

#[test]
fn two_reads_of_one_variable_can_differ() {
    for claim in ["x = x", "x = 0 || x = 2 || x = 1", "x + x != 1"] {
        let program = format!("thread a {{ x := 1; x := 0; }} thread b {{ check({claim}); }}");
        assert_eq!(by_granularity(&program), [Proved, Violated], "{claim}");
    }
}

#[test]
fn operands_are_read_in_any_order() {
    let writer = "thread a { x := 1; y := 1; z := 1; }";
    for claim in ["x >= y", "y <= x", "x - y + 0 * z >= 0", "z - y + 0 * x <= 0"] {
        let program = format!("{writer} thread b {{ check({claim}); }}");
        assert_eq!(by_granularity(&program), [Proved, Violated], "{claim}");
    }
}

#[test]
fn and_and_or_read_from_left_to_right() {
    let with = |code| format!("thread a {{ x := 1; y := 1; }} thread b {{ {code} }}");
    assert_eq!(by_granularity(&with("check(y = 0 || x = 1);")), [Proved, Proved]);
    assert_eq!(by_granularity(&with("check(x = 1 || y = 0);")), [Proved, Violated]);
    assert_eq!(by_granularity(&with("if (y = 1 && x = 0) { check(false); }")), [Proved, Proved]);
    assert_eq!(by_granularity(&with("if (x = 0 && y = 1) { check(false); }")), [Proved, Violated]);
}
