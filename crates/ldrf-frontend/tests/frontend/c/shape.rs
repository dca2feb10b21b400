//! The steps that C is lowered to, where the analysis depends on their form.

use ldrf_core::{Action, Granularity, Program, SourceId};

use super::load_as;

fn program(text: &str) -> Program {
    load_as("shape.c", format!("#include <pthread.h>\n#include <assert.h>\n{text}"))
        .unwrap()
        .into_program()
}

fn steps(text: &str) -> Vec<String> {
    let program = program(text);
    program.edges().map(|(_, edge)| program.describe(&edge.action)).collect()
}

#[test]
fn a_pure_expression_is_one_step() {
    let text = "int x, y; unsigned char c; unsigned u;
        int main(int n, char **v) { x = n; y = n; c = n; u = n; x = x + y * (2 + 3); c++; u = u / 2 + c; assert(x < y || !c); }";
    let expected = [
        "x := exact_i32(x + exact_i32(y * 5))",
        "c := wrap_u8(c + 1)",
        "u := u / 2 + c",
        "assert(x < y || c == 0)",
    ];
    assert_eq!(steps(text)[5..], expected);
    assert_eq!(program(text).granularity(), Granularity::Access);
}

#[test]
fn helpers_and_their_pointers_leave_no_trace() {
    let text = "struct s { pthread_mutex_t m; int a[2]; } s;
        static void add(struct s *p, int i) { pthread_mutex_lock(&p->m); p->a[i]++; pthread_mutex_unlock(&p->m); }
        int main(int n, char **v) { s.a[1] = n; add(&s, 1); }";
    assert_eq!(
        steps(text)[2..],
        ["i := 1", "acquire(s.m)", "s.a[1] := exact_i32(s.a[1] + 1)", "release(s.m)"]
    );
}

#[test]
fn the_outcomes_of_a_trylock_stay_apart() {
    let program = program(
        "pthread_mutex_t m; int x;
        int main(void) { int r = pthread_mutex_trylock(&m); x++; if (r == 0) pthread_mutex_unlock(&m); }",
    );
    let (_, busy) =
        program.edges().find(|(_, edge)| matches!(edge.action, Action::Busy(_))).unwrap();
    let mut pending = vec![busy.target];
    while let Some(node) = pending.pop() {
        for edge in program.outgoing(node).iter().map(|edge| program.edge(*edge)) {
            assert!(!matches!(edge.action, Action::Release(_)));
            pending.push(edge.target);
        }
    }
}

#[test]
fn a_reused_handle_joins_the_right_thread() {
    let text = "void *f(void *a) { return 0; } void *g(void *a) { return 0; }
        int main(void) { pthread_t t; pthread_create(&t, 0, f, 0); pthread_join(t, 0);
                         pthread_create(&t, 0, g, 0); pthread_join(t, 0); }";
    assert_eq!(steps(text)[..4], ["spawn(f)", "join(f)", "spawn(g)", "join(g)"]);
}

#[test]
fn an_assertion_has_one_identity_and_the_line_of_its_call() {
    let program = program(
        "void reach_error(void) { assert(0); }
        void __VERIFIER_assert(int c) { if (!c) reach_error(); }
        void check(int x) { __VERIFIER_assert(x  >= 0); }
        int main(int n, char **v) { check(n); check(n - 1);
            assert(n != 3); }",
    );
    let describe = |(_, assertion): (_, &ldrf_core::Assertion)| {
        let at = assertion.location.unwrap();
        (assertion.text.clone(), at.source, at.line)
    };
    let expected =
        [("x >= 0".to_owned(), SourceId::MAIN, 5), ("n != 3".to_owned(), SourceId::MAIN, 7)];
    assert_eq!(program.assertions().map(describe).collect::<Vec<_>>(), expected);
}

/// Whether some path releases a lock that it does not hold, or joins a thread that it has not spawned.
fn closes_what_is_not_open(text: &str) -> bool {
    let program = program(text);
    let (_, main) = program.threads().next().unwrap();
    let (mut pending, mut seen) = (vec![main.entry], std::collections::HashSet::new());
    while let Some(node) = pending.pop() {
        for edge in program.outgoing(node).iter().map(|edge| program.edge(*edge)) {
            match edge.action {
                Action::Release(_) | Action::Join(_) => return true,
                Action::Acquire(_) | Action::Spawn(_) => {}
                _ => pending.extend(seen.insert(edge.target).then_some(edge.target)),
            }
        }
    }
    false
}

#[test]
fn flags_that_tell_of_a_lock_or_a_thread_keep_paths_apart() {
    let prelude = "pthread_mutex_t m; pthread_t t; void *f(void *a) { return 0; }
        int start(int n) { if (n > 5) return -1; pthread_create(&t, 0, f, 0); return 0; }";
    for body in [
        "int got = !pthread_mutex_trylock(&m); if (got) pthread_mutex_unlock(&m);",
        "int got = 0; if (pthread_mutex_trylock(&m) == 0) got = 1; if (got) pthread_mutex_unlock(&m);",
        "if (n) pthread_mutex_lock(&m); if (n) pthread_mutex_unlock(&m);",
        "int r = start(n); if (r == 0) pthread_join(t, 0);",
        "int runs = 0; if (n > 5) { pthread_create(&t, 0, f, 0); runs = 1; } if (runs) pthread_join(t, 0);",
    ] {
        let text = format!("{prelude} int main(int n, char **v) {{ {body} }}");
        assert!(!closes_what_is_not_open(&text), "{body}");
    }
}

#[test]
fn reads_that_no_other_thread_disturbs_have_one_order() {
    let text = "int x, y; void *f(void *a) { return 0; } void both(int a, int b) { assert(a <= b); }
        int main(int n, char **v) { pthread_t t; pthread_create(&t, 0, f, 0); x = y = n; both(x, y); }";
    let program = program(text);
    assert!(program.edges().all(|(_, edge)| program.outgoing(edge.source).len() == 1));
}
