//! Calls, among them those that are assertions.

use ldrf_core::OnFailure;

use super::scope::Entity;
use super::{Parsed, Parser};
use crate::c::ast::{Assertion, Claim, ExprId, ExprKind, FunctionId};
use crate::c::types::{Kind, Real, Type, Unmodelled};
use crate::c::{Fault, Pos};
use crate::text;

impl<'a> Parser<'a, '_> {
    /// The function that a call without a declaration refers to.
    pub(super) fn implicit_function(&mut self, name: &'a str, pos: Pos) -> Parsed<FunctionId> {
        let entity = |name| self.linked.get(name).map(|index| self.symbols[*index].entity);
        let ty = match (entity(name), name.strip_prefix("__builtin_").and_then(entity)) {
            (Some(Entity::Function(function)), _) => return Ok(function),
            (Some(_), _) => {
                return Err(Fault::new(
                    pos,
                    format!("`{}` is not a function", text::excerpt(name)),
                ));
            }
            (_, Some(Entity::Function(twin))) if self.unit[twin].in_system_header => {
                self.unit[twin].ty
            }
            _ => self.implicit_type(name),
        };
        let function = self.new_function(name, ty, pos);
        self.link(name, Entity::Function(function), true);
        Ok(function)
    }

    /// Reads the arguments of a call.
    pub(super) fn call(&mut self, callee: ExprId) -> Parsed<ExprId> {
        let (callee, open) = (self.rvalue(callee)?, self.index);
        let function = self.unit.callee(callee);
        let name = function.map_or("", |function| self.unit[function].name);
        let lists = match name {
            "__builtin_va_start" | "__builtin_va_end" => 1,
            "__builtin_va_copy" => 2,
            _ => 0,
        };
        let mut arguments = self.in_parentheses(Self::arguments)?;
        for (index, argument) in arguments.iter_mut().enumerate() {
            *argument =
                if index < lists { self.list_address(*argument)? } else { self.rvalue(*argument)? };
        }
        let result = self.pass(callee, &mut arguments, lists > 0)?;
        if let Some((function, claim)) = function.zip(Claim::of(name))
            && let Some(assertion) = self.assertion(function, claim, &arguments, open, callee)?
        {
            return Ok(assertion);
        }
        let (pos, result) =
            (self.unit[callee].pos, self.atomic_result(name, &arguments).unwrap_or(result));
        let is_pointer =
            |argument: &ExprId| self.unit.types.pointee(self.unit[*argument].ty).is_some();
        if name.starts_with("__builtin_ia32_") && !arguments.iter().any(is_pointer) {
            return self.node(ExprKind::Opaque(arguments.into()), result, pos);
        }
        let call =
            self.node(ExprKind::Call { callee, arguments: arguments.into() }, result, pos)?;
        if name.starts_with("__builtin_") { self.folded(call) } else { Ok(call) }
    }

    /// Converts `arguments` as `callee` wants them unless they `are_final`, and returns the type of
    /// its result.
    pub(super) fn pass(
        &mut self,
        callee: ExprId,
        arguments: &mut [ExprId],
        are_final: bool,
    ) -> Parsed<Type> {
        let types = &self.unit.types;
        let Some(Kind::Function { result, parameters, .. }) =
            types.pointee(self.unit[callee].ty).map(|ty| types.kind(ty))
        else {
            return Err(self.fault("what is called is not a function"));
        };
        let (result, parameters) = (*result, parameters.clone());
        if arguments.len() < parameters.len() {
            return Err(self.invalid(callee, "the call has too few arguments"));
        }
        for (index, argument) in arguments.iter_mut().enumerate().filter(|_| !are_final) {
            *argument = match parameters.get(index) {
                Some(ty) => self.passed_as(*argument, *ty)?,
                None => self.promoted_argument(*argument)?,
            };
        }
        Ok(result)
    }

    /// The type in which a parameter that is a transparent union is passed.
    pub(super) fn transparent_member(&self, ty: Type) -> Option<Type> {
        let record = self.unit.types.record(ty).filter(|record| record.is_transparent)?;
        Some(record.fields.first()?.ty.unqualified())
            .filter(|ty| !self.unit.types.is_aggregate(*ty))
    }

    fn passed_as(&mut self, argument: ExprId, parameter: Type) -> Parsed<ExprId> {
        let Some(member) = self.transparent_member(parameter) else {
            return self.convert(argument, parameter);
        };
        if self.unit[argument].ty != parameter {
            return self.convert(argument, member);
        }
        let first = ExprKind::Member { base: argument, offset: 0, bits: None, field: None };
        let first = self.node(first, member, self.unit[argument].pos)?;
        self.rvalue(first)
    }

    fn promoted_argument(&mut self, argument: ExprId) -> Parsed<ExprId> {
        let ty = self.unit[argument].ty;
        let promoted = match *self.unit.types.kind(ty) {
            Kind::Integer(integer) => Type::integer(integer.promoted()),
            Kind::Unmodelled(Unmodelled::Real(Real::Float)) => self.real(Real::Double),
            Kind::Void => return Err(self.invalid(argument, "the argument has no value")),
            _ => ty,
        };
        self.convert(argument, promoted)
    }

    /// The address of the `va_list` that `list` designates. One that is an array has it as its value.
    pub(super) fn list_address(&mut self, list: ExprId) -> Parsed<ExprId> {
        if self.unit.types.pointer_size() == 4 { self.address(list) } else { self.rvalue(list) }
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<ExprId>> {
        let mut arguments = Vec::new();
        while self.peek() != ")" {
            if !arguments.is_empty() && !self.accept(",") {
                break;
            }
            arguments.push(self.assignment()?);
        }
        Ok(arguments)
    }

    /// The assertion that a call of `function` is, whose parenthesis is the token at `open`.
    fn assertion(
        &mut self,
        function: FunctionId,
        claim: Claim,
        arguments: &[ExprId],
        open: usize,
        callee: ExprId,
    ) -> Parsed<Option<ExprId>> {
        let (name, pos) = (self.unit[function].name, self.unit[callee].pos);
        let (text, condition, on_failure) = match (claim, arguments) {
            (Claim::Holds(on_failure), [condition]) => (
                Some(self.source_text(open + 1, self.index - 1)),
                Some(self.scalar(*condition)?),
                on_failure,
            ),
            (Claim::Holds(_), _) if self.unit[function].body.is_some() => return Ok(None),
            (Claim::Holds(_), _) => {
                return Err(Fault::unsupported(pos, format!("`{name}` with these arguments")));
            }
            (Claim::Unreachable, _) => (
                self.quoted_text(open + 1).filter(|_| name == "__assert_fail"),
                None,
                OnFailure::Stop,
            ),
        };
        if self.repeats_claim(text.as_deref()) {
            return Ok(None);
        }
        let index = self.unit.assertions.len() as u32;
        let text = text.unwrap_or_else(|| format!("{name}() is not reached"));
        self.unit.assertions.push(Assertion { text, pos });
        // Linking takes this away unless the function has a body.
        let then_calls = condition.map(|_| function);
        let mut assertion = self.node(
            ExprKind::Assert { index, condition, on_failure, then_calls },
            Type::VOID,
            pos,
        )?;
        for argument in arguments.iter().rev().filter(|_| condition.is_none()) {
            if self.has_effects(*argument) {
                assertion = self.comma(*argument, assertion)?;
            }
        }
        Ok(Some(assertion))
    }

    /// Whether an assertion with this text only carries out the claim of the assertion function that
    /// it is in. The verdict on that belongs to each call of the function.
    fn repeats_claim(&self, text: Option<&str>) -> bool {
        let Some(definition) = &self.function else { return false };
        match Claim::of(self.unit[definition.id].name) {
            None => false,
            Some(Claim::Unreachable) => true,
            Some(Claim::Holds(_)) => {
                let is_parameter = |text| matches!(definition.parameters[..], [only] if self.unit[only].name == text);
                definition.parameters.len() <= 1
                    && text.is_none_or(|text| text == "0" || is_parameter(text))
            }
        }
    }

    /// The type of a call of an atomic builtin, which follows from its name and its first argument.
    fn atomic_result(&self, name: &str, arguments: &[ExprId]) -> Option<Type> {
        let (family, operation) = ["__sync_", "__atomic_", "__c11_atomic_"]
            .iter()
            .find_map(|family| Some((*family, name.strip_prefix(family)?)))?;
        let has = |parts: &[&str]| parts.iter().any(|part| operation.contains(part));
        if has(&["bool_compare", "compare_exchange", "lock_free"]) || operation == "test_and_set" {
            return Some(Type::BOOL);
        }
        let is_generic = family == "__atomic_" && matches!(operation, "load" | "exchange");
        if is_generic || has(&["store", "clear", "release", "fence", "synchronize", "init"]) {
            return Some(Type::VOID);
        }
        if !has(&["fetch", "load", "exchange", "compare_and_swap", "test_and_set"]) {
            return None;
        }
        match operation.rsplit('_').next()?.parse().ok().and_then(|size| self.sized(size, false)) {
            Some(integer) => Some(Type::integer(integer)),
            None => Some(self.unit.types.pointee(self.unit[*arguments.first()?].ty)?.unqualified()),
        }
    }
}
