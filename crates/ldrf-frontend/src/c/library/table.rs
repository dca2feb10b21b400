//! The table of library functions, and its text format.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::Mode;
use crate::{Error, text};

/// The index of an argument.
pub(super) type Position = usize;

#[derive(Debug, Default)]
pub(in crate::c) struct Table {
    pub(super) functions: FxHashMap<String, Entry>,
    /// The variables that the library may write at any time.
    pub(super) variables: FxHashSet<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Entry {
    Effects(Arc<Effects>),
    Alias(String),
}

#[derive(Debug, Default)]
pub(super) struct Effects {
    pub parameters: Vec<Parameter>,
    /// For each further argument.
    pub rest: Option<Parameter>,
    pub result: Outcome,
    pub flags: Vec<Flag>,
    /// The hidden state of the library that it reads or writes, without a lock.
    pub states: Vec<(String, Mode)>,
    /// The user has described it.
    pub is_users: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parameter {
    Int,
    Float,
    /// An address through which nothing of the program's is accessed.
    Pointer,
    Any,
    /// The call returns only if it is true.
    Assume,
    Memory(Use),
    Free,
    Keep,
    Lend,
    /// It may be an address that comes back as a number.
    Give,
    Call,
    Format(Direction, Arguments),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Use {
    pub reads: bool,
    pub writes: bool,
    /// The bytes go to or come from a file.
    pub is_file: bool,
    /// The same goes for what the memory points to, and what that does.
    pub is_deep: bool,
    pub size: Size,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Size {
    /// That of the type that it points to.
    One,
    Rest,
    String,
    Product([Bound; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bound {
    Number(i128),
    Argument(Position),
}

/// What is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    Data,
    Zero,
    Byte(Position),
    Copy(Position),
    /// Addresses within this argument.
    Within(Position),
    Library,
    New,
    Outside,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Print,
    Scan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arguments {
    Follow,
    InList,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Outcome {
    /// Any value of its type.
    #[default]
    Any,
    Range(i128, Option<Bound>),
    Input(i128, i128),
    /// One of the options in this argument, as of `getopt`.
    Option(Position),
    Address(Target, Nullable),
    New(Size, Source),
    Mapped,
    Outside,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Argument(Position),
    Within(Position),
    WithinOrLibrary(Position),
    WithinPointee(Position),
    Library,
    Kept,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Nullable {
    Yes,
    No,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flag {
    NoReturn,
    Exits,
    Cancels,
    Syncs,
    Unsure,
    CallsBack,
    Opaque,
}

impl Table {
    /// The C library and POSIX, and over those the `files` of the user, each with its name.
    pub(in crate::c) fn new<'t>(
        files: impl Iterator<Item = (&'t str, &'t str)>,
    ) -> Result<Self, Error> {
        let mut table = Self::default();
        table.add("libc.models", include_str!("libc.models"), false)?;
        for (name, text) in files {
            table.add(name, text, true)?;
        }
        Ok(table)
    }

    fn add(&mut self, file: &str, text: &str, is_users: bool) -> Result<(), Error> {
        for (number, line) in (1..).zip(text.lines()) {
            let line = line.split('#').next().unwrap_or_default();
            let mut reader = Reader { rest: line, greatest_position: None };
            reader.line(self, is_users).map_err(|message| {
                let column =
                    line[..line.len() - reader.rest.trim_start().len()].chars().count() + 1;
                Error::at(file, number, column as u32, message)
            })?;
        }
        Ok(())
    }
}

struct Reader<'t> {
    rest: &'t str,
    greatest_position: Option<Position>,
}

type Read<T> = Result<T, String>;

impl<'t> Reader<'t> {
    fn line(&mut self, table: &mut Table, is_users: bool) -> Read<()> {
        if self.rest.trim().is_empty() {
            return Ok(());
        }
        let start = self.rest;
        if self.word() == "variable" && !self.peek_word().is_empty() {
            table.variables.extend(self.names()?);
            return self.end();
        }
        self.rest = start;
        let names = self.names()?;
        let entry = match self.accept("=") {
            true => Entry::Alias(self.name()?),
            false => Entry::Effects(Arc::new(Effects { is_users, ..self.effects()? })),
        };
        table.functions.extend(names.into_iter().map(|name| (name, entry.clone())));
        self.end()
    }

    fn effects(&mut self) -> Read<Effects> {
        let mut effects = Effects::default();
        self.expect("(")?;
        while !self.accept(")") {
            if effects.rest.is_some() {
                return Err(self.expected("`)`"));
            }
            if !effects.parameters.is_empty() {
                self.expect(",")?;
            }
            let parameter = self.parameter()?;
            if self.accept("...") {
                effects.rest = Some(parameter);
                continue;
            }
            effects.parameters.push(parameter);
            if matches!(parameter, Parameter::Format(_, Arguments::Follow)) {
                effects.rest = Some(Parameter::Any);
            }
        }
        if matches!(
            effects.parameters.last().or(effects.rest.as_ref()),
            Some(Parameter::Format(_, Arguments::InList))
        ) {
            return Err(
                "a `vprintf` or `vscanf` format needs the `ptr` of its list after it".to_owned()
            );
        }
        if self.accept("->") {
            effects.result = self.outcome()?;
        }
        if let Some(position) = self.greatest_position.filter(|it| *it >= effects.parameters.len())
        {
            return Err(format!("there is no parameter ${}", position + 1));
        }
        while !self.peek_word().is_empty() {
            if let word @ ("reads" | "writes") = self.peek_word() {
                self.word();
                effects
                    .states
                    .push((self.name()?, if word == "reads" { Mode::Read } else { Mode::Write }));
                continue;
            }
            effects.flags.push(self.one_of("a flag", |word| {
                Some(match word {
                    "noreturn" => Flag::NoReturn,
                    "exits" => Flag::Exits,
                    "cancels" => Flag::Cancels,
                    "syncs" => Flag::Syncs,
                    "unsure" => Flag::Unsure,
                    "callsback" => Flag::CallsBack,
                    "opaque" => Flag::Opaque,
                    _ => return None,
                })
            })?);
        }
        Ok(effects)
    }

    fn parameter(&mut self) -> Read<Parameter> {
        let parameter =
            self.one_of("a kind of parameter, such as `int`, `str` or `out`", |word| {
                let (is_deep, direction) =
                    word.strip_prefix("deep").map_or((false, word), |rest| (true, rest));
                let (reads, writes) = match direction {
                    "in" | "str" | "send" => (true, false),
                    "out" | "outstr" | "recv" => (false, true),
                    "inout" => (true, true),
                    _ => return Self::plain_parameter(word),
                };
                let size = if direction.ends_with("str") { Size::String } else { Size::One };
                let is_file = matches!(direction, "send" | "recv");
                Some(Parameter::Memory(Use {
                    reads,
                    writes,
                    is_file,
                    is_deep,
                    size,
                    source: Source::Data,
                }))
            })?;
        let Parameter::Memory(plain) = parameter else { return Ok(parameter) };
        let size = self.size()?.unwrap_or(plain.size);
        let source = if plain.writes { self.source()? } else { Source::Data };
        Ok(Parameter::Memory(Use { size, source, ..plain }))
    }

    fn plain_parameter(word: &str) -> Option<Parameter> {
        Some(match word {
            "int" => Parameter::Int,
            "float" => Parameter::Float,
            "ptr" => Parameter::Pointer,
            "any" => Parameter::Any,
            "assume" => Parameter::Assume,
            "free" => Parameter::Free,
            "keep" => Parameter::Keep,
            "give" => Parameter::Give,
            "lend" => Parameter::Lend,
            "call" => Parameter::Call,
            "printf" => Parameter::Format(Direction::Print, Arguments::Follow),
            "scanf" => Parameter::Format(Direction::Scan, Arguments::Follow),
            "vprintf" => Parameter::Format(Direction::Print, Arguments::InList),
            "vscanf" => Parameter::Format(Direction::Scan, Arguments::InList),
            _ => return None,
        })
    }

    fn size(&mut self) -> Read<Option<Size>> {
        if !self.accept("[") {
            return Ok(None);
        }
        if self.accept("]") {
            return Ok(Some(Size::Rest));
        }
        let first = self.bound()?;
        let second = if self.accept("*") { self.bound()? } else { Bound::Number(1) };
        self.expect("]")?;
        Ok(Some(Size::Product([first, second])))
    }

    fn source(&mut self) -> Read<Source> {
        if !self.accept("=") {
            return Ok(Source::Data);
        }
        Ok(match () {
            () if self.accept("0") => Source::Zero,
            () if self.accept("byte") => Source::Byte(self.position()?),
            () if self.accept("*") => Source::Copy(self.position()?),
            () if self.accept("lib") => Source::Library,
            () if self.accept("outside") => Source::Outside,
            () if self.accept("new") => Source::New,
            () => Source::Within(self.position()?),
        })
    }

    fn outcome(&mut self) -> Read<Outcome> {
        let start = self.rest;
        let target = match self.word() {
            "int" | "float" | "record" => return Ok(Outcome::Any),
            "mapped" => return Ok(Outcome::Mapped),
            "outside" => return Ok(Outcome::Outside),
            "option" => return Ok(Outcome::Option(self.position()?)),
            "new" => return Ok(Outcome::New(self.size()?.unwrap_or(Size::Rest), self.source()?)),
            "input" => {
                let least = self.number()?;
                self.expect("..")?;
                let greatest = self.number()?;
                return Self::ordered(least, greatest).map(|()| Outcome::Input(least, greatest));
            }
            "lib" => Target::Library,
            "kept" => Target::Kept,
            "within" if self.accept("*") => Target::WithinPointee(self.position()?),
            "within" => match self.position()? {
                position if self.accept("or") => {
                    self.expect("lib").map(|()| Target::WithinOrLibrary(position))?
                }
                position => Target::Within(position),
            },
            "" if self.rest.trim_start().starts_with('$') => Target::Argument(self.position()?),
            _ => {
                self.rest = start;
                let least = self
                    .number()
                    .map_err(|_| self.expected("a result, such as `int`, `-1..0` or `lib?`"))?;
                if !self.accept("..") {
                    return Ok(Outcome::Range(least, Some(Bound::Number(least))));
                }
                let has_end =
                    self.rest.starts_with(|it: char| it.is_ascii_digit() || it == '$' || it == '-');
                let end = if has_end { Some(self.bound()?) } else { None };
                if let Some(Bound::Number(greatest)) = end {
                    Self::ordered(least, greatest)?;
                }
                return Ok(Outcome::Range(least, end));
            }
        };
        Ok(Outcome::Address(target, if self.accept("?") { Nullable::Yes } else { Nullable::No }))
    }

    fn ordered(least: i128, greatest: i128) -> Read<()> {
        if least <= greatest {
            Ok(())
        } else {
            Err(format!("the range {least}..{greatest} is empty"))
        }
    }

    fn bound(&mut self) -> Read<Bound> {
        match self.rest.trim_start().starts_with('$') {
            true => self.position().map(Bound::Argument),
            false => self.number().map(Bound::Number),
        }
    }

    fn position(&mut self) -> Read<Position> {
        self.expect("$")?;
        let position =
            usize::try_from(self.number()? - 1).map_err(|_| "parameters count from $1")?;
        self.greatest_position = self.greatest_position.max(Some(position));
        Ok(position)
    }

    fn number(&mut self) -> Read<i128> {
        let sign = if self.accept("-") { -1 } else { 1 };
        self.one_of("a number", |word| word.parse::<u64>().ok())
            .map(|value| sign * i128::from(value))
    }

    fn names(&mut self) -> Read<Vec<String>> {
        let mut names = vec![self.name()?];
        while self.accept(",") {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn name(&mut self) -> Read<String> {
        self.one_of("a name", |word| (!word.is_empty()).then(|| word.to_owned()))
    }

    fn one_of<T>(&mut self, what: &str, read: impl FnOnce(&str) -> Option<T>) -> Read<T> {
        let found = read(self.peek_word()).ok_or_else(|| self.expected(what))?;
        self.word();
        Ok(found)
    }

    fn peek_word(&self) -> &'t str {
        let rest = self.rest.trim_start();
        &rest[..rest.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(rest.len())]
    }

    fn word(&mut self) -> &'t str {
        let word = self.peek_word();
        self.rest = &self.rest.trim_start()[word.len()..];
        word
    }

    fn accept(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Read<()> {
        if self.accept(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn end(&self) -> Read<()> {
        if self.rest.trim().is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("expected {what}, found the end of the line"),
            rest => format!("expected {what}, found `{}`", text::excerpt(rest)),
        }
    }
}
