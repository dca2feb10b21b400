//! The forms of the compiler that look like calls.

use ldrf_core::BinOp;

use super::constants::Number;
use super::{Parsed, Parser};
use crate::c::ast::{ExprId, ExprKind};
use crate::c::types::{Kind, Real, Type, Unmodelled};
use crate::c::{Fault, Pos};

impl Parser<'_, '_> {
    /// Reads the arguments of `name` if it is no function but a form of the compiler.
    pub(super) fn special_form(&mut self, name: &str, pos: Pos) -> Parsed<Option<ExprId>> {
        let read: fn(&mut Self, Pos) -> Parsed<ExprId> = match name.strip_prefix("__builtin_") {
            None if name == "_Generic" => Self::generic_selection,
            Some("offsetof") => Self::offset_of,
            Some("va_arg") => Self::variable_argument,
            Some("choose_expr") => Self::chosen,
            Some("types_compatible_p") => Self::compatibility,
            Some("expect" | "expect_with_probability") => {
                |parser, _| parser.hinted(Some(Type::integer(parser.unit.types.long())))
            }
            Some("assume_aligned") => |parser, _| parser.hinted(Some(Type::VOID_POINTER)),
            Some("assoc_barrier" | "speculation_safe_value") => |parser, _| parser.hinted(None),
            Some("constant_p") => Self::constancy,
            Some("object_size" | "dynamic_object_size") => |parser, pos| {
                parser.unevaluated(Self::arguments)?;
                parser.node(ExprKind::Unknown, parser.size_type(), pos)
            },
            Some("classify_type") => Self::type_class,
            Some("tgmath") => Self::type_generic_call,
            Some("complex") => Self::complex_number,
            Some("shuffle") => |parser, pos| parser.shuffle(false, pos),
            Some("shufflevector") => |parser, pos| parser.shuffle(true, pos),
            Some("convertvector") => Self::converted_vector,
            Some("LINE") => |parser, pos| parser.integer(pos.line.into(), Type::INT, pos),
            Some("FUNCTION") => {
                |parser, pos| parser.function_text(pos).and_then(|text| parser.rvalue(text))
            }
            Some("FILE") => |parser, pos| {
                parser
                    .plain_text(parser.files.name(pos.file), pos)
                    .and_then(|text| parser.rvalue(text))
            },
            Some("has_attribute") => {
                self.skip_brackets()?;
                let answer = self.node(ExprKind::Unknown, Type::BOOL, pos)?;
                return Ok(Some(answer));
            }
            _ => return Ok(None),
        };
        self.in_parentheses(|parser| read(parser, pos)).map(Some)
    }

    /// Reads an alternative that is evaluated only if it `is_chosen`.
    fn alternative(&mut self, is_chosen: bool) -> Parsed<ExprId> {
        if is_chosen { self.assignment() } else { self.unevaluated(Self::assignment) }
    }

    pub(super) fn are_compatible(&self, left: Type, right: Type) -> Parsed<bool> {
        let mut budget = 2_000;
        let answer = self.unit.types.are_compatible(left, right, &mut budget);
        if budget == 0 { Err(self.fault("the types are too large to compare")) } else { Ok(answer) }
    }

    fn generic_selection(&mut self, pos: Pos) -> Parsed<ExprId> {
        let selector = self.unevaluated(Self::assignment)?;
        // A bit-field has a type of its own, unless it is as wide as a standard one.
        let selector = match (self.unit.bits(selector), self.unit[selector].ty.as_integer()) {
            (Some(bits), Some(integer))
                if i64::from(bits.width) != 8 * integer.size()
                    && self.unit[selector].ty.unqualified() != Type::BOOL =>
            {
                let whole = (bits.width % 8 == 0)
                    .then(|| self.sized(i64::from(bits.width / 8), integer.is_signed()));
                whole.flatten().map_or(Type::VOID, Type::integer)
            }
            _ => self.rvalue(selector).map(|value| self.unit[value].ty)?,
        };
        let (mut chosen, mut default) = (None, None);
        while self.accept(",") {
            if self.accept("default") {
                self.expect(":")?;
                let first = self.unit.assertions.len();
                default = Some((self.assignment()?, first..self.unit.assertions.len()));
                continue;
            }
            let ty = self.unevaluated(Self::type_name)?;
            self.expect(":")?;
            let is_chosen = self.are_compatible(ty, selector)?;
            let value = self.alternative(is_chosen)?;
            if is_chosen && chosen.replace(value).is_some() {
                return Err(Fault::new(
                    pos,
                    "two cases of `_Generic` have the type of its operand",
                ));
            }
        }
        match (chosen, default) {
            (Some(chosen), default) => {
                self.withdrawn.extend(default.map(|(_, assertions)| assertions));
                Ok(chosen)
            }
            (None, Some((default, _))) => Ok(default),
            (None, None) => {
                Err(Fault::new(pos, "no case of `_Generic` has the type of its operand"))
            }
        }
    }

    fn offset_of(&mut self, pos: Pos) -> Parsed<ExprId> {
        let (mut ty, size_type) = (self.unevaluated(Self::type_name)?, self.size_type());
        let mut offset = self.integer(0, size_type, pos)?;
        self.expect(",")?;
        while self.peek() != ")" {
            let step = if let Kind::Array(element, _) = *self.unit.types.kind(ty) {
                ty = element;
                if self.peek() == "->" {
                    continue;
                }
                self.expect("[")?;
                let index = self.expression_value()?;
                self.expect("]")?;
                let (index, size) = (self.convert(index, size_type)?, self.size_of(element, pos)?);
                self.arithmetic(BinOp::Mul, index, size)?
            } else {
                _ = self.accept(".") || self.accept("->");
                let name = self.name()?;
                let (field, _) = self.field(ty, name)?;
                ty = field.ty;
                self.integer(field.offset.into(), size_type, pos)?
            };
            offset = self.arithmetic(BinOp::Add, offset, step)?;
        }
        Ok(offset)
    }

    fn variable_argument(&mut self, pos: Pos) -> Parsed<ExprId> {
        let list = self.assignment()?;
        let (list, lengths) = (self.list_address(list)?, self.lengths.len());
        self.expect(",")?;
        let ty = self.type_name()?.unqualified();
        let value = self.node(ExprKind::VaArg(list), ty, pos)?;
        self.after_lengths(lengths, value)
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
        let first = self.unevaluated(Self::type_name)?;
        self.expect(",")?;
        let second = self.unevaluated(Self::type_name)?;
        // The outermost qualifiers do not count.
        let answer = self.are_compatible(first.qualified(u8::MAX), second.qualified(u8::MAX))?;
        self.integer(answer.into(), Type::INT, pos)
    }

    /// The first argument, as a value of the type `ty`. The others are hints for the optimiser.
    fn hinted(&mut self, ty: Option<Type>) -> Parsed<ExprId> {
        let value = self.assignment_value()?;
        let mut value = self.convert(value, ty.unwrap_or(self.unit[value].ty))?;
        while self.accept(",") {
            let hint = self.assignment_value()?;
            if self.has_effects(hint) || self.unit[hint].traits.reads {
                value = self.comma(hint, value)?;
            }
        }
        Ok(value)
    }

    /// The answer for what is not a constant depends on the optimiser, and is 0 where a constant is needed.
    fn constancy(&mut self, pos: Pos) -> Parsed<ExprId> {
        let value = self.unevaluated(Self::assignment_value)?;
        let is_text =
            matches!(self.address_constant(value), Some((super::constants::Base::Text(_), 0)));
        if is_text || self.evaluate(value).is_some() {
            return self.integer(1, Type::INT, pos);
        }
        let answer = self.node(ExprKind::Unknown, Type::BOOL, pos)?;
        self.literals.insert(answer, Number::Integer(0));
        // This keeps it from being folded elsewhere.
        self.unit[answer].traits.reads = true;
        self.convert(answer, Type::INT)
    }

    fn type_class(&mut self, pos: Pos) -> Parsed<ExprId> {
        let value = self.unevaluated(Self::assignment_value)?;
        let ty = self.unit[value].ty;
        let class = match self.unit.types.kind(ty) {
            _ if self.is_integral(ty) => 1,
            Kind::Pointer(_) => 5,
            Kind::Unmodelled(Unmodelled::Real(_)) => 8,
            Kind::Unmodelled(Unmodelled::Complex(_)) => 9,
            Kind::Record(index) => 12 + i128::from(self.unit.types.records[*index].is_union),
            _ => -1,
        };
        self.integer(class, Type::INT, pos)
    }

    fn values(&mut self) -> Parsed<Vec<ExprId>> {
        self.arguments()?.into_iter().map(|argument| self.rvalue(argument)).collect()
    }

    /// What the macros of `<tgmath.h>` expand to: some functions, then the arguments for one of them.
    fn type_generic_call(&mut self, pos: Pos) -> Parsed<ExprId> {
        let mut functions = self.values()?;
        let types = &self.unit.types;
        let parameters_of =
            |function: &ExprId| match types.kind(types.pointee(self.unit[*function].ty)?) {
                Kind::Function { parameters, .. } => Some(parameters),
                _ => None,
            };
        let signatures: Vec<&Vec<Type>> = functions.iter().map_while(parameters_of).collect();
        let mut arguments = functions[signatures.len()..].to_vec();
        let is_generic = |index: &usize| {
            signatures.iter().any(|other| other.get(*index) != signatures[0].get(*index))
        };
        let generic: Vec<usize> = (0..arguments.len()).filter(is_generic).collect();
        // The widest floating type among those, and whether any is complex.
        let demand = |all: &[Type]| {
            let given = generic.iter().filter_map(|index| all.get(*index));
            given.fold((Real::Float16, false), |(real, is_complex), ty| {
                let part = self.parts_of(*ty);
                (
                    real.max(self.real_of(part.unwrap_or(*ty)).unwrap_or(Real::Double)),
                    is_complex || part.is_some(),
                )
            })
        };
        let wanted =
            demand(&arguments.iter().map(|value| self.unit[*value].ty).collect::<Vec<_>>());
        let offers = signatures.iter().map(|parameters| demand(parameters)).zip(0..);
        let best = offers.filter(|(offer, _)| offer.0 >= wanted.0 && offer.1 >= wanted.1).min();
        let (_, index) =
            best.ok_or_else(|| Fault::new(pos, "no function takes these arguments"))?;
        let callee = functions.swap_remove(index);
        let result = self.pass(callee, &mut arguments, false)?;
        self.node(ExprKind::Call { callee, arguments: arguments.into() }, result, pos)
    }

    fn complex_number(&mut self, pos: Pos) -> Parsed<ExprId> {
        let parts = self.values()?;
        let part =
            parts.first().map(|part| self.unit[*part].ty).filter(|ty| self.real_of(*ty).is_some());
        let part = part.ok_or_else(|| Fault::new(pos, "the parts must have a floating type"))?;
        let ty = self.unmodelled(Unmodelled::Complex(part));
        self.node(ExprKind::Opaque(parts.into()), ty, pos)
    }

    fn shuffle(&mut self, lists_lanes: bool, pos: Pos) -> Parsed<ExprId> {
        let operands = self.values()?;
        let first = operands.first().map(|first| self.unit[*first].ty);
        let (mut ty, element) = first
            .and_then(|ty| Some((ty, self.lanes_of(ty)?.0)))
            .ok_or_else(|| Fault::new(pos, "the operand is not a vector"))?;
        if lists_lanes {
            let each = self.unit.types.size(element).unwrap_or_default();
            ty = self.vector_of(element, (operands.len() as i64 - 2) * each)?;
        }
        self.node(ExprKind::Opaque(operands.into()), ty, pos)
    }

    fn converted_vector(&mut self, pos: Pos) -> Parsed<ExprId> {
        let vector = self.assignment_value()?;
        self.expect(",")?;
        let ty = self.unevaluated(Self::type_name)?.unqualified();
        self.node(ExprKind::Opaque([vector].into()), ty, pos)
    }
}
