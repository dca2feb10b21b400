//! The variables and locks of generated programs.
//!
//! Variables have fixed indices, so that statements of any type survive shrinking unchanged: the shared
//! ones, the locals of each thread, the per-thread ones, and the variables of each procedure.

use ldrf_core::Var;

const SHARED: [&str; 5] = ["x", "y", "z", "w", "flag"];
const LOCALS: [&str; 3] = ["a", "b", "i"];
const MAX_THREADS: usize = 4;
const FIRST_PER_THREAD: usize = SHARED.len() + MAX_THREADS * LOCALS.len();
const FIRST_IN_PROCEDURE: usize = FIRST_PER_THREAD + 1;
/// A procedure's locals, then what carries its two parameters and its result.
const IN_PROCEDURE: [&str; 6] = ["c", "d", "k", "first", "second", "result"];

pub(super) const FLAG: Var = Var::integer(SHARED.len() as u32 - 1);
pub(super) const PER_THREAD: Var = Var::integer(FIRST_PER_THREAD as u32);

pub(super) const LOCKS: [&str; 3] = ["m", "n", "section"];
/// The position in [`LOCKS`] of the atomic one.
pub(super) const ATOMIC: usize = 2;
/// The position of the family, which comes after those and only in programs that may use it.
pub(super) const FAMILY: usize = 3;

/// A thread or a procedure, by the number that stays when others are shrunk away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    Thread(usize),
    Procedure(usize),
}

impl Code {
    pub(super) fn local(self, which: usize) -> Var {
        let first = match self {
            Self::Thread(number) => SHARED.len() + number * LOCALS.len(),
            Self::Procedure(number) => FIRST_IN_PROCEDURE + number * IN_PROCEDURE.len(),
        };
        Var::integer((first + which) as u32)
    }
}

/// The variable that carries an argument to `procedure`, whose local of that position takes it over.
pub(super) fn argument(procedure: usize, position: usize) -> Var {
    Code::Procedure(procedure).local(LOCALS.len() + position)
}

pub(super) fn result(procedure: usize) -> Var {
    Code::Procedure(procedure).local(IN_PROCEDURE.len() - 1)
}

/// The code whose variable `var` is.
pub(super) fn owner(var: Var) -> Option<Code> {
    match var.index() {
        index @ FIRST_IN_PROCEDURE.. => {
            Some(Code::Procedure((index - FIRST_IN_PROCEDURE) / IN_PROCEDURE.len()))
        }
        FIRST_PER_THREAD => None,
        index => Some(Code::Thread(index.checked_sub(SHARED.len())? / LOCALS.len())),
    }
}

pub(super) fn name(var: Var) -> String {
    let Some(code) = owner(var) else {
        return SHARED.get(var.index()).copied().unwrap_or("own").to_owned();
    };
    let which = var.index() - code.local(0).index();
    match code {
        Code::Thread(number) => format!("{}{number}", LOCALS[which]),
        Code::Procedure(number) => format!("{}{number}", IN_PROCEDURE[which]),
    }
}
