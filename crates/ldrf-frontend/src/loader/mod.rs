//! Reading a program from files.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ldrf_core::{Program, SourceId};

use crate::translation::{Interrupt, ModelFile, Options, Translation};
use crate::{Error, language, text};

#[cfg(feature = "c")]
mod project;

/// Reads programs from files, choosing the language by the extension: `.ldrf`, `.c`, `.i` for C
/// that is already preprocessed, or `.json` for a compilation database.
///
/// ```
/// let error = ldrf_frontend::Loader::new().with_define("N=3").load("missing.c").unwrap_err();
/// assert_eq!(error.to_string(), "missing.c: no such file");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    include_dirs: Vec<PathBuf>,
    defines: Vec<String>,
    flags: Vec<OsString>,
    entries: Vec<String>,
    models: Vec<PathBuf>,
    time_limit: Option<Duration>,
    interrupt: Option<Interrupt>,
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

    /// Adds flags as GCC takes them, such as `-std=c99`, `-U`, `-include`, `-isystem`, `-m32` or
    /// `-funsigned-char`. They come after those of a compilation database, the include directories
    /// and the macros. Flags that change nothing, like `-Wall`, are ignored. Loading refuses a flag
    /// that is not known, or whose effect is not modelled.
    #[must_use]
    pub fn with_compiler_flags(mut self, flags: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        self.flags.extend(flags.into_iter().map(|flag| flag.as_ref().to_owned()));
        self
    }

    /// Names a C function that any number of threads may call, for code without `main`.
    #[must_use]
    pub fn with_entry(mut self, function: impl Into<String>) -> Self {
        self.entries.push(function.into());
        self
    }

    /// Adds a file that describes C functions whose source is not given.
    #[must_use]
    pub fn with_models(mut self, path: impl Into<PathBuf>) -> Self {
        self.models.push(path.into());
        self
    }

    /// Ends the reading of C after this long, with an error that [is an interruption](Error::is_interruption).
    #[must_use]
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Ends the reading of C in the same way once `is_interrupted`, which is asked often, says so.
    #[must_use]
    pub fn with_interrupt(
        mut self,
        is_interrupted: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Self {
        self.interrupt = Some(Interrupt(Arc::new(is_interrupted)));
        self
    }

    /// Reads the program in a file, or the one that a compilation database lists the files of.
    ///
    /// # Errors
    /// The file cannot be read, is not valid, uses a construct that cannot be modelled soundly, or
    /// passes one of the [`limits`](crate::limits).
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Loaded, Error> {
        let path = path.as_ref();
        let name = path.to_string_lossy();
        if extension(path) != "ldrf" {
            return self.load_c(&[path], extension(path) == "json");
        }
        let text = text::load(path, &name)?.text;
        text::check_not_blank(&name, text.as_bytes())?;
        if !self.entries.is_empty() {
            return Err(Error::new(
                &name,
                "entry functions are for C; a `.ldrf` file declares its threads",
            ));
        }
        let program = language::parse_decoded(&name, &text)?;
        let translation =
            Translation { program, assumptions: Vec::new(), unknown_functions: Vec::new() };
        Ok(Loaded { translation, text, other_texts: HashMap::new(), is_linked: false })
    }

    /// Reads C files and compilation databases as one program. None of its locations is in
    /// [`SourceId::MAIN`]: see [`Loaded::source_text`].
    ///
    /// ```
    /// # #[cfg(feature = "c")] {
    /// let dir = tempfile::tempdir()?;
    /// let files = ["main.c", "limit.c"].map(|name| dir.path().join(name));
    /// std::fs::write(&files[0], "extern int limit; int main(void) { assert(limit > 0); }")?;
    /// std::fs::write(&files[1], "int limit = LIMIT;")?;
    /// let loaded = ldrf_frontend::Loader::new().with_compiler_flags(["-DLIMIT=8"]).link(&files)?;
    /// assert_eq!(loaded.program().assertions().len(), 1);
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`load`](Self::load), and if a symbol is defined twice.
    pub fn link(&self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<Loaded, Error> {
        let paths: Vec<_> = paths.into_iter().collect();
        self.load_c(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), true)
    }

    #[cfg(not(feature = "c"))]
    fn load_c(&self, paths: &[&Path], _: bool) -> Result<Loaded, Error> {
        let path = paths.first().copied().unwrap_or(Path::new(""));
        let name = path.to_string_lossy();
        self.options()?;
        text::load(path, &name)?;
        let is_c = matches!(extension(path).as_str(), "c" | "i" | "json");
        Err(Error::new(&name, if is_c { "C needs the feature `c`" } else { UNKNOWN_EXTENSION }))
    }

    /// The options for a reading that starts now.
    fn options(&self) -> Result<Options, Error> {
        let deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let models = self.models.iter().map(|path| {
            let name = path.to_string_lossy().into_owned();
            Ok(ModelFile { text: text::load(path, &name)?.text, name })
        });
        let models = models.collect::<Result<_, Error>>()?;
        Ok(Options {
            entries: self.entries.clone(),
            models,
            deadline,
            interrupt: self.interrupt.clone(),
            printed: None,
        })
    }
}

const UNKNOWN_EXTENSION: &str = "the name must end in `.c`, `.i` or `.ldrf`";

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// A program and what it was read from.
#[derive(Clone, Debug)]
pub struct Loaded {
    translation: Translation,
    text: String,
    /// Those of linked files and of headers, by name.
    other_texts: HashMap<String, String>,
    is_linked: bool,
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

    /// The text of the file, which locations in [`SourceId::MAIN`] refer
    /// to. Lines end in `\n`, and there is no byte-order mark. For a linked program, this is the
    /// first file that was given.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it was [linked](Loader::link), or read from a compilation database.
    pub fn is_linked(&self) -> bool {
        self.is_linked
    }

    /// The text of a source of the program, unless that is a system header or only a name in a line marker.
    pub fn source_text(&self, source: SourceId) -> Option<&str> {
        if source == SourceId::MAIN {
            return Some(&self.text);
        }
        self.other_texts.get(self.program().source_name(source)?).map(String::as_str)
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
