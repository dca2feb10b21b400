//! The lines of one program's trace, with its registers and variables.

use std::cell::RefCell;

use ldrf_core::{LinExpr, Var};

thread_local! {
    // A domain's operations take no context.
    static LOG: RefCell<Log> = RefCell::new(Log::new());
}

pub(crate) struct Log {
    pub(crate) lines: Vec<String>,
    pub(crate) registers: usize,
    free: Vec<usize>,
    /// The program's variables, in the order of their numbers in the trace.
    vars: Vec<Var>,
}

impl Log {
    fn new() -> Self {
        Self { lines: Vec::new(), registers: 0, free: Vec::new(), vars: Vec::new() }
    }

    /// Ends a program, none of whose values is left.
    pub(crate) fn take() -> Self {
        LOG.replace(Self::new())
    }

    pub(crate) fn variables(&self) -> usize {
        self.vars.len()
    }
}

pub(crate) fn write(line: String) {
    LOG.with_borrow_mut(|log| log.lines.push(line));
}

pub(crate) fn allocate() -> usize {
    LOG.with_borrow_mut(|log| {
        log.free.pop().unwrap_or_else(|| {
            log.registers += 1;
            log.registers - 1
        })
    })
}

pub(crate) fn release(register: usize) {
    LOG.with_borrow_mut(|log| log.free.push(register));
}

/// The rational variable that stands for `var` in the trace.
pub(crate) fn traced(var: Var) -> Var {
    LOG.with_borrow_mut(|log| {
        let known = log.vars.iter().position(|other| *other == var);
        log.vars.extend(known.is_none().then_some(var));
        Var::rational(known.unwrap_or(log.vars.len() - 1) as u32)
    })
}

pub(crate) fn original(traced: Var) -> Var {
    LOG.with_borrow(|log| log.vars[traced.index()])
}

/// The terms of a traced expression, each after a space.
pub(crate) fn terms(expr: &LinExpr) -> String {
    expr.terms().iter().map(|(var, factor)| format!(" {factor} x{}", var.index())).collect()
}
