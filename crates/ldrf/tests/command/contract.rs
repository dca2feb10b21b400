//! Options, verdicts and exit statuses.

use std::io::Read;
use std::process::Stdio;

use crate::{LOST_UPDATE, OVERVIEW, Project};

#[test]
fn the_status_is_that_of_the_worst_file() {
    let project =
        Project::new(&[("good.ldrf", OVERVIEW), ("lost.c", LOST_UPDATE), ("bad.ldrf", "thread {")]);
    assert_eq!(project.check(&["good.ldrf"]).status, 0);
    assert_eq!(project.check(&["good.ldrf", "lost.c"]).status, 1);
    assert_eq!(project.check(&["bad.ldrf", "good.ldrf", "lost.c"]).status, 2);
    for wrong in [["--timeout", "soon"], ["--timeout", "0"], ["--domain", "zones"], ["--jobs", "0"]]
    {
        assert_eq!(project.check(&[wrong[0], wrong[1], "good.ldrf"]).status, 2, "{wrong:?}");
    }
}

#[test]
fn a_refused_file_is_named_with_its_place_and_the_others_are_checked() {
    let project = Project::new(&[("bad.ldrf", "thread t {\n  x := ;\n}"), ("good.ldrf", OVERVIEW)]);
    let files = ["bad.ldrf", "missing.c", "good.ldrf"];
    let run = project.check(&files);
    assert!(run.err.starts_with("error: bad.ldrf:2:8: "), "{}", run.err);
    assert!(run.err.contains("error: missing.c: no such file"), "{}", run.err);
    assert!(
        run.out.ends_with("good.ldrf: 3 proved, 0 violated, 0 unknown\ngood.ldrf: race free\n"),
        "{}",
        run.out
    );

    let objects = project.json(&files);
    assert_eq!(Vec::from_iter(objects.iter().map(|object| &object["file"])), files);
    assert_eq!(objects[0]["error"]["line"], 2);
    assert_eq!(objects[2].get("error"), None);
}

#[test]
fn the_examples_in_the_readme_do_what_it_says() {
    let example = |name| format!("{}/../../examples/{name}", env!("CARGO_MANIFEST_DIR"));
    let project = Project::new(&[]);
    assert_eq!(project.verdicts(&["--no-search", &example("adders.c")]), "23:proved");
    assert_eq!(project.verdicts(&[&example("account.c")]), "17:proved 18:violated");
}

#[test]
fn without_search_nothing_is_violated() {
    let project = Project::new(&[("lost.c", LOST_UPDATE)]);
    assert_eq!(project.verdicts(&["lost.c"]), "9:proved 10:violated");
    assert_eq!(project.verdicts(&["--no-search", "lost.c"]), "9:proved 10:unknown");
}

#[test]
fn domain_and_analysis_do_as_they_say() {
    let triple = "thread t { while (*) { x++; y := y + 3; } assert(y = 3 * x); }";
    let project = Project::new(&[("o.ldrf", OVERVIEW), ("t.ldrf", triple)]);
    let with = |option, value, file| project.verdicts(&["--no-search", option, value, file]);
    assert_eq!(with("--analysis", "valset", "o.ldrf"), "2:unknown 5:proved 6:unknown");
    assert_eq!(with("--analysis", "rel", "o.ldrf"), "2:proved 5:proved 6:unknown");
    assert_eq!(with("--analysis", "regrel", "o.ldrf"), "2:proved 5:proved 6:proved");
    assert_eq!(with("--domain", "interval", "o.ldrf"), "2:proved 5:proved 6:unknown");
    assert_eq!(with("--domain", "octagon", "o.ldrf"), "2:proved 5:proved 6:proved");
    assert_eq!(with("--domain", "octagon", "t.ldrf"), "1:unknown");
    assert_eq!(with("--domain", "polyhedra", "t.ldrf"), "1:proved");
}

#[test]
fn a_hand_off_through_a_flag_is_proved_on_the_users_word() {
    let program = "thread t1 { acquire(m); x := 1; y := 1; release(m); }
        thread t2 { while (p != 1) { acquire(m); p := y; release(m); } x := 2; p := x; assert(p != 1); }";
    let project = Project::new(&[("flag.ldrf", program)]);
    let args = ["--no-search", "--domain", "interval", "flag.ldrf"];
    assert_eq!(project.verdicts(&args), "2:unknown");
    let trusting = [&args[..], &["--assume-race-free"]].concat();
    assert_eq!(project.verdicts(&trusting), "2:proved");
    assert!(project.check(&trusting).out.contains("assuming that no data race occurs"));
}

#[test]
fn options_pass_through_to_the_preprocessor() {
    let project = Project::new(&[
        ("limit.h", "#define LIMIT (2 * N)\n"),
        (
            "main.c",
            "#include <assert.h>\n#include <limit.h>\nint main(void) { assert(LIMIT == 6); }\n",
        ),
    ]);
    assert_eq!(project.verdicts(&["-I", ".", "-DN=3", "main.c"]), "3:proved");
    assert_eq!(project.verdicts(&["-I.", "-D", "N=4", "main.c"]), "3:violated");
}

#[test]
fn a_timeout_leaves_assertions_unknown_and_says_so() {
    let project = Project::new(&[("o.ldrf", OVERVIEW)]);
    let args = ["--timeout", "0.000000001", "o.ldrf"];
    assert_eq!(project.verdicts(&args), "2:unknown 5:unknown 6:unknown");
    assert_eq!(project.json(&args)[0]["timed_out"], true);
    assert_eq!(project.check(&args).status, 1);
}

#[test]
fn the_output_is_the_same_for_any_number_of_workers() {
    let project = Project::new(&[("lost.c", LOST_UPDATE), ("o.ldrf", OVERVIEW)]);
    let with = |jobs| {
        let run = project
            .check(&["-j", jobs, "lost.c", "o.ldrf", "gone.c", "o.ldrf", "lost.c", "o.ldrf"]);
        (run.status, run.out, run.err)
    };
    assert_eq!(with("1"), with("5"));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let project = Project::new(&[("o.ldrf", OVERVIEW)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = project.command(&["o.ldrf", "o.ldrf"]);
    let mut child = command.stdout(writer).stderr(Stdio::piped()).spawn().unwrap();
    let mut errors = String::new();
    child.stderr.take().unwrap().read_to_string(&mut errors).unwrap();
    assert_eq!((child.wait().unwrap().code(), errors.as_str()), (Some(1), ""));
}

#[test]
fn a_report_never_overwrites_a_source() {
    let project = Project::new(&[("a.ldrf", OVERVIEW), ("b.ldrf", OVERVIEW)]);
    assert_eq!(project.check(&["-o", "a.ldrf", "b.ldrf"]).status, 2);
    assert_eq!(project.check(&["-o", "report.txt", "a.ldrf"]).status, 0);
    let report = std::fs::read_to_string(project.0.path().join("report.txt")).unwrap();
    assert!(report.ends_with("a.ldrf: 3 proved, 0 violated, 0 unknown\na.ldrf: race free\n"));
}

#[test]
fn trust_in_race_freedom_loses_no_write_behind_synchronisation_that_is_not_modelled() {
    let ways = [
        ("post();", "await();"),
        ("write(ends[1], &ends, 1);", "char c; read(ends[0], &c, 1);"),
        ("sem_post(far());", "sem_wait(far());"),
        ("__atomic_store_n((int *)far(), 1, 5);", "while (!__atomic_load_n((int *)far(), 5));"),
        (
            "pthread_mutex_lock(far()); sent = 1; pthread_mutex_unlock(far());",
            "for (int seen = 0; !seen; pthread_mutex_unlock(far())) { pthread_mutex_lock(far()); seen = sent; }",
        ),
        ("sem_post(&near);", "sem_wait(&near);"),
        ("__atomic_store_n(&sent, 1, 5);", "while (!__atomic_load_n(&sent, 5));"),
    ];
    for (send, receive) in ways {
        let program = format!(
            "#include <assert.h>\n#include <pthread.h>\n#include <semaphore.h>\n#include <unistd.h>
            void post(void), await(void); static void *far(void) {{ return (void *)4096; }}
            static int data, sent, ends[2]; static sem_t near;
            static void *writer(void *arg) {{ data = 1; {send} return 0; }}
            int main(void) {{
                pthread_t t; sem_init(&near, 0, 0); pthread_create(&t, 0, writer, 0); {receive}
                assert(data == 0);
            }}"
        );
        let project = Project::new(&[("sync.c", &program)]);
        assert_eq!(
            project.verdicts(&["--no-search", "--assume-race-free", "sync.c"]),
            "10:unknown",
            "{send}"
        );
    }
}
