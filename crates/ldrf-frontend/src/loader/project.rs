//! Gathering the files of a C program, each with its flags.

use std::collections::HashMap;
use std::path::Path;

use ldrf_core::SourceId;

use super::{Loaded, Loader, UNKNOWN_EXTENSION, extension};
use crate::c::flags::{Flags, Unknown};
use crate::c::{self, Project, Source, database};
use crate::translation::{Options, Pass};
use crate::{Error, limits, text};

#[derive(Default)]
struct Inputs {
    /// Those of the first file that was given.
    name: String,
    text: String,
    sources: Vec<Source>,
    bytes: usize,
    assumptions: Vec<String>,
}

impl Loader {
    /// What `pass` makes of the C program that [`link`](Self::link) would read. The text is for
    /// people, and its form may change.
    ///
    /// # Errors
    /// As for `link`, as far as the passes up to this one can tell.
    pub fn print(
        &self,
        pass: Pass,
        paths: impl IntoIterator<Item: AsRef<Path>>,
    ) -> Result<String, Error> {
        let paths: Vec<_> = paths.into_iter().collect();
        let options = Options { printed: Some(pass), ..self.options()? };
        let inputs = self.inputs(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), true)?;
        c::print(&inputs.project(true), &options).map_err(|error| inputs.explain(error, &options))
    }

    pub(super) fn load_c(&self, paths: &[&Path], is_linked: bool) -> Result<Loaded, Error> {
        let (options, mut inputs) = (self.options()?, self.inputs(paths, is_linked)?);
        let result = c::load(&inputs.project(is_linked), &options);
        let (mut translation, headers) = result.map_err(|error| inputs.explain(error, &options))?;
        translation.assumptions.append(&mut inputs.assumptions);

        let linked = inputs.sources.into_iter().filter(|_| is_linked);
        let mut other_texts: HashMap<_, _> =
            linked.map(|source| (source.name, source.text.text)).collect();
        let program = &translation.program;
        let names = (1..).map_while(|index| program.source_name(SourceId::new(index)));
        for name in names.filter(|name| headers.iter().any(|header| header == name)) {
            other_texts.extend(
                text::load(Path::new(name), name).map(|header| (name.to_owned(), header.text)),
            );
        }
        Ok(Loaded { translation, text: inputs.text, other_texts, is_linked })
    }

    fn inputs(&self, paths: &[&Path], is_linked: bool) -> Result<Inputs, Error> {
        let first = paths.first().ok_or_else(|| Error::new("", "there is no file to link"))?;
        let mut inputs = Inputs { name: first.to_string_lossy().into_owned(), ..Inputs::default() };
        for (index, path) in paths.iter().enumerate() {
            let name = path.to_string_lossy();
            let text = text::load(path, &name)?;
            // A file of a project may well be empty.
            if !is_linked || extension(path) == "json" {
                text::check_not_blank(&name, text.text.as_bytes())?;
            }
            if index == 0 {
                inputs.text.clone_from(&text.text);
            }
            match extension(path).as_str() {
                "c" | "i" => self.add_source(&mut inputs, path, text, Flags::default())?,
                "json" => {
                    let mut database = database::read(path, &name, &text.text)?;
                    inputs.assumptions.append(&mut database.assumptions);
                    for (path, flags) in database.files {
                        self.add_source(
                            &mut inputs,
                            &path,
                            text::load(&path, &path.to_string_lossy())?,
                            flags,
                        )?;
                    }
                }
                _ if is_linked => {
                    return Err(Error::new(&name, "only `.c` and `.i` files can be linked"));
                }
                _ => return Err(Error::new(&name, UNKNOWN_EXTENSION)),
            }
        }
        Ok(inputs)
    }

    fn add_source(
        &self,
        inputs: &mut Inputs,
        path: &Path,
        text: text::Text,
        mut flags: Flags,
    ) -> Result<(), Error> {
        let name = path.to_string_lossy().into_owned();
        inputs.bytes += text.text.len();
        if inputs.bytes > limits::LINKED_BYTES {
            let limit = limits::LINKED_BYTES >> 20;
            return Err(Error::new(
                &name,
                format!("the files are larger than the limit of {limit} MiB"),
            ));
        }
        self.include_dirs.iter().for_each(|dir| flags.add_path("-I", dir));
        (self.defines.iter().try_for_each(|definition| flags.add_macro("-D", definition)))
            .and_then(|()| flags.add(&self.flags, Path::new(""), Unknown::Refuse))
            .map_err(|cause| Error::new(&name, cause))?;
        inputs.sources.push(Source { path: path.to_owned(), name, text, flags });
        Ok(())
    }
}

impl Inputs {
    fn project(&self, is_linked: bool) -> Project<'_> {
        Project { name: &self.name, sources: &self.sources, is_linked }
    }

    /// `error`, unless it comes from a pass that was told to stop.
    fn explain(&self, error: Error, options: &Options) -> Error {
        match &options.interrupt {
            Some(interrupt) if interrupt.0() => {
                Error::interruption(&self.name, "reading was interrupted")
            }
            _ if options.should_stop() => {
                Error::interruption(&self.name, "the time limit ended reading; nothing is checked")
            }
            _ => error,
        }
    }
}
