//! Programs of several files, and compiler flags.

use super::Project;

const MAIN: &str =
    "#include <assert.h>\nint next(void);\nint main(void) {\n  assert(next() == 3);\n}\n";
const NEXT: &str =
    "#include <assert.h>\nint next(void) {\n  assert(STEP < 5); /* <small> */\n  return STEP;\n}\n";
const DATABASE: &str = r#"[{"directory": ".", "file": "main.c", "command": "cc -c main.c"},
    {"directory": ".", "file": "next.c", "arguments": ["cc", "-DSTEP=3", "-c", "next.c"]}]"#;

fn project() -> Project {
    Project::new(&[("main.c", MAIN), ("next.c", NEXT), ("compile_commands.json", DATABASE)])
}

#[test]
fn linked_files_are_one_program_whose_places_name_their_files() {
    let project = project();
    for args in [&["--link", "main.c", "next.c", "-DSTEP=3"][..], &["compile_commands.json"]] {
        assert_eq!(project.verdicts(args), "4:proved 3:proved");
        let [report] = &project.json(args)[..] else { panic!("one report is expected") };
        let file = |index: usize| report["assertions"][index]["file"].as_str().unwrap();
        assert!(file(0).ends_with("main.c") && file(1).ends_with("next.c"), "{report}");
        assert_eq!(report["unknown_functions"], serde_json::json!([]));
    }
}

#[test]
fn reports_show_the_text_of_each_linked_file() {
    let (project, args) = (project(), ["--link", "main.c", "next.c", "-D", "STEP=7"]);
    let text = project.check(&args);
    assert_eq!(text.status, 1);
    assert!(text.out.contains("next.c:3") && text.out.contains("/* <small> */"), "{}", text.out);
    let html = project.check(&[&args[..], &["--format", "html"]].concat()).out;
    assert!(html.contains("<h3>next.c</h3>") && html.contains("/* &lt;small&gt; */"), "{html}");
    assert!(html.contains("href=\"#f0s1-3\"") && html.contains("id=\"f0s1-3\""), "{html}");
}

#[test]
fn a_symbol_that_is_defined_twice_is_refused_with_both_places() {
    let project = Project::new(&[("a.c", "int n = 1;"), ("b.c", "\nint n = 2;")]);
    let run = project.check(&["--link", "a.c", "b.c"]);
    assert_eq!(
        (run.status, run.err.as_str()),
        (2, "error: b.c:2: `n` is defined twice: also at a.c:1\n")
    );
}

#[test]
fn flags_are_spelled_as_for_a_compiler_and_keep_their_order() {
    let text = "#include <assert.h>\n#ifdef GONE\n#error\n#endif\nint main(void) {\n\
        assert(sizeof(long) == SIZE && KEPT && __STDC_VERSION__ == 199901 && (char)-1 > 0); }";
    let project = Project::new(&[("a.c", text), ("size.h", "#define SIZE 4")]);
    let flags = "-std=c99 -pthread -O2 -Wall -g -m32 -funsigned-char -DGONE -U GONE -UKEPT -DKEPT -isystem . -include size.h -lm";
    let args: Vec<_> = flags.split(' ').chain(["a.c"]).collect();
    assert_eq!(project.verdicts(&args), "6:proved");
    let run = project.check(&["-mx32", "a.c"]);
    assert!(run.status == 2 && run.err.contains("`-mx32` is not supported"), "{}", run.err);
}

#[test]
fn the_timeout_covers_reading() {
    // The preprocessor's own limit grows with the file, and this one would never finish.
    let levels: String = (1..=40).map(|n| format!("#define M{n} M{0} M{0}\n", n - 1)).collect();
    let text = format!("#define M0\n{levels}M40{}", "\n".repeat(8 << 20));
    let (project, args) =
        (Project::new(&[("a.c", &text)]), ["--timeout", "0.1", "--format", "json", "a.c"]);
    let run = project.check(&args);
    assert!(run.status == 1 && run.err.contains("the time limit ended reading"), "{}", run.err);
    assert!(run.out.contains("\"timed_out\":true"), "{}", run.out);
}
