//! Calls, which are inlined.

use ldrf_core::Action;
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::access::Target;
use super::catalog::{self, Behaviour};
use super::memory::{Nature, Site};
use super::order::{Effect, Use};
use super::pointer::Pointer;
use super::value::{Slot, Value};
use crate::c::ast::{Claim, ExprId, FunctionId, LabelId, Stmt};
use crate::c::graph::{Node, Role};
use crate::c::types::{Kind, Type};
use crate::c::{Fault, Pos};
use crate::text;

/// One inlining of a function.
#[derive(Debug, Default)]
pub(super) struct Frame {
    pub function: Option<FunctionId>,
    /// Its parameters and bypassed variables are set up.
    pub has_started: bool,
    /// The number of statement expressions that the current code is in.
    pub blocks: usize,
    pub labels: FxHashMap<LabelId, Node>,
    pub on_break: Option<Node>,
    pub on_continue: Option<Node>,
    on_return: Option<Node>,
    result: Slot,
}

/// A call whose function and arguments are known.
#[derive(Clone, Copy)]
pub(super) struct Call<'c> {
    pub site: ExprId,
    pub name: &'c str,
    pub operands: &'c [ExprId],
    pub values: &'c [Value],
}

impl Call<'_> {
    /// An argument; one that is missing is unknown.
    pub(super) fn value(&self, index: usize) -> Value {
        self.values.get(index).cloned().unwrap_or(Value::Opaque)
    }
}

impl Lowerer<'_> {
    pub(super) fn call(&mut self, site: ExprId, callee: ExprId, operands: &[ExprId]) -> Value {
        let (unit, ty) = (self.unit, self.unit[site].ty);
        if let Some(function) = unit.callee(callee) {
            if let (true, [condition]) = (self.is_assumption(function), operands) {
                let test = self.test(*condition);
                (self.here, self.effect) = (self.branch(test).0, Effect::Acts);
                return Value::Opaque;
            }
            let is_printed = unit[function].body.is_none()
                && matches!(catalog::behaviour(unit[function].name), Some(Behaviour::Prints(_)));
            let values = self.values(operands, if is_printed { Use::Unseen } else { Use::InTurn });
            let result = self.in_order(|this| {
                this.dispatch(function, Call { site, name: "", operands, values: &values })
            });
            return self.convert(result, ty);
        }
        let (callee, values) = (self.pointer(callee), self.values(operands, Use::InTurn));
        let values: Vec<Value> = values.into_iter().map(|value| self.steady(value)).collect();
        let slot = self.slot(ty, site);
        self.pos = unit[site].pos;
        let call = Call { site, name: "", operands, values: &values };
        let result =
            self.for_each_function(&callee, slot, |this, function| this.dispatch(function, call));
        self.convert(result, ty)
    }

    /// Lowers `call` once for each function that `pointer` may point to.
    pub(super) fn for_each_function(
        &mut self,
        pointer: &Pointer,
        result: Slot,
        mut call: impl FnMut(&mut Self, FunctionId) -> Value,
    ) -> Value {
        self.in_order(|this| {
            this.split(pointer, 1, result, Role::Plain, |this, target| {
                let nature = if let Target::Object(object, _) = target {
                    this.memory[object].nature
                } else {
                    Nature::Data
                };
                match nature {
                    Nature::Code(function) | Nature::Declared(function) => {
                        return call(this, function);
                    }
                    _ if pointer.targets.is_null() => this.stop(),
                    _ => {
                        this.refuse("a call through a function pointer whose targets are not known")
                    }
                }
                Value::Opaque
            })
        })
    }

    fn is_assumption(&self, function: FunctionId) -> bool {
        let function = &self.unit[function];
        let is_named = matches!(
            function.name,
            "__VERIFIER_assume" | "__goblint_assume" | "__CPROVER_assume" | "assume_abort_if_not"
        );
        is_named && function.body.is_none()
    }

    pub(super) fn dispatch(&mut self, id: FunctionId, call: Call<'_>) -> Value {
        let function = &self.unit[id];
        let call = Call { name: function.name, ..call };
        self.pos = self.unit[call.site].pos;
        if matches!(call.name, "__sigsetjmp_cancel" | "__pthread_register_cancel") {
            self.refuse("a cleanup handler (`pthread_cleanup_push`)");
        }
        if function.returns_twice
            || function.is_weak
            || function.resolver.is_some()
            || function.parent.is_some()
        {
            self.refuse(format!(
                "`{}` is declared with an attribute that is not modelled",
                text::excerpt(call.name)
            ));
        }
        match call.name {
            name if Claim::of(name).is_some() || self.is_assumption(id) => {
                self.refuse(format!("`{name}` called through a pointer"))
            }
            "__VERIFIER_atomic_begin" => self.enter_atomic(),
            "__VERIFIER_atomic_end" => self.leave_atomic(),
            _ if function.body.is_none() => return self.library(id, call),
            _ => return self.inline(id, call.values, Some(call.site)),
        }
        Value::Opaque
    }

    /// Lowers the body of `id` here. `site` is the call, unless a thread starts with it.
    pub(super) fn inline(
        &mut self,
        id: FunctionId,
        arguments: &[Value],
        site: Option<ExprId>,
    ) -> Value {
        let (function, pos) = (&self.unit[id], self.pos);
        let (Some(body), Kind::Function { result, .. }) =
            (&function.body, self.unit.types.kind(function.ty))
        else {
            return Value::Opaque;
        };
        if !self.active.insert(id) {
            self.fail(Fault::unsupported(
                pos,
                format!("recursion: `{}` calls itself", text::excerpt(function.name)),
            ));
            return Value::Opaque;
        }
        let (context, end, openings) = (self.context, self.graph.node(), self.openings);
        self.context = self.memory.context(context, Site::Call(site, id));
        let result = site.map_or(Slot::new(*result, Role::Flag), |site| self.slot(*result, site));
        let frame = Frame { function: Some(id), on_return: Some(end), result, ..Frame::default() };
        let (caller, counted) = (std::mem::replace(&mut self.frame, frame), self.counted.take());

        self.spend(10 + body.parameters.len() + body.bypassed.len());
        let mut arguments = arguments.iter().cloned();
        for parameter in &body.parameters {
            self.pass(*parameter, arguments.next().unwrap_or(Value::Opaque), site);
        }
        arguments.for_each(|extra| self.give_away(extra));
        body.bypassed.iter().for_each(|variable| self.allocate(*variable));
        self.frame.has_started = true;

        let is_atomic = function.name.starts_with("__VERIFIER_atomic_");
        if is_atomic {
            self.enter_atomic();
        }
        if body.jumps_back {
            self.effect = Effect::Acts;
        }
        self.cycles += usize::from(body.jumps_back);
        self.guarded(|this| body.statements.iter().for_each(|statement| this.statement(statement)));
        self.cycles -= usize::from(body.jumps_back);
        if !matches!(body.statements.last(), Some(Stmt::Return(..))) {
            self.give_back(None, self.pos);
        }
        self.here = end;
        if is_atomic {
            self.leave_atomic();
        }

        let frame = std::mem::replace(&mut self.frame, caller);
        (self.context, self.counted, self.pos) = (context, counted, pos);
        self.active.remove(&id);
        let result = self.take(frame.result);
        if let (true, Value::Integer(result)) = (self.openings > openings, &result) {
            self.mark_outcome(result);
        }
        result
    }

    /// `return`.
    pub(super) fn give_back(&mut self, value: Option<ExprId>, pos: Pos) {
        let value = value.map(|value| self.value(value));
        let mut result = std::mem::take(&mut self.frame.result);
        self.pos = pos;
        // Only undefined behaviour can use a result that was not given, so it points to nothing.
        let missing = || match self.unit.types.pointee(result.ty()) {
            Some(_) => Value::Pointer(Pointer::unset()),
            None => Value::Opaque,
        };
        let value = value.unwrap_or_else(missing);
        self.put(&mut result, value);
        self.frame.result = result;
        self.leave(self.frame.on_return);
    }

    /// Lowers any number of calls of what `pointer` points to, as a library function may make.
    pub(super) fn call_back(&mut self, pointer: &Pointer, arguments: &[Value], site: ExprId) {
        let head = self.graph.node();
        self.taint();
        self.arrive(head);
        self.here = self.step(head, Action::Skip);
        self.cycles += 1;
        self.for_each_function(pointer, Slot::new(Type::VOID, Role::Flag), |this, function| {
            let result =
                this.dispatch(function, Call { site, name: "", operands: &[], values: arguments });
            this.convert(result, Type::VOID)
        });
        self.cycles -= 1;
        self.arrive(head);
        self.here = self.step(head, Action::Skip);
    }
}
