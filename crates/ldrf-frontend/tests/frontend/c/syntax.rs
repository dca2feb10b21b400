//! The first pass alone: parsing, typing and linking, as the syntax tree shows them.
//!
//! `cases/trees.txt` holds programs, each after a line `//// name`. A line `// file` starts another
//! file, and `// flags: ...` gives compiler flags. Each line `// shows: text` must be in the tree and no
//! `// lacks: text`. A line that ends in `// refused: words` must be refused with those words.

use std::process::Command;

use ldrf_frontend::{Error, Loader, Pass};

fn tree(files: &[&str], flags: &[&str]) -> Result<String, Error> {
    let dir = tempfile::tempdir().unwrap();
    let paths: Vec<_> =
        (0..files.len()).map(|index| dir.path().join(format!("{index}.c"))).collect();
    paths.iter().zip(files).for_each(|(path, text)| std::fs::write(path, text).unwrap());
    Loader::new().with_compiler_flags(flags).print(Pass::Parse, paths)
}

/// `tree` without the numbers of hidden variables.
fn anonymous(tree: &str) -> String {
    let pieces = tree.split('$').map(|piece| piece.trim_start_matches(char::is_numeric));
    pieces.collect::<Vec<_>>().join("$")
}

fn mistake(case: &str) -> Option<String> {
    let marked = |mark| case.lines().filter_map(move |line: &str| line.strip_prefix(mark));
    let flags: Vec<_> = marked("// flags: ").flat_map(str::split_whitespace).collect();
    let files: Vec<_> = case.split("// file\n").collect();
    let mut lines = files.iter().flat_map(|file| (1..).zip(file.lines()));
    let refusal =
        lines.find_map(|(number, line)| Some((number, line.split_once("// refused: ")?.1)));
    let problem = match (tree(&files, &flags).map(|tree| anonymous(&tree)), refusal) {
        (Ok(tree), None) => {
            let missing = marked("// shows: ").filter(|text| !tree.contains(text));
            let wrong: Vec<_> =
                missing.chain(marked("// lacks: ").filter(|text| tree.contains(text))).collect();
            (!wrong.is_empty()).then(|| format!("{wrong:?} in\n{tree}"))?
        }
        (Err(error), Some((line, words)))
            if error.line() == Some(line) && error.message().contains(words) =>
        {
            return None;
        }
        (Err(error), _) => error.to_string(),
        (Ok(_), Some(_)) => "is not refused".to_owned(),
    };
    Some(format!("{}: {problem}", case.lines().next()?))
}

#[test]
fn constructs_have_their_trees() {
    let cases = include_str!("cases/trees.txt").split("//// ").skip(1);
    let mistakes: Vec<_> = cases.filter_map(|case| mistake(&format!("// {case}"))).collect();
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}

#[test]
fn types_and_constants_are_those_of_gcc() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frontend/c/cases/constants.c");
    let dir = tempfile::tempdir().unwrap();
    std::fs::create_dir(dir.path().join("gnu")).unwrap();
    std::fs::write(dir.path().join("gnu/stubs-32.h"), "").unwrap();
    for model in ["-m64", "-m32"] {
        let mut gcc = Command::new("gcc");
        gcc.args(["-fsyntax-only", "-w", "-ftrack-macro-expansion=0", model, path]);
        let gcc = gcc
            .args(["-idirafter/usr/include/x86_64-linux-gnu", "-idirafter"])
            .arg(dir.path())
            .output()
            .unwrap();
        assert!(gcc.status.success(), "{model}: {}", String::from_utf8_lossy(&gcc.stderr));
        Loader::new().with_compiler_flags([model]).print(Pass::Parse, [path]).unwrap();
    }
}

#[test]
fn the_headers_of_the_system_are_read() {
    let headers = "aio.h arpa/inet.h assert.h complex.h ctype.h dirent.h dlfcn.h errno.h error.h fcntl.h fenv.h \
        glob.h inttypes.h link.h locale.h malloc.h mqueue.h netdb.h netinet/ip.h netinet/tcp.h obstack.h poll.h \
        pthread.h regex.h sched.h semaphore.h setjmp.h signal.h stdatomic.h stdio.h stdlib.h string.h sys/epoll.h \
        sys/io.h sys/mman.h sys/socket.h sys/stat.h sys/wait.h syslog.h tgmath.h threads.h uchar.h unistd.h wchar.h";
    let includes: String =
        headers.split_whitespace().map(|name| format!("#include <{name}>\n")).collect();
    let text = includes
        + "int main(void) { char b[8]; fd_set s; FD_SET(1, &s); return printf(\"%d\", atoi(memset(b, 0, 8))); }";
    for flags in [
        &["-D_GNU_SOURCE"][..],
        &["-O2", "-D_FORTIFY_SOURCE=2", "-D_GNU_SOURCE"],
        &["-m32", "-std=gnu2x"],
    ] {
        let tree = tree(&[&text], flags).unwrap();
        for name in ["memset", "printf", "atoi"] {
            let line = tree.lines().find(|line| line.starts_with(&format!("function {name}:")));
            assert!(!line.unwrap().contains(" with "), "the header's body is taken for `{name}`");
        }
    }
}

#[test]
fn only_the_intrinsics_that_are_used_keep_their_bodies() {
    let text = "#include <immintrin.h>\nvoid f(__m128i *p) { _mm_pause(); _mm_store_si128(p, _mm_set1_epi32(1)); }";
    let tree = tree(&[text], &[]).unwrap();
    assert!(tree.contains("with (__P, __B)\n  ((*[__P]) = [__B])"), "{tree}");
    assert_eq!(tree.matches(" with (").count(), 5, "{tree}");
    assert!(tree.contains("function _mm_pause: fn() -> Void with ()"), "{tree}");
}
