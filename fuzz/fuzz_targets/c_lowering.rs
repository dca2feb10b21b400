//! The C front end gives a valid program or a refusal on any preprocessed text.
//!
//! Random bytes are seldom C, so an input that starts with an odd byte picks pieces of a grammar.

#![no_main]

use ldrf_frontend::Loader;

const PRELUDE: &str = "
    typedef unsigned long pthread_t; typedef union { char bytes[40]; long align; } pthread_mutex_t;
    void *malloc(unsigned long); void *memcpy(void *, const void *, unsigned long);
    struct s { int n, a[3], *p; unsigned bits : 3; pthread_mutex_t m; struct s *next; } s[2], *q = s;
    union { int i; char c; int *p; } u;
    int x, y = 1, big[99], *p = &x; _Atomic int z; __thread int own; pthread_t t[3]; pthread_mutex_t m;";

/// `S` stands for a statement, `E` for an integer, `L` for a place of one and `P` for its address.
#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    ";", "E;", "S S", "S S S", "if (E) { S } else { S }", "while (E) { S }", "do { S } while (E);",
    "for (int i = 0; i < 3; i++) { l = s[0].a[i]; S }", "for (int i = 0; i < y; i++) { S }", "return 0;",
    "switch (E) { case 0: S case 2: S break; default: S }", "if (E) goto end;", "assert(E);",
    "{ int l; S }", "{ int l = E, *p = P; S }", "{ struct s c = { E, { E }, P }; q = &c; S }", "p = P;",
    "q = q->next;", "q->next = s + E;", "s[E] = *q;", "q->p = P;", "u.p = P;", "q->bits = E;",
    "q = malloc(sizeof *q);", "memcpy(P, P, E);", "memset(q, E, 8);", "pthread_exit(P);", "touch(P);",
    "pthread_create(t + E, 0, g, P);", "pthread_join(t[E], (void **)&p);", "pthread_mutex_lock(&m);",
    "pthread_mutex_unlock(&q->m);", "pthread_cond_wait(0, &s[E].m);", "sem_wait(P);",
    "pthread_barrier_wait(q);", "__VERIFIER_atomic_begin(); S __VERIFIER_atomic_end();",
];

#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "1", "8", "-1", "2147483647", "~0ul", "L", "L", "(L = E)", "L++", "(L *= E)", "(E + E)", "(E / E)",
    "(E % E)", "(E << E)", "(E & E)", "(E < E)", "(E && E)", "(E || E)", "(E ? E : E)", "(char)E", "!P",
    "(P - P)", "(P == P)", "(long)P", "(int)(E * 0.5)", "({ S E; })", "(long)f(P)", "q->bits",
    "__VERIFIER_nondet_int()", "pthread_mutex_trylock(&m)", "__sync_fetch_and_add(P, E)",
    "__atomic_compare_exchange_n(P, P, E, E, 5, 5)",
];

const PLACES: &[&str] = &["x", "y", "l", "z", "own", "u.i", "(*P)", "q->n", "s[E].a[E]", "big[E]"];

#[rustfmt::skip]
const POINTERS: &[&str] = &[
    "p", "(int *)&L", "(int *)0", "(P + E)", "(E ? P : P)", "q->p", "u.p", "(int *)(long)E", "(p++)",
    "(int *)((char *)P - E)", "(int *)malloc(E)", "(int *)arg",
];

fn expand(pattern: &str, choices: &mut impl Iterator<Item = u8>, depth: usize, text: &mut String) {
    for (index, letter) in pattern.char_indices() {
        let is_word = pattern[index + 1..].starts_with(|next: char| next.is_ascii_uppercase())
            || pattern[..index].ends_with(|last: char| last.is_ascii_uppercase());
        let options = match letter {
            'S' if !is_word => STATEMENTS,
            'E' if !is_word => VALUES,
            'L' if !is_word => PLACES,
            'P' if !is_word => POINTERS,
            _ => {
                text.push(letter);
                continue;
            }
        };
        let choice = choices.next().filter(|_| depth < 12).unwrap_or_default();
        text.push(' ');
        expand(options[usize::from(choice) % options.len()], choices, depth + 1, text);
    }
}

fn generate(choices: &[u8]) -> String {
    let (mut text, mut choices) =
        (format!("{PRELUDE} void *f(void *), *g(void *);"), choices.iter().copied());
    for head in ["int main(int count, char **arg)", "void *g(void *arg)", "void *f(void *arg)"] {
        text += head;
        expand("{ int l = 0; S S S end: ; }\n", &mut choices, 0, &mut text);
    }
    text
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = match bytes {
        [mode, choices @ ..] if mode % 2 == 1 => generate(choices).into_bytes(),
        _ => bytes.to_vec(),
    };
    let file = tempfile::Builder::new().suffix(".i").tempfile().expect("a temporary file");
    std::fs::write(&file, &text).expect("a temporary file");
    if let Err(error) = Loader::new().load(&file) {
        // That is the program builder rejecting what the lowering made.
        let is_invalid = error.message().starts_with("cannot be translated");
        assert!(!is_invalid, "{error}\n{}", String::from_utf8_lossy(&text));
    }
});
