//! Reading a program from a file.

use std::path::{Path, PathBuf};

use ldrf_core::Program;

#[cfg(feature = "c")]
use crate::c;
use crate::translation::Translation;
use crate::{Error, language, text};

/// Reads programs from files, choosing the language by the extension: `.ldrf`, `.c`, or `.i` for C
/// that is already preprocessed.
///
/// ```
/// let error = ldrf_frontend::Loader::new().with_define("N=3").load("missing.c").unwrap_err();
/// assert_eq!(error.to_string(), "missing.c: no such file");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    include_dirs: Vec<PathBuf>,
    defines: Vec<String>,
}

impl Loader {
    /// A loader with no options for the preprocessor.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a directory in which the preprocessor looks for headers, as `-I` does.
    #[must_use]
    pub fn with_include_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.include_dirs.push(dir.into());
        self
    }

    /// Defines a macro, written `NAME` or `NAME=VALUE`, as `-D` does.
    #[must_use]
    pub fn with_define(mut self, definition: impl Into<String>) -> Self {
        self.defines.push(definition.into());
        self
    }

    /// Reads the program in a file.
    ///
    /// # Errors
    /// The file cannot be read, is not valid, uses a construct that cannot be modelled soundly, or
    /// passes one of the [`limits`](crate::limits).
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Loaded, Error> {
        let path = path.as_ref();
        let name = path.to_string_lossy();
        let bytes = text::read(path, &name)?;
        text::check(&name, &bytes)?;
        let text = text::decode(&bytes);
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let translation = match extension.to_str() {
            Some("ldrf") => Translation {
                program: language::parse_decoded(&name, &text)?,
                assumptions: Vec::new(),
                unknown_functions: Vec::new(),
            },
            #[cfg(feature = "c")]
            Some("c") => c::load(path, &name, text.len(), &self.include_dirs, &self.defines)?,
            #[cfg(feature = "c")]
            Some("i") => c::load_preprocessed(&name, &text)?,
            #[cfg(not(feature = "c"))]
            Some("c" | "i") => return Err(Error::new(&name, "C needs the feature `c`")),
            _ => return Err(Error::new(&name, "the name must end in `.c`, `.i` or `.ldrf`")),
        };
        Ok(Loaded { translation, text })
    }
}

/// A program and what it was read from.
#[derive(Clone, Debug)]
pub struct Loaded {
    translation: Translation,
    text: String,
}

impl Loaded {
    /// The program.
    pub fn program(&self) -> &Program {
        &self.translation.program
    }

    /// The program, without the rest.
    pub fn into_program(self) -> Program {
        self.translation.program
    }

    /// The text of the file, which locations in [`SourceId::MAIN`](ldrf_core::SourceId::MAIN) refer
    /// to. Lines end in `\n`, and there is no byte-order mark.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What verdicts on this program assume, each as a phrase that can follow "assuming".
    pub fn assumptions(&self) -> &[String] {
        &self.translation.assumptions
    }

    /// The functions that the program calls, and that have neither a body nor a model.
    pub fn unknown_functions(&self) -> &[String] {
        &self.translation.unknown_functions
    }
}
