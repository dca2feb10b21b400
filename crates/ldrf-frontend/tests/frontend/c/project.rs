//! Programs of several files, compilation databases, and the loader's options.

use std::path::PathBuf;
use std::time::Duration;

use ldrf_frontend::{Loaded, Loader};
use tempfile::TempDir;

use super::{Effort, Finding, findings};

const MAIN: &str = "#include <assert.h>\n#include \"step.h\"\nint main(void) {\n  assert(step() == EXPECTED);\n}\n";
const STEP: &str = "#include \"step.h\"\nint step(void) { return checked(STEP); }\n";
const HEADER: &str =
    "int step(void);\nstatic inline int checked(int n) { __goblint_check(n > 0); return n; }\n";

fn project(database: &str) -> (TempDir, PathBuf) {
    let dir = tempfile::tempdir().unwrap();
    let files = [
        ("src/main.c", MAIN),
        ("src/step.c", STEP),
        ("my headers/step.h", HEADER),
        ("compile_commands.json", database),
    ];
    for (name, text) in files {
        std::fs::create_dir_all(dir.path().join(name).parent().unwrap()).unwrap();
        std::fs::write(dir.path().join(name), text).unwrap();
    }
    let path = dir.path().join("compile_commands.json");
    (dir, path)
}

/// The source line of each assertion.
fn lines(loaded: &Loaded) -> Vec<&str> {
    let places = loaded.program().assertions().map(|(_, assertion)| assertion.location.unwrap());
    places
        .map(|at| loaded.source_text(at.source).unwrap().lines().nth(at.line as usize - 1).unwrap())
        .collect()
}

#[test]
fn a_database_gives_each_file_its_flags() {
    let (dir, path) = project(
        r#"[{"directory": "src", "file": "main.c",
             "command": "/no/such/cc -I'../my headers' \"-DEXPECTED=(1 + 2)\" -fplugin=x.so -MD -MF main.d -c main.c -o main.o"},
            {"directory": ".", "file": "src/step.c",
             "arguments": ["cc", "-iquote", "my headers", "-DSTEP=9", "-USTEP", "-Wp,-DSTEP=3", "src/step.c"]},
            {"directory": ".", "file": "src/step.c", "command": "cc -DSTEP=4 src/step.c"},
            {"directory": ".", "file": "start.S", "command": "cc start.S"}]"#,
    );
    let loaded = Loader::new().load(path).unwrap();
    assert_eq!(
        findings(loaded.program(), Effort::ForAll),
        [(2, Finding::Holds), (4, Finding::Holds)]
    );
    assert_eq!(lines(&loaded), [HEADER.lines().nth(1).unwrap(), "  assert(step() == EXPECTED);"]);
    let assumptions = loaded.assumptions().join("; ");
    assert!(
        assumptions.contains("start.S") && assumptions.contains("several ways"),
        "{assumptions}"
    );
    assert_eq!(std::fs::read_dir(dir.path().join("src")).unwrap().count(), 2);
}

#[test]
fn a_bad_database_is_refused_with_cause_and_place() {
    for (database, line, words) in [
        ("[\n{\"file\": }]", Some(2), "not valid JSON"),
        ("{}", None, "must be a list"),
        ("[]", None, "names no C file"),
        ("[3]", None, "entry 1: `file` is missing"),
        ("[\n\n{\"file\": \"gone.c\", \"command\": \"cc\"}]", Some(3), "gone.c`"),
        (r#"[{"file": "src/main.c"}]"#, Some(1), "neither `arguments` nor `command`"),
        (r#"[{"file": "src/main.c", "command": "cc 'a"}]"#, Some(1), "never closed"),
        (r#"[{"file": "src/main.c", "command": "cc -mx32"}]"#, Some(1), "`-mx32` is not supported"),
        (r#"[{"file": "src/main.c", "command": "arm-none-eabi-gcc"}]"#, Some(1), "another machine"),
    ] {
        let (_dir, path) = project(database);
        let error = Loader::new().load(&path).unwrap_err();
        assert_eq!((error.file(), error.line()), (path.to_str().unwrap(), line), "{error}");
        assert!(error.message().contains(words), "{error}");
    }
}

#[test]
fn a_source_in_utf16_finds_the_headers_beside_it() {
    let (dir, _) = project("");
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    let [main, header] = ["main.c", "step.h"].map(|name| dir.path().join("my headers").join(name));
    std::fs::write(&main, utf16(MAIN)).unwrap();
    let loader = Loader::new().with_define("EXPECTED=1");
    assert_eq!(lines(&loader.load(&main).unwrap())[1], "  assert(step() == EXPECTED);");
    std::fs::write(&header, utf16(HEADER)).unwrap();
    let error = loader.load(&main).unwrap_err();
    assert!(error.file().ends_with("step.h") && error.message().contains("UTF-16"), "{error}");
}

#[test]
fn bad_options_are_refused() {
    let (dir, _) = project("");
    let refusal =
        |loader: Loader| loader.load(dir.path().join("src/main.c")).unwrap_err().to_string();
    for (flag, words) in
        [("-B/tmp", "not a known"), ("-std=c++17", "not a valid"), ("-include", "needs a value")]
    {
        assert!(refusal(Loader::new().with_compiler_flags([flag])).contains(words), "{flag}");
    }
    assert_eq!(refusal(Loader::new().with_models("absent.txt")), "absent.txt: no such file");
    assert_eq!(Loader::new().link([""; 0]).unwrap_err().message(), "there is no file to link");
}

#[test]
fn reading_ends_when_it_is_told_to() {
    let (dir, _) = project("");
    let path = dir.path().join("a.c");
    std::fs::write(&path, "int main(void) {}").unwrap();
    for (loader, words) in [
        (Loader::new().with_time_limit(Duration::ZERO), "time limit"),
        (Loader::new().with_interrupt(|| true), "interrupted"),
    ] {
        let error = loader.load(&path).unwrap_err();
        assert!(error.is_interruption() && error.message().contains(words), "{error}");
    }
    assert!(Loader::new().with_time_limit(Duration::MAX).load(&path).is_ok());
}
