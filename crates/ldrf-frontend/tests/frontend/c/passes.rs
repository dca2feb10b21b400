//! What each pass gives, as it prints it.

use ldrf_frontend::{Error, Loader, Pass};

fn print_with(loader: Loader, pass: Pass, text: &str) -> Result<String, Error> {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a.i");
    std::fs::write(&path, text).unwrap();
    loader.print(pass, [path])
}

/// What `pass` gives, without the numbers that only tell things apart.
fn print(pass: Pass, text: &str) -> String {
    let printed = print_with(Loader::new(), pass, text).unwrap();
    let mut is_number = false;
    let keep = |letter: &char| {
        is_number = "@%#".contains(*letter) || is_number && letter.is_ascii_digit();
        !is_number
    };
    printed.chars().filter(keep).collect()
}

#[track_caller]
fn expect(printed: &str, present: &[&str], absent: &[&str]) {
    present.iter().for_each(|text| assert!(printed.contains(text), "no {text:?} in\n{printed}"));
    absent.iter().for_each(|text| assert!(!printed.contains(text), "{text:?} in\n{printed}"));
}

#[test]
fn simplify_makes_loads_stores_and_their_order_explicit() {
    let text = "struct s { int a, b; } g; int f(void); int main(void) { struct s *p = &g; p->b += 2; return g.a + f(); }";
    let expected = ["i32[p + 4] := Add_i32(old, 2)", "peek i32[&g]", "call f()", "either("];
    expect(&print(Pass::Simplify, text), &expected, &[]);
}

#[test]
fn the_library_replaces_calls_by_their_effects() {
    let text = "char *strcpy(char *, const char *); void mystery(int *);
        int main(void) { char a[4], b[4]; int x; strcpy(a, b); mystery(&x); }";
    let expected = ["string[&a] := unknown", "Read string[&b]", "escape &x", "clobber Exported"];
    expect(&print(Pass::Library, text), &expected, &["call strcpy", "call mystery"]);
}

#[test]
fn resolve_calls_just_the_functions_that_a_pointer_may_hold() {
    let text = "void f(void) {} void g(void) {} void h(void) {} void (*other)(void) = h;
        int main(int n, char **v) { void (*p)(void) = n ? f : g; p(); }";
    expect(&print(Pass::Resolve, text), &["call f()", "call g()"], &["call h()", "call ("]);
}

#[test]
fn inline_copies_calls_and_trips_but_keeps_recursion() {
    let text =
        "int a[2]; void put(int *p) { *p = 7; } int down(int n) { return n ? down(n - 1) : 0; }
        int main(void) { for (int i = 0; i < 2; i++) put(&a[i]); return down(3); }";
    let expected = ["i32[&a] := 7", "i32[&a + 4 * 1] := 7", "function down("];
    expect(&print(Pass::Inline, text), &expected, &["call put"]);
}

#[test]
fn pointers_tell_fields_and_arrays_apart() {
    let text = "struct { int *first, *second, many[9]; } s; int x, y; static int z; void keep(int *);
        int main(int n, char **v) { static struct { int *a, *b; } t; t.a = &z; t.b = &s.many[n]; int *p = t.a, *q = t.b; keep(&x); }";
    let expected = ["p -> z, null\n", "q -> s+4k in 16.., null\n", "Escaped: x", "Exported: y"];
    expect(&print(Pass::Pointers, text), &expected, &[": z"]);
}

#[test]
fn cells_are_exact_where_they_can_be_and_named_as_in_the_source() {
    let text = "void *calloc(unsigned long, unsigned long); struct counter { long limit, value; };
        int fixed = 3, small[2], large[100]; double real;
        int main(int n, char **v) { struct counter *c = calloc(1, sizeof *c); c->value = fixed; real = 1; return small[n]++ + large[n]++; }";
    let printed = print(Pass::Cells, text);
    let kinds = [
        ("fixed", "constant"),
        ("c->value", "exact"),
        ("small[1]", "exact"),
        ("large[*]", "summary"),
        ("real", "untracked"),
    ];
    for (name, kind) in kinds {
        let line = printed.lines().find(|line| line.starts_with(&format!("{name}:")));
        assert!(line.is_some_and(|line| line.contains(kind)), "{name} in\n{printed}");
    }
}

#[test]
fn emit_splits_an_access_into_cases_and_tidy_drops_what_is_not_needed() {
    let text = "int a[2]; int main(int n, char **v) { int unset; a[n] = 5; }";
    let cases = ["assume(n == 0)", "a[0] := 5", "assume(n == 1)", "a[1] := 5"];
    expect(&print(Pass::Emit, text), &[&cases[..], &["Skip", "unset :="]].concat(), &[]);
    expect(&print(Pass::Tidy, text), &cases, &["skip", "unset :="]);
}

#[test]
fn every_access_survives_where_its_value_does_not() {
    let text = "unsigned long strlen(const char *); int pthread_create(); double real; char name[100]; int unused;
        void *work(void *arg) { real = unused = name[9] = 1; return 0; }
        int main(void) { long t; real = 2; pthread_create(&t, (void *)0, work, (void *)0); strlen(name); unused; real; }";
    let expected = [
        "real: Read Whole in main",
        "name: Write Whole in work at line 2, Part",
        "name: Read Any",
        "unused: shown",
    ];
    expect(&print(Pass::Accesses, text), &expected, &["real: Write Whole in main"]);
    expect(
        &print(Pass::Tidy, text),
        &["write(real)", "read(real)", "read(name[*])", ":= unused"],
        &[],
    );
}

#[test]
fn a_file_of_models_describes_unknown_functions() {
    let dir = tempfile::tempdir().unwrap();
    let (source, models) = (dir.path().join("a.c"), dir.path().join("z.models"));
    let text = "int level(char *), other(void); int main(void) { char text[4]; return level(text) + other(); }";
    std::fs::write(&source, text).unwrap();
    assert_eq!(Loader::new().load(&source).unwrap().unknown_functions(), ["level", "other"]);

    let load = |table: &str| {
        std::fs::write(&models, table).unwrap();
        Loader::new().with_models(&models).load(&source)
    };
    let loaded = load("# ours\nlevel(str) -> 0..9\n").unwrap();
    assert_eq!(loaded.unknown_functions(), ["other"]);
    for (table, place, cause) in [
        ("\nlevel(string)", (2, 7), "expected a kind of parameter"),
        ("level(in[$2])", (1, 14), "there is no parameter $2"),
        ("level(str) -> 3..1", (1, 19), "is empty"),
        ("level(str) blocks", (1, 12), "expected a flag"),
    ] {
        let error = load(table).unwrap_err();
        assert!(error.file().ends_with("z.models") && error.message().contains(cause), "{error}");
        assert_eq!(error.line().zip(error.column()), Some(place), "{error}");
    }
}

#[test]
fn an_entry_must_be_defined() {
    let error =
        print_with(Loader::new().with_entry("run"), Pass::Tidy, "void run(void);").unwrap_err();
    assert_eq!(error.message(), "the entry `run` is no function that the program defines");
}
