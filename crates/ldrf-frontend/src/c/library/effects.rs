//! The instructions for an entry of the table.

use ldrf_core::{BinOp, Comparison, Overflow};

use super::Library;
use super::table::{Bound, Effects, Flag, Nullable, Outcome, Parameter, Size, Source, Target, Use};
use crate::ir::{
    Access, Argument, Builder, Call, Callee, Cond, Content, Expr, Extent, Fill, Instr, Int, Mode,
    Object, ObjectId, Provenance, Reach, Reg, Remark, Scalar, Sort, Storage,
};

/// The addresses of the library lie at least this far from 0.
const FIRST_ADDRESS: i128 = 4096;

/// One call, whose arguments are repeatable.
#[derive(Clone, Copy)]
struct Site<'c> {
    name: &'c str,
    arguments: &'c [Argument],
}

impl Site<'_> {
    fn value(self, position: usize) -> Expr {
        self.arguments[position].value.clone()
    }

    fn bound(self, bound: Bound) -> Expr {
        match bound {
            Bound::Number(number) => Expr::Const(number),
            Bound::Argument(position) => self.value(position),
        }
    }

    fn bytes(self, size: Size) -> Option<Expr> {
        let Size::Product([first, second]) = size else { return None };
        let unsigned = Int { is_signed: false, ..Int::I64 };
        Some(Expr::binary(
            BinOp::Mul,
            unsigned,
            Overflow::Wrap,
            self.bound(first),
            self.bound(second),
        ))
    }

    fn constant_bytes(self, size: Size) -> Option<i64> {
        let bytes = i64::try_from(self.bytes(size)?.as_const()?).ok()?;
        (0..Object::MAX_SIZE).contains(&bytes).then_some(bytes)
    }

    fn written(self, provenance: Provenance, operands: Vec<Expr>) -> Expr {
        Expr::derived((0, 1), format!("what `{}` writes", self.name), provenance, operands)
    }
}

fn bytes(address: Expr, extent: Extent) -> Access {
    Access::new(address, Scalar::Bytes(extent))
}

impl Library<'_> {
    pub(super) fn apply(
        &mut self,
        code: &mut Builder,
        name: &str,
        effects: &Effects,
        mut call: Call,
        record: Option<Argument>,
    ) {
        let has = |flag| effects.flags.contains(&flag);
        if has(Flag::Opaque) {
            call.arguments.extend(record);
            return self.outside(code, &format!("`{name}`"), Some(Reach::Escaped), call);
        }
        if let ([Parameter::Assume], Some(condition)) =
            (&effects.parameters[..], call.arguments.first())
        {
            // A guard on the condition itself says more than one on a copy of its value.
            code.assume(Cond::nonzero(condition.value.clone(), code.int_of(condition.sort)));
            call.arguments[0].value = Expr::Const(1);
        }
        code.settle_arguments(&mut call.arguments);
        let site = Site { name, arguments: &call.arguments };
        if has(Flag::Cancels) {
            self.call_model(code, "pthread_testcancel", Vec::new());
        }
        for (state, mode) in &effects.states {
            let state =
                Access::new(Expr::Address(self.state(state)), Scalar::Bytes(Extent::Exactly(1)));
            code.push(Instr::Touch(state, *mode));
        }
        if has(Flag::Syncs) {
            code.push(Instr::Remark(Remark::Synchronises));
        }
        for (position, argument) in call.arguments.iter().enumerate() {
            match effects.parameters.get(position).copied() {
                Some(parameter) => self.pass(code, site, position, parameter),
                None if code.int_of(argument.sort).bits == code.word.bits
                    && argument.sort != Sort::Opaque =>
                {
                    effects.rest.into_iter().for_each(|rest| self.pass(code, site, position, rest));
                }
                None => {}
            }
        }
        if let Outcome::Address(Target::Kept, _) = effects.result {
            // As `strtok` does, it may end a string in what it was given before.
            let kept = vec![bytes(self.foreign(""), Extent::REST).load()];
            let any = Expr::derived(code.word.range(), "", Provenance::Operands, kept);
            code.push(Instr::Store(
                bytes(any, Extent::String),
                site.written(Provenance::None, Vec::new()),
            ));
        }
        if has(Flag::CallsBack) {
            code.push(Instr::CallBack);
        }
        if has(Flag::Unsure) {
            code.approximate(format!("`{name}`"));
        }
        if has(Flag::Exits) {
            let exit = |code: &mut Builder| {
                self.call_model(
                    code,
                    "exit",
                    vec![Argument::new(Expr::Const(1), Sort::Number(Int::I32))],
                )
            };
            match site.arguments.first().map(|status| status.value.as_const()) {
                _ if has(Flag::NoReturn) => exit(code),
                Some(Some(0)) => {}
                _ => {
                    code.perhaps(format!("`{name}`"), exit);
                    code.approximate(format!("`{name}`"));
                }
            }
        }
        if has(Flag::NoReturn) {
            return code.stop();
        }
        if let Some(record) = record {
            let provenance = if effects.result == Outcome::Outside {
                Provenance::Outside
            } else {
                Provenance::Foreign
            };
            code.push(Instr::Store(
                bytes(record.value, Extent::REST),
                site.written(provenance, Vec::new()),
            ));
        }
        if let Some(result) = call.result {
            self.give_result(code, site, effects.result, result);
        }
    }

    fn pass(&mut self, code: &mut Builder, site: Site<'_>, position: usize, parameter: Parameter) {
        let value = site.value(position);
        match parameter {
            Parameter::Int | Parameter::Float | Parameter::Pointer | Parameter::Any => {}
            Parameter::Assume => {
                code.assume(Cond::nonzero(value, code.int_of(site.arguments[position].sort)))
            }
            _ if value.as_const().is_some() => {}
            Parameter::Memory(usage) => self.access(code, site, position, usage),
            Parameter::Free => {
                code.push(Instr::Touch(site.arguments[position].bytes(Extent::REST), Mode::Free))
            }
            Parameter::Give => code.push(Instr::Escape(value)),
            Parameter::Lend => code.push(Instr::Lend(value)),
            Parameter::Keep => {
                // Later calls may write it, and may return what it points to.
                let inner = self.anywhere_in(code, bytes(value.clone(), Extent::String).load());
                let kept = vec![self.anywhere_in(code, value.clone()), inner];
                code.push(Instr::Store(
                    bytes(self.foreign(""), Extent::REST),
                    site.written(Provenance::Operands, kept),
                ));
                code.push(Instr::Store(
                    site.arguments[position].bytes(Extent::String),
                    site.written(Provenance::Operands, Vec::new()),
                ));
            }
            Parameter::Call => self.call_back(code, site, position),
            Parameter::Format(direction, passing) => {
                self.format(
                    code,
                    site.name,
                    (direction, passing),
                    &value,
                    &site.arguments[position + 1..],
                );
            }
        }
    }

    fn access(&mut self, code: &mut Builder, site: Site<'_>, position: usize, usage: Use) {
        let argument @ Argument { value: address, pointee, .. } = &site.arguments[position];
        let known = site.constant_bytes(usage.size);
        let extent = match usage.size {
            Size::String => Extent::String,
            _ if usage.is_deep && usage.source == Source::Data => Extent::REST,
            Size::One => pointee
                .as_ref()
                .map(|it| it.size())
                .filter(|size| *size > 1)
                .map_or(Extent::REST, Extent::AtMost),
            _ => known.map_or(Extent::REST, Extent::AtMost),
        };
        if usage.is_deep {
            let mut pointer = bytes(address.clone(), extent).load();
            for _ in 0..2 {
                let inner =
                    Expr::derived(code.word.range(), "", Provenance::Operands, vec![pointer]);
                let inner = code.snapshot(inner, Sort::Address);
                self.transfer(
                    code,
                    site,
                    bytes(inner.clone(), Extent::REST),
                    Use { source: Source::Data, ..usage },
                );
                pointer = bytes(inner, Extent::REST).load();
            }
        }
        let is_zero = |source| {
            source == Source::Zero
                || matches!(source, Source::Byte(it) if site.value(it) == Expr::Const(0))
        };
        match (usage.source, known) {
            (_, Some(0)) => {}
            (source, Some(size)) if is_zero(source) => {
                code.push(Instr::Store(argument.bytes(Extent::Exactly(size)), Expr::Const(0)))
            }
            (Source::Copy(source), Some(size)) if source != position => {
                let shapes = [&site.arguments[source].pointee, pointee];
                let shape = shapes.into_iter().flatten().max_by_key(|shape| shape.size().min(size));
                let parts = shape.map_or_else(
                    || vec![(0, Scalar::Bytes(Extent::Exactly(size)))],
                    |shape| shape.cover(size),
                );
                // The two may overlap.
                let load = |&(offset, ty): &(i64, Scalar)| {
                    let sort =
                        if let Scalar::Int(int) = ty { Sort::Number(int) } else { Sort::Opaque };
                    code.snapshot(Access::new(site.value(source).field(offset), ty).load(), sort)
                };
                let values: Vec<_> = parts.iter().map(load).collect();
                for ((offset, ty), value) in parts.into_iter().zip(values) {
                    code.push(Instr::Store(Access::new(address.clone().field(offset), ty), value));
                }
            }
            _ => self.transfer(code, site, argument.bytes(extent), usage),
        }
    }

    /// Reads or writes some of the bytes of `access`.
    fn transfer(&mut self, code: &mut Builder, site: Site<'_>, access: Access, usage: Use) {
        let files = bytes(self.foreign(""), Extent::REST);
        if !usage.writes {
            return code.push(if usage.is_file {
                Instr::Store(files, access.load())
            } else {
                Instr::Touch(access, Mode::Read)
            });
        }
        let operands = match usage.source {
            _ if usage.is_file => vec![files.load()],
            Source::Data | Source::Zero | Source::Byte(_) => Vec::new(),
            Source::Outside => vec![site.written(Provenance::Outside, Vec::new())],
            Source::Copy(source) => {
                vec![Access { ty: access.ty, ..site.arguments[source].bytes(Extent::REST) }.load()]
            }
            Source::Within(source) => vec![self.anywhere_in(code, site.value(source))],
            Source::Library => vec![self.foreign("")],
            Source::New => vec![self.allocate(code, site, None, Fill::Unknown)],
        };
        code.push(Instr::Store(access, site.written(Provenance::Operands, operands)));
    }

    /// Calls an argument any number of times, with addresses from the other arguments.
    fn call_back(&self, code: &mut Builder, site: Site<'_>, position: usize) {
        let others = site
            .arguments
            .iter()
            .enumerate()
            .filter(|(index, it)| *index != position && it.sort == Sort::Address);
        let mut any: Vec<Expr> =
            others.map(|(_, it)| self.anywhere_in(code, it.value.clone())).collect();
        any.push(self.foreign(""));
        let note = format!("the calls that `{}` makes", site.name);
        let any = Argument::new(
            Expr::derived(code.word.range(), note.as_str(), Provenance::Operands, any),
            Sort::Address,
        );
        code.repeat(&note, |code| {
            let callee = Callee::Pointer(site.value(position));
            code.push(Instr::Call(Box::new(Call {
                callee,
                arguments: vec![any; 4],
                result: None,
            })));
        });
        code.approximate(note);
    }

    /// The object that stands for some hidden state of the library.
    fn state(&mut self, name: &str) -> ObjectId {
        *self.states.entry(name.to_owned()).or_insert_with(|| {
            self.module.add_object(Object::new(
                format!("the library's state for {name}"),
                Storage::Static,
                Some(1),
            ))
        })
    }

    /// An address of the library's own, which is not null.
    pub(super) fn foreign(&self, note: &str) -> Expr {
        Expr::unknown((FIRST_ADDRESS, self.module.word.range().1), note, Provenance::Foreign)
    }

    /// Any address in the arrays that `address` may lead to.
    fn anywhere_in(&self, code: &Builder, address: Expr) -> Expr {
        let address = Expr::derived(code.word.range(), "", Provenance::Operands, vec![address]);
        address.index(code.unset(Sort::Address, ""), 1)
    }

    fn allocate(
        &mut self,
        code: &mut Builder,
        site: Site<'_>,
        size: Option<Expr>,
        fill: Fill,
    ) -> Expr {
        let object = self.module.add_object(Object::new("", Storage::Heap, None));
        self.module[object].name =
            format!("memory from `{}` at line {}", site.name, code.pos.line).into();
        code.assuming("allocation succeeds");
        code.push(Instr::Allocate(object, size, fill));
        Expr::Address(object)
    }

    fn give_result(&mut self, code: &mut Builder, site: Site<'_>, outcome: Outcome, result: Reg) {
        let (sort, note) = (code.function.sort(result), format!("the result of `{}`", site.name));
        let (int, words) = (code.int_of(sort), code.word.range());
        // A declaration with another type sees the value converted.
        let within = |least: i128, greatest: i128| {
            Some((least, greatest.min(int.range().1))).filter(|_| int.contains(least))
        };
        let address = match outcome {
            Outcome::Any if sort == Sort::Address => {
                Expr::unknown(words, note, Provenance::Foreign)
            }
            Outcome::Any => {
                return code.set(result, Expr::unknown(int.range(), note, Provenance::Number));
            }
            Outcome::Range(least, greatest) => {
                let greatest =
                    greatest.and_then(|it| site.bound(it).as_const()).filter(|it| *it >= least);
                let value =
                    match within(least, greatest.unwrap_or(i128::MAX)).unwrap_or(int.range()) {
                        (least, greatest) if least == greatest => Expr::Const(least),
                        range => Expr::unknown(range, note, Provenance::None),
                    };
                return code.set(result, value);
            }
            Outcome::Input(least, greatest) => {
                let range = within(least, greatest)
                    .filter(|_| int.contains(greatest))
                    .unwrap_or(int.range());
                code.assuming(format!("`{}` may give any of its values", site.name));
                return code.set(result, Expr::Input(Box::new(range)));
            }
            Outcome::Option(position) => return self.give_option(code, site, position, result),
            Outcome::Outside => Expr::unknown(words, note, Provenance::Outside),
            Outcome::New(size, source) => {
                let fill = if source == Source::Zero { Fill::Zero } else { Fill::Unknown };
                let address = self.allocate(code, site, site.bytes(size), fill);
                if let Source::Copy(source) = source {
                    address
                        .as_address()
                        .into_iter()
                        .for_each(|(it, _)| self.module[it].is_moved = true);
                    let old = site.written(
                        Provenance::Operands,
                        vec![bytes(site.value(source), Extent::REST).load()],
                    );
                    code.push(Instr::Store(bytes(address.clone(), Extent::REST), old));
                }
                match (source, site.bytes(size)) {
                    // Nothing is left of an object that shrinks to nothing.
                    (Source::Copy(old), Some(size)) => {
                        let is_freed = (!Cond::nonzero(size, Int::I64))
                            .and(Cond::nonzero(site.value(old), code.word));
                        Expr::choice(is_freed, Expr::Const(0), address)
                    }
                    _ => address,
                }
            }
            Outcome::Mapped => {
                let name = format!("memory from `{}` at line {}", site.name, code.pos.line);
                let object = self.module.add_object(Object {
                    content: Content::Volatile,
                    ..Object::new(name, Storage::Pool, None)
                });
                Expr::derived(
                    words,
                    note,
                    Provenance::Operands,
                    vec![Expr::Address(object), self.foreign("")],
                )
            }
            Outcome::Address(Target::Argument(position), Nullable::No) => site.value(position),
            Outcome::Address(target, nullable) => {
                let operands = match target {
                    Target::Argument(position) => vec![site.value(position)],
                    Target::Within(position) => vec![self.anywhere_in(code, site.value(position))],
                    Target::WithinOrLibrary(position) => {
                        vec![self.anywhere_in(code, site.value(position)), self.foreign("")]
                    }
                    Target::WithinPointee(position) => vec![
                        self.anywhere_in(code, bytes(site.value(position), Extent::REST).load()),
                    ],
                    Target::Library => vec![self.foreign("")],
                    Target::Kept => vec![bytes(self.foreign(""), Extent::REST).load()],
                };
                let null = (nullable == Nullable::Yes).then_some(Expr::Const(0));
                // A declaration may make it an integer, as that of `strerror_r` does.
                let range = if sort != Sort::Address {
                    words
                } else {
                    (null.as_ref().map_or(FIRST_ADDRESS, |_| 0), words.1)
                };
                Expr::derived(
                    range,
                    note,
                    Provenance::Operands,
                    operands.into_iter().chain(null).collect(),
                )
            }
        };
        code.set(result, code.coerce(address, Sort::Address, sort));
    }

    /// The user chooses the options, if there are arguments.
    fn give_option(&self, code: &mut Builder, site: Site<'_>, position: usize, result: Reg) {
        let Some(options) = self.text(&site.value(position)).filter(|_| site.arguments.len() > 1)
        else {
            return code.set(
                result,
                code.unset(code.function.sort(result), format!("the result of `{}`", site.name)),
            );
        };
        if site.value(1).as_address().is_some() {
            code.approximate(format!("`{}` on arguments of the program's own", site.name));
        }
        let (start, end) = (code.here, code.node());
        let mut values: Vec<i128> = options
            .iter()
            .skip_while(|it| b"+-:".contains(it))
            .filter(|it| **it != b':')
            .map(|it| i128::from(*it as i8))
            .collect();
        // A leading `-` reports other arguments as 1, and a leading `:` a missing value.
        let modes = options.iter().take_while(|it| b"+-:".contains(it));
        values.extend(
            modes.filter(|it| **it != b'+').map(|it| if *it == b'-' { 1 } else { i128::from(*it) }),
        );
        values.extend([b'?'.into(), -1]);
        let int = code.int_of(code.function.sort(result));
        for value in values {
            code.here = start;
            let has_arguments =
                Cond::compare(Comparison::Gt, Int::I32, site.value(0), Expr::Const(1));
            code.assume(if value == -1 { Cond::Const(true) } else { has_arguments });
            code.set(result, Expr::Const(int.wrap(value)));
            code.arrive(end);
        }
    }
}
