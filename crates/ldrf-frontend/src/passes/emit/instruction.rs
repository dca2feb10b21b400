//! The steps of each instruction, and the protocol of calls.

use ldrf_core::{Action, ProcedureId, Stmt};

use super::Emitter;
use crate::ir::{Call, Callee, Cond, Edge, Expr, Instr};
use crate::passes::accesses::Ways;
use crate::passes::graph::Node;

impl Emitter<'_, '_> {
    /// Leaves the emitter where the edge's target follows. A branch may go to `other` instead.
    pub(super) fn instruction(&mut self, edge: &Edge, other: Option<Node>) {
        match &edge.instr {
            Instr::Skip | Instr::CallBack | Instr::Remark(_) => {}
            Instr::Let(values) => {
                let live = values
                    .iter()
                    .filter(|(reg, _)| self.symbols.live[self.function.index()][reg.index()]);
                match live.map(|(_, value)| value).collect::<Vec<_>>()[..] {
                    [only] => self.evaluate_ahead(&[only]),
                    ref all => self.evaluate_apart(all),
                }
                values.iter().for_each(|(reg, value)| self.set_to(*reg, value));
            }
            Instr::Peek(reg, value)
                if self.peeks.contains(reg) && self.register(*reg).is_some() =>
            {
                self.is_peeking = true;
                self.set_to(*reg, value);
                self.is_peeking = false;
            }
            // Its loads may be made this early.
            Instr::Peek(_, value) => value.walk(&mut |part| {
                if let Expr::Load(access) = part {
                    self.touch(access, Ways::Perhaps);
                }
            }),
            Instr::Store(access, value) => self.store(access, value),
            Instr::Touch(access, _) => {
                self.discard(&access.address);
                self.touch(access, Ways::All);
            }
            Instr::Branch(cond) => {
                let yes = self.node();
                self.branch(cond, Some(yes), other);
                self.here = yes;
            }
            &Instr::Assert(id, ref cond, on_failure)
                if matches!(cond, Cond::Compare(..)) || self.is_one_step(cond) =>
            {
                let cond = self.condition(cond);
                self.step(Stmt::Assert(id, cond, on_failure).into());
            }
            &Instr::Assert(id, ref cond, on_failure) => {
                let [yes, no] = [(); 2].map(|()| self.node());
                self.branch(cond, Some(yes), Some(no));
                self.any_of([(yes, true), (no, false)], |this, (start, holds)| {
                    this.here = start;
                    this.step(Stmt::Assert(id, holds.into(), on_failure).into());
                });
            }
            Instr::Allocate(object, size, fill) => {
                size.iter().for_each(|size| self.discard(size));
                self.allocate(edge, *object, *fill);
            }
            Instr::Call(call) => self.call(call),
            Instr::Escape(value) | Instr::Lend(value) => self.discard(value),
            Instr::Clobber(_, note) => self.clobber(note),
            Instr::Lock(lock) => self.lock(lock),
            Instr::Spawn(spawn) => self.spawn(spawn),
            Instr::Join(handle, status) => self.join(handle, *status),
            Instr::Detach(handle) => self.detach(handle),
        }
    }

    fn call(&mut self, call: &Call) {
        let Callee::Direct(callee) = call.callee else { return };
        let interface = self.symbols.interfaces[callee.index()].clone();
        let arguments =
            || call.arguments.iter().map(|argument| &argument.value).zip(&interface.parameters);
        let passed: Vec<&Expr> = arguments()
            .filter(|(_, parameter)| parameter.is_some())
            .map(|(value, _)| value)
            .collect();
        match passed[..] {
            [only] => self.evaluate_ahead(&[only]),
            ref all => self.evaluate_apart(all),
        }
        for (value, parameter) in arguments() {
            match parameter {
                Some(parameter) => {
                    let term = self.value(value);
                    self.assign(*parameter, term.expr);
                }
                None => self.discard(value),
            }
        }
        self.step(Action::Call(ProcedureId::new(callee.index())));
        if let Some((target, result)) = call.result.zip(interface.result) {
            self.set(target, result);
        }
    }

    /// Takes in the arguments.
    pub(super) fn enter(&mut self) {
        if self.cells.census.functions[self.function.index()].is_thread {
            return self.receive();
        }
        let parameters = self.symbols.interfaces[self.function.index()].parameters.clone();
        for (reg, parameter) in self.code().parameters.iter().zip(parameters) {
            parameter.into_iter().for_each(|parameter| self.set(*reg, parameter));
        }
    }

    pub(super) fn leave(&mut self) {
        let result = self.code().result.and_then(|reg| self.register(reg));
        if let Some((target, result)) =
            self.symbols.interfaces[self.function.index()].result.zip(result)
        {
            self.assign(target, result);
        }
    }
}
