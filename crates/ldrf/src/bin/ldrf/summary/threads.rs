//! Names that tell threads apart.

use std::collections::HashMap;

use ldrf::semantics::Instance;
use ldrf::{Program, ThreadId};

/// Threads that run the same function are `worker`, `worker#2`, ….
pub(super) struct ThreadNames(Vec<String>);

impl ThreadNames {
    pub(super) fn new(program: &Program) -> Self {
        let mut namesakes = HashMap::<&str, usize>::new();
        let names = program.threads().map(|(_, thread)| {
            match namesakes.entry(&thread.name).and_modify(|count| *count += 1).or_insert(1) {
                1 => thread.name.clone(),
                count => format!("{}#{count}", thread.name),
            }
        });
        Self(names.collect())
    }

    pub(super) fn of(&self, thread: ThreadId) -> &str {
        &self.0[thread.index()]
    }

    /// Later instances of one thread are `worker.2`, `worker.3`, ….
    pub(super) fn of_instance(&self, instance: Instance) -> String {
        match instance.number() {
            0 => self.of(instance.thread()).to_owned(),
            earlier => format!("{}.{}", self.of(instance.thread()), earlier + 1),
        }
    }
}
