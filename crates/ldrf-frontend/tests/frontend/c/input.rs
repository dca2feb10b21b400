//! Files as they come, bad ones, and the limits.

use ldrf_core::SourceId;
use ldrf_frontend::{Loader, limits};

use super::load_as;

const PROGRAM: &str = "#include <assert.h>\n/* comment */\nint main(void) {\n  assert(1);\n}\n";

fn refusal(name: &str, text: impl AsRef<[u8]>) -> String {
    load_as(name, text).unwrap_err().message().to_owned()
}

#[test]
fn encodings_line_ends_and_names_change_nothing() {
    let latin1 = [b"/* caf\xe9 */", PROGRAM.as_bytes()].concat();
    for (name, text) in [
        ("mark.c", format!("\u{feff}{PROGRAM}").into_bytes()),
        ("crlf.c", PROGRAM.replace('\n', "\r\n").into_bytes()),
        ("cr.c", PROGRAM.replace('\n', "\r").into_bytes()),
        ("latin1.c", latin1),
        ("le.c", format!("\u{feff}{PROGRAM}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("be.c", format!("\u{feff}{PROGRAM}").encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("a \"b\" $(c) \\ é.c", PROGRAM.into()),
    ] {
        let loaded = load_as(name, text).unwrap();
        let at = loaded.program().assertions().next().unwrap().1.location.unwrap();
        assert_eq!((at.source, at.line), (SourceId::MAIN, 4), "{name}");
        assert_eq!(loaded.text().lines().nth(3), Some("  assert(1);"), "{name}");
    }
}

#[test]
fn options_reach_the_preprocessor() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::create_dir(dir.path().join("my headers")).unwrap();
    std::fs::write(dir.path().join("my headers/h.h"), "\nvoid f(void) { assert(N); }").unwrap();
    let path = dir.path().join("a.c");
    std::fs::write(&path, "#include <h.h>\nint main(void) { f(); }").unwrap();
    let loader = Loader::new().with_include_dir(dir.path().join("my headers"));
    let error = loader.load(&path).unwrap_err();
    assert!(error.file().ends_with("h.h") && error.line() == Some(2), "{error}");
    let program = loader.clone().with_define("N=1 + 2").load(&path).unwrap().into_program();
    assert_eq!(program.assertions().next().unwrap().1.text, "1 + 2");
    assert!(loader.with_define("").load(&path).unwrap_err().message().contains("macro name"));
}

#[test]
fn line_markers_place_the_code_of_a_preprocessed_file() {
    let program =
        load_as("a.i", "void f(void) { assert(1); }\n# 40 \"a.c\"\nint main() { assert(2); }")
            .unwrap()
            .into_program();
    let places: Vec<_> =
        program.assertions().map(|(_, assertion)| assertion.location.unwrap()).collect();
    assert_eq!((places[0].source, places[0].line), (SourceId::MAIN, 1));
    assert_eq!((program.source_name(places[1].source), places[1].line), (Some("a.c"), 40));
}

#[test]
fn what_is_no_program_is_refused_with_the_cause() {
    assert_eq!(refusal("a.c", "\u{feff} \n"), "the file is empty");
    assert_eq!(refusal("a.c", b"\x7fELF\0"), "the file is binary: it has a NUL byte");
    assert_eq!(refusal("a.c", b"\xff\xfei\0\n"), "the file is not valid UTF-16");
    let hint = refusal("a.c", "int x;");
    assert!(
        ["no function `main`", "--link", "--entry"].iter().all(|it| hint.contains(it)),
        "{hint}"
    );
    assert_eq!(refusal("a.cpp", PROGRAM), "the name must end in `.c`, `.i` or `.ldrf`");
    assert!(refusal("a.i", PROGRAM).starts_with("`#include` in preprocessed C"));
    let dir = tempfile::tempdir().unwrap();
    assert_eq!(
        Loader::new().load(dir.path()).unwrap_err().message(),
        "this is a directory, not a file"
    );
    assert_eq!(Loader::new().load(dir.path().join("a.c")).unwrap_err().message(), "no such file");
}

#[test]
fn the_preprocessor_is_kept_within_its_limits() {
    let doubling = |leaf: &str| {
        let levels = (1..=40).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1));
        format!("#define M0 {leaf}\n{}M40", levels.collect::<String>())
    };
    assert!(refusal("a.c", doubling("")).contains("took longer than the limit"));
    assert!(refusal("a.c", doubling(&"x".repeat(5_000))).contains("the limit"));
    assert!(refusal("a.c", "#include __FILE__\n#include __FILE__\n").contains("nested"));
    assert!(refusal("a.c", " ".repeat(limits::FILE_BYTES) + "x").contains("larger than the limit"));
}

fn on_a_small_stack(check: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn deep_input_is_refused() {
    on_a_small_stack(|| {
        let deep = |open: &str, middle: &str, close: &str| {
            [&open.repeat(5_000), middle, &close.repeat(5_000)].concat()
        };
        for body in [
            deep("(", "x", ")"),
            deep("{", "", "}"),
            deep("({", "x", ";})"),
            deep("-", "x", ""),
            deep("(long)", "x", ""),
            deep("x = ", "x", ""),
            deep("x + ", "x", ""),
            deep("x ? 1 : ", "x", ""),
            deep("x ?: ", "x", ""),
            deep("sizeof(int[", "1", "])"),
            deep("if (x) ", "", ""),
            deep("struct {", "int y;", "} y;"),
            format!("int {}", deep("(", "y", ")")),
            format!("int y = {}", deep("{", "1", "}")),
            format!("void f({})", deep("void (*)(", "int", ")")),
        ] {
            let message = refusal("a.i", format!("int x; int main() {{ {body}; }}"));
            assert!(
                message.starts_with("nested deeper than the limit"),
                "{}: {message}",
                &body[..20]
            );
        }
    });
}

#[test]
fn calls_that_cannot_all_be_inlined_stay_calls() {
    on_a_small_stack(|| {
        for (count, second) in [(5_000, "f0"), (60, "")] {
            let calls = (1..=count).map(|n| {
                let callee = format!("f{}", n - 1);
                format!(
                    "void f{n}() {{ {callee}(); {}(); }}",
                    if second.is_empty() { &callee } else { second }
                )
            });
            let text = format!(
                "int x; void f0() {{ x++; }} {} int main() {{ f{count}(); }}",
                calls.collect::<String>()
            );
            let program = load_as("a.i", text).unwrap().into_program();
            assert!(program.procedures().len() > 0 && program.edges().len() < 20 * count);
        }
    });
}

#[test]
fn long_input_is_read() {
    on_a_small_stack(|| {
        let count = 10_000;
        let chain: String = (0..count).map(|n| format!("if (x == {n}) y++; else ")).collect();
        let cases: String = (0..count).map(|n| format!("case {n}: ")).collect();
        let sum = "x + ".repeat(1_000);
        let text =
            format!("int y; int main(int x) {{ {chain}; switch (x) {{ {cases} y = {sum} 1; }} }}");
        let edges = load_as("a.i", text).unwrap().program().edges().len();
        assert!((4 * count..4 * count + 50).contains(&edges), "{edges}");
    });
}
