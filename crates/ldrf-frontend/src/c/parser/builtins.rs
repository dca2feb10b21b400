//! Calls, and the forms of the compiler that look like them.

use ldrf_core::OnFailure;

use super::scope::Entity;
use super::{Parsed, Parser};
use crate::c::ast::{Assertion, Claim, ExprId, ExprKind, FunctionId};
use crate::c::types::{Integer, Kind, Type};
use crate::c::{Fault, Pos};
use crate::text;

impl<'a> Parser<'a, '_> {
    /// The function that a call without a declaration refers to.
    pub(super) fn implicit_function(&mut self, name: &'a str, pos: Pos) -> Parsed<FunctionId> {
        match self.linked.get(name) {
            Some(Entity::Function(function)) => return Ok(*function),
            Some(_) => {
                return Err(Fault::new(
                    pos,
                    format!("`{}` is not a function", text::excerpt(name)),
                ));
            }
            None => {}
        }
        let plain = name.strip_prefix("__builtin_").unwrap_or(name);
        let result = match (plain, self.linked.get(plain)) {
            (_, Some(Entity::Function(twin))) if self.unit[*twin].body.is_none() => {
                return Ok(self.new_function(name, self.unit[*twin].ty, pos));
            }
            ("malloc" | "calloc" | "realloc" | "alloca" | "memcpy" | "memmove" | "memset", _) => {
                Type::VOID_POINTER
            }
            ("strlen", _) => Type::integer(Integer::UnsignedLong),
            ("labs" | "llabs", _) => Type::integer(Integer::Long),
            ("abs" | "unreachable" | "trap", _) => Type::INT,
            _ if ["clz", "ctz", "popcount", "ffs", "parity"]
                .iter()
                .any(|bits| plain.starts_with(bits)) =>
            {
                Type::INT
            }
            // Its type is not known, and this one converts to any value of any other.
            _ if plain != name => self.unit.types.intern(Kind::Unmodelled(
                crate::c::types::Unmodelled::Real(crate::c::types::Real::Double),
            )),
            _ => Type::INT,
        };
        let ty = self.unit.types.intern(Kind::Function {
            result,
            parameters: Vec::new(),
            is_variadic: false,
            has_prototype: false,
        });
        Ok(self.new_function(name, ty, pos))
    }

    /// Reads the arguments of a call.
    pub(super) fn call(&mut self, callee: ExprId) -> Parsed<ExprId> {
        let (callee, open) = (self.rvalue(callee)?, self.index);
        let (pos, types) = (self.unit[callee].pos, &self.unit.types);
        let Some(Kind::Function { result, parameters, .. }) =
            types.pointee(self.unit[callee].ty).map(|ty| types.kind(ty))
        else {
            return Err(self.fault("what is called is not a function"));
        };
        let (mut result, parameters) = (*result, parameters.clone());
        let mut arguments = self.in_parentheses(Self::arguments)?;
        if arguments.len() < parameters.len() && parameters != [Type::VOID] {
            return Err(Fault::new(pos, "the call has too few arguments"));
        }
        for (argument, ty) in arguments.iter_mut().zip(parameters) {
            // A transparent union takes any of its members.
            if !self.unit.types.record(ty).is_some_and(|record| record.is_union) {
                *argument = self.convert(*argument, ty)?;
            }
        }
        if let Some(name) = self.unit.callee(callee).map(|function| self.unit[function].name) {
            if let Some(claim) = Claim::of(name) {
                return self.assertion(name, claim, &arguments, open, pos);
            }
            result = self.atomic_result(name, &arguments).unwrap_or(result);
        }
        self.node(ExprKind::Call { callee, arguments: arguments.into() }, result, pos)
    }

    fn arguments(&mut self) -> Parsed<Vec<ExprId>> {
        let mut arguments = Vec::new();
        while self.peek() != ")" {
            if !arguments.is_empty() && !self.accept(",") {
                break;
            }
            arguments.push(self.assignment_value()?);
        }
        Ok(arguments)
    }

    /// A call of an assertion function, whose parenthesis is the token at `open`.
    fn assertion(
        &mut self,
        name: &str,
        claim: Claim,
        arguments: &[ExprId],
        open: usize,
        pos: Pos,
    ) -> Parsed<ExprId> {
        let has_effect = |argument: &ExprId| {
            self.unit[*argument].traits.calls || self.unit[*argument].traits.writes
        };
        let (text, condition, on_failure) = match (claim, arguments) {
            (Claim::Holds(on_failure), [condition]) => (
                self.source_text(open + 1, self.index - 1),
                Some(self.scalar(*condition)?),
                on_failure,
            ),
            (Claim::Unreachable, _) if !arguments.iter().any(has_effect) => {
                let quoted = self.quoted_text(open + 1).filter(|_| name == "__assert_fail");
                (
                    quoted.unwrap_or_else(|| format!("{name}() is not reached")),
                    None,
                    OnFailure::Stop,
                )
            }
            _ => return Err(Fault::unsupported(pos, format!("`{name}` with these arguments"))),
        };
        let index = self.unit.assertions.len() as u32;
        self.unit.assertions.push(Assertion { text, pos });
        self.node(
            ExprKind::Assert { index, condition, on_failure, then_calls: None },
            Type::VOID,
            pos,
        )
    }

    /// The type of a call of an atomic builtin, which follows from its first argument.
    fn atomic_result(&self, name: &str, arguments: &[ExprId]) -> Option<Type> {
        let operation = ["__sync_", "__atomic_", "__c11_atomic_"]
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))?;
        let yields_truth = ["bool_compare", "compare_exchange", "test_and_set"];
        if yields_truth.iter().any(|start| operation.starts_with(start)) {
            return Some(Type::BOOL);
        }
        Some(self.unit.types.pointee(self.unit[*arguments.first()?].ty)?.unqualified())
    }

    /// Reads the arguments of `name` if it is no function but a form of the compiler.
    pub(super) fn special_form(&mut self, name: &str, pos: Pos) -> Parsed<Option<ExprId>> {
        let read: fn(&mut Self, Pos) -> Parsed<ExprId> = match name {
            "_Generic" => Self::generic_selection,
            "__builtin_offsetof" => Self::offset_of,
            "__builtin_va_arg" => Self::variable_argument,
            "__builtin_choose_expr" => Self::chosen,
            "__builtin_types_compatible_p" => Self::compatibility,
            "__builtin_expect" => Self::expectation,
            "__builtin_constant_p" => Self::constancy,
            _ => return Ok(None),
        };
        self.in_parentheses(|parser| read(parser, pos)).map(Some)
    }

    /// Reads an alternative that is evaluated only if it `is_chosen`.
    fn alternative(&mut self, is_chosen: bool) -> Parsed<ExprId> {
        if is_chosen { self.assignment() } else { self.unevaluated(Self::assignment) }
    }

    fn generic_selection(&mut self, pos: Pos) -> Parsed<ExprId> {
        let selector = self.unevaluated(Self::assignment_value)?;
        let selector = self.unit[selector].ty;
        let (mut chosen, mut default) = (None, None);
        while self.accept(",") {
            let ty = if self.accept("default") { None } else { Some(self.type_name()?) };
            self.expect(":")?;
            let value = Some(self.alternative(ty.is_none_or(|ty| ty == selector))?);
            match ty {
                None => default = value,
                Some(ty) if ty == selector && chosen.is_none() => chosen = value,
                Some(ty) if ty == selector => {
                    return Err(Fault::unsupported(pos, "this `_Generic` selection"));
                }
                Some(_) => {}
            }
        }
        chosen
            .or(default)
            .ok_or_else(|| Fault::new(pos, "no case of `_Generic` has the type of its operand"))
    }

    fn offset_of(&mut self, pos: Pos) -> Parsed<ExprId> {
        let mut ty = self.type_name()?;
        let is_exact = self.unit.types.layout(ty).is_some();
        let mut offset = 0_i128;
        self.expect(",")?;
        while self.peek() != ")" {
            if let Kind::Array(element, _) = *self.unit.types.kind(ty) {
                self.expect("[")?;
                offset += self.constant()?
                    * i128::from(self.unit.types.size(element).unwrap_or_default());
                self.expect("]")?;
                ty = element;
            } else {
                self.accept(".");
                let name = self.name()?;
                let field = self.field(ty, name)?;
                (offset, ty) = (offset + i128::from(field.offset), field.ty);
            }
        }
        match is_exact {
            true => self.integer(
                Integer::UnsignedLong.wrap(offset),
                Type::integer(Integer::UnsignedLong),
                pos,
            ),
            false => self.node(ExprKind::Unknown, Type::integer(Integer::UnsignedLong), pos),
        }
    }

    fn variable_argument(&mut self, pos: Pos) -> Parsed<ExprId> {
        let list = self.assignment_value()?;
        self.expect(",")?;
        let ty = self.type_name()?.unqualified();
        let value = self.node(ExprKind::Unknown, ty, pos)?;
        self.node(ExprKind::Comma(list, value), ty, pos)
    }

    fn chosen(&mut self, _: Pos) -> Parsed<ExprId> {
        let takes_first = self.constant()? != 0;
        self.expect(",")?;
        let first = self.alternative(takes_first)?;
        self.expect(",")?;
        let second = self.alternative(!takes_first)?;
        Ok(if takes_first { first } else { second })
    }

    fn compatibility(&mut self, pos: Pos) -> Parsed<ExprId> {
        let first = self.type_name()?.unqualified();
        self.expect(",")?;
        let second = self.type_name()?.unqualified();
        self.integer((first == second).into(), Type::INT, pos)
    }

    fn expectation(&mut self, _: Pos) -> Parsed<ExprId> {
        let value = self.assignment_value()?;
        self.expect(",")?;
        self.constant()?;
        self.convert(value, Type::integer(Integer::Long))
    }

    /// The answer for what is not a constant depends on the optimiser.
    fn constancy(&mut self, pos: Pos) -> Parsed<ExprId> {
        let value = self.unevaluated(Self::assignment_value)?;
        if self.unit.constant(value).is_some() {
            return self.integer(1, Type::INT, pos);
        }
        let answer = self.node(ExprKind::Unknown, Type::BOOL, pos)?;
        self.convert(answer, Type::INT)
    }
}
