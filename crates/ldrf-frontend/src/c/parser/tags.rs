//! The definitions of structs, unions and enums.

use super::attributes::Attributes;
use super::scope::Entity;
use super::{Parsed, Parser};
use crate::c::Fault;
use crate::c::layout::{Declared, Packing};
use crate::c::types::{Integer, Kind, Length, MAX_SIZE, Record, Type};

impl<'a> Parser<'a, '_> {
    fn tag(&mut self, attributes: &mut Attributes<'a>) -> Parsed<Option<&'a str>> {
        self.attributes(attributes)?;
        if self.peek() == "{" { Ok(None) } else { self.name().map(Some) }
    }

    /// The type that `tag` already stands for here.
    fn tagged(&self, tag: Option<&str>) -> Option<Type> {
        match self.peek() {
            "{" | ";" => self.tags.get_innermost(tag?),
            _ => self.tags.get(tag?),
        }
    }

    pub(super) fn new_record(&mut self, tag: Option<&'a str>, is_union: bool) -> (usize, Type) {
        let index = self.unit.types.records.len();
        self.unit.types.records.push(Record { tag, is_union, ..Record::default() });
        (index, self.unit.types.intern(Kind::Record(index)))
    }

    pub(super) fn record(&mut self, is_union: bool) -> Parsed<Type> {
        let mut attributes = Attributes::default();
        let tag = self.tag(&mut attributes)?;
        let known = self.tagged(tag);
        let ty = known.unwrap_or_else(|| self.new_record(tag, is_union).1);
        if let (Some(tag), None) = (tag, known) {
            self.tags.declare(tag, ty);
        }
        if !self.accept("{") {
            return Ok(ty);
        }
        let mut fields = Vec::new();
        while !self.accept("}") {
            self.fields(&mut fields)?;
        }
        let limit = self.pragmas.packing_at(self.index - 1);
        self.attributes(&mut attributes)?;
        let packing = Packing {
            is_packed: attributes.is_packed || self.dialect.packs_structs,
            is_microsoft: attributes.is_microsoft.unwrap_or(self.dialect.has_microsoft_layout),
            align: attributes.align,
            limit,
            initial_limit: self.dialect.field_alignment,
        };
        match *self.unit.types.kind(ty) {
            Kind::Record(index) if self.unit.types.layout(ty).is_none() => {
                self.unit.types.complete(index, &fields, packing);
                self.unit.types.records[index].is_transparent = attributes.is_transparent;
            }
            _ => return Err(self.fault("the tag of this struct or union is already defined")),
        }
        self.check_size(ty).map(|()| ty)
    }

    pub(super) fn check_size(&self, ty: Type) -> Parsed<()> {
        match self.unit.types.size(ty) {
            Some(MAX_SIZE..) => Err(self.fault("the type is larger than the limit of 1 TiB")),
            _ => Ok(()),
        }
    }

    /// Reads one declaration in a struct or union.
    fn fields(&mut self, fields: &mut Vec<Declared<'a>>) -> Parsed<()> {
        while self.accept("__extension__") {}
        if self.accept(";") || self.static_assertion()? {
            return Ok(());
        }
        if !self.starts_type(self.index) && !self.at_attribute() {
            return Err(self.expected("the type of a field"));
        }
        let specifiers = self.specifiers()?;
        if self.accept(";") || self.peek() == "}" {
            let is_member = |ty: &Type| {
                self.unit.types.record(*ty).is_some_and(|record| {
                    record.tag.is_none() && specifiers.has_record_keyword
                        || self.dialect.has_microsoft_members && record.layout.is_some()
                })
            };
            let (name, align) = (None, specifiers.align);
            let member = |ty| Declared { name, ty, width: None, is_packed: false, align };
            fields.extend(specifiers.ty.filter(is_member).map(member));
            return Ok(());
        }
        loop {
            let mut declarator = self.declarator(&specifiers)?;
            let width = self.accept(":").then(|| self.constant()).transpose()?;
            self.attributes(&mut declarator.attributes)?;
            let (types, ty) = (&self.unit.types, declarator.ty);
            let sized = match types.kind(ty) {
                Kind::Array(element, Length::Unspecified) => *element,
                _ => ty,
            };
            let size = match types.size(sized) {
                Some(size) => size,
                None if self.has_variable_size(sized) => {
                    return Err(Fault::unsupported(self.pos(), "a field of variable length"));
                }
                None => return Err(self.fault("the type of the field is incomplete")),
            };
            let fits = |width| (0..=i128::from(8 * size)).contains(&width) && self.is_integral(ty);
            if !width.is_none_or(fits) {
                return Err(self.fault("the width of the bit-field does not fit its type"));
            }
            fields.push(Declared {
                name: declarator.name,
                ty,
                width: width.map(|width| width as u8),
                is_packed: declarator.attributes.is_packed,
                align: declarator.attributes.align.max(specifiers.align),
            });
            if !self.accept(",") {
                return if self.peek() == "}" { Ok(()) } else { self.expect(";") };
            }
        }
    }

    /// Reads an enum specifier. The type of one that is named before it is defined is taken from an
    /// earlier reading of the file, and noted for the next.
    pub(super) fn enumeration(&mut self) -> Parsed<Type> {
        let (mut attributes, place) = (Attributes::default(), self.index);
        let tag = self.tag(&mut attributes)?;
        let known = self.tagged(tag);
        if !self.accept("{") {
            let integer = self.forward_enums.get(&place).copied().unwrap_or(Integer::Unsigned);
            let ty = known.unwrap_or(Type::integer(integer).enumerated(place));
            if let (Some(tag), None) = (tag, known) {
                self.tags.declare(tag, ty);
                self.open_enums.insert((tag, ty), place);
            }
            return Ok(ty);
        }
        let enumerators = self.enumerators()?;
        self.attributes(&mut attributes)?;
        let values = || enumerators.iter().map(|(_, value)| *value);
        let (least, greatest) = (values().min().unwrap_or(0), values().max().unwrap_or(0));
        let is_packed = attributes.is_packed || self.dialect.has_short_enums;
        let sizes = [1, 2, 4, 8].into_iter().filter(|size| is_packed || *size >= 4);
        let mut candidates = sizes.filter_map(|size| self.sized(size, least < 0));
        let fitting = candidates.find(|ty| ty.contains(least) && ty.contains(greatest));
        let mut integer = fitting.unwrap_or(Integer::LongLong);
        if let Some(mode) = attributes.mode {
            let resized = self.in_mode(Type::integer(integer), mode)?.as_integer();
            integer =
                resized.ok_or_else(|| Fault::unsupported(self.pos(), "an enum of this mode"))?;
        }
        let first_mention = tag.zip(known).and_then(|key| self.open_enums.remove(&key));
        let ty = Type::integer(integer).enumerated(first_mention.unwrap_or(place));
        if let Some(first_mention) = first_mention.filter(|_| known != Some(ty)) {
            self.forward_enums.insert(first_mention, integer);
            self.is_outdated = true;
        }
        for (name, value) in enumerators.into_iter().filter(|found| !Integer::Int.contains(found.1))
        {
            self.names.declare(name, Entity::Enumerator(integer.wrap(value), ty));
        }
        tag.into_iter().for_each(|tag| self.tags.declare(tag, ty));
        Ok(ty)
    }

    fn enumerators(&mut self) -> Parsed<Vec<(&'a str, i128)>> {
        let (mut enumerators, mut next, mut ty) = (Vec::new(), 0, Integer::Int);
        while !self.accept("}") {
            let name = self.name()?;
            self.skip_attributes()?;
            if self.accept("=") {
                let (value, written) = self.typed_constant()?;
                (next, ty) = (value, written.as_integer().unwrap_or(Integer::LongLong));
            }
            if Integer::Int.contains(next) {
                ty = Integer::Int;
            } else if !ty.contains(next) {
                return Err(self.fault("the value of the enumerator overflows"));
            }
            self.names.declare(name, Entity::Enumerator(next, Type::integer(ty)));
            enumerators.push((name, next));
            next += 1;
            if self.peek() != "}" {
                self.expect(",")?;
            }
        }
        Ok(enumerators)
    }
}
