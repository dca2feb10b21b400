//! Tests of the `ldrf` command as a user runs it.
#![cfg(feature = "cli")]

mod contract;
mod hazards;
mod projects;
mod reports;
mod traces;

use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// The paper's first example, with the assertions at lines 2, 5 and 6.
const OVERVIEW: &str = "thread t1 { acquire(m); x := y; x++; y++;
    assert(x = y);
    release(m); }
thread t2 { z++;
    assert(z = 1); acquire(m);
    assert(x = y); release(m); }
";

/// The assertion at line 10 fails if both threads read `count` before either writes it.
const LOST_UPDATE: &str = "#include <assert.h>
#include <pthread.h>
int count;
void *add(void *arg) { count++; return 0; }
int main(void) {
  pthread_t a, b;
  pthread_create(&a, 0, add, 0); pthread_create(&b, 0, add, 0);
  pthread_join(a, 0); pthread_join(b, 0);
  assert(count >= 0);
  assert(count == 2);
}
";

/// A folder with some files, in which the command runs.
struct Project(TempDir);

struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files
            .iter()
            .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ldrf"));
        command.current_dir(self.0.path()).arg("check").args(args);
        command
    }

    fn check(&self, args: &[&str]) -> Run {
        let Output { status, stdout, stderr } = self.command(args).output().unwrap();
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { status: status.code().unwrap(), out, err }
    }

    /// The JSON object for each file.
    fn json(&self, args: &[&str]) -> Vec<Value> {
        let run = self.check(&[&["--format", "json"], args].concat());
        run.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// `line:verdict` for each assertion of the first file.
    fn verdicts(&self, args: &[&str]) -> String {
        let file = self.json(args).remove(0);
        let assertions = file["assertions"].as_array().unwrap().iter();
        let each =
            assertions.map(|it| format!("{}:{}", it["line"], it["verdict"].as_str().unwrap()));
        each.collect::<Vec<_>>().join(" ")
    }
}
