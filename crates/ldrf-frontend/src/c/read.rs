//! The first pass: from files to one syntax tree.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::ast::Unit;
use super::flags::Flags;
use super::lexer::{self, Files, Origin};
use super::types::Types;
use super::{Fault, link, parser, preprocess};
use crate::text::{self, Text};
use crate::translation::Options;
use crate::{Error, limits, stack};

/// A C file, and how it is compiled.
pub(crate) struct Source {
    pub path: PathBuf,
    pub name: String,
    pub text: Text,
    pub flags: Flags,
}

/// The files of one program.
pub(crate) struct Project<'a> {
    /// What messages about the program as a whole name.
    pub name: &'a str,
    pub sources: &'a [Source],
    /// Otherwise it is one file, which is then the first of [`Files`].
    pub is_linked: bool,
}

impl Source {
    fn origin(&self) -> Origin {
        let is_preprocessed =
            self.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("i"));
        if is_preprocessed { Origin::File } else { Origin::Preprocessor }
    }

    fn preprocessed(&self, options: &Options) -> Result<Cow<'_, str>, Error> {
        Ok(match self.origin() {
            Origin::File if self.text.is_utf8 => self.text.text.as_str().into(),
            Origin::File => match text::read(&self.path, &self.name) {
                Ok(bytes) if !self.text.is_utf16 => text::decode_exactly(&bytes).into(),
                _ => self.text.text.as_str().into(),
            },
            Origin::Preprocessor => text::decode_exactly(&preprocess::run(self, options)?).into(),
        })
    }
}

impl Project<'_> {
    /// What `finish` makes of the syntax tree. It runs on a large stack.
    pub(super) fn with_tree<T: Send>(
        &self,
        options: &Options,
        finish: impl FnOnce(&Unit, &Files) -> Result<T, Fault> + Send,
    ) -> Result<T, Error> {
        let model = self.sources.first().map(|first| first.flags.dialect.model).unwrap_or_default();
        let (mut texts, mut total) = (Vec::new(), 0);
        for source in self.sources {
            if source.flags.dialect.model != model {
                return Err(Error::new(
                    &source.name,
                    "files compiled with and without `-m32` cannot be linked",
                ));
            }
            let text = source.preprocessed(options)?;
            total += text.len();
            if total > limits::LINKED_BYTES {
                let limit = limits::LINKED_BYTES >> 20;
                return Err(Error::new(
                    self.name,
                    format!("the preprocessed files are larger than the limit of {limit} MiB"),
                ));
            }
            texts.push(text);
        }
        stack::with_large_stack(self.name, || {
            let mut files = Files::new(self.name);
            let mut unit = Unit::new(Types::new(model));
            let result = self.parse(&texts, options, &mut unit, &mut files);
            result.and_then(|()| finish(&unit, &files)).map_err(|fault| located(fault, &files))
        })
    }

    fn parse<'a>(
        &self,
        texts: &'a [Cow<str>],
        options: &Options,
        unit: &mut Unit<'a>,
        files: &mut Files,
    ) -> Result<(), Fault> {
        let mut objects = Vec::new();
        for (source, text) in self.sources.iter().zip(texts) {
            let file = if self.is_linked { files.add(&source.name) } else { 0 };
            let lexed = lexer::tokens(text, source.origin(), file, files)?;
            objects.push(parser::parse(&lexed, source.flags.dialect, files, options, unit)?);
        }
        link::link(unit, &objects, files)
    }
}

fn located(fault: Fault, files: &Files) -> Error {
    let (pos, message) = *fault.0;
    let name = files.name(pos.file);
    let is_utf16 = || text::load(Path::new(name), name).is_ok_and(|header| header.is_utf16);
    if files.is_header(pos.file) && is_utf16() {
        return Error::new(
            name,
            "the preprocessor cannot read a header in UTF-16; save it as UTF-8",
        );
    }
    Error::at(name, pos.line, 0, message)
}
