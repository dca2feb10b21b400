//! What a report needs to know of a program's source.

use std::collections::BTreeMap;

use ldrf_core::SourceId;
use ldrf_frontend::Loaded;

/// What a program was made from: its name, any source text, and what its translation left open.
#[derive(Clone, Debug)]
pub struct Input {
    pub(super) name: String,
    pub(super) texts: BTreeMap<SourceId, String>,
    pub(super) assumptions: Vec<String>,
    pub(super) unknown_functions: Vec<String>,
}

impl Input {
    /// A program without source text. `name` also stands for the file [`SourceId::MAIN`].
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            texts: BTreeMap::new(),
            assumptions: Vec::new(),
            unknown_functions: Vec::new(),
        }
    }

    /// All that a front end knows of the program that it has read.
    pub fn loaded(name: impl Into<String>, loaded: &Loaded) -> Self {
        let is_named = |id: &SourceId| loaded.program().source_name(*id).is_some();
        let others = (1..).map(SourceId::new).take_while(is_named);
        // In a linked program, every place names its file.
        let main = Some(SourceId::MAIN).filter(|_| !loaded.is_linked());
        let text = |id| Some((id, loaded.source_text(id)?.to_owned()));
        Self {
            name: name.into(),
            texts: main.into_iter().chain(others).filter_map(text).collect(),
            assumptions: loaded.assumptions().to_vec(),
            unknown_functions: loaded.unknown_functions().to_vec(),
        }
    }

    /// Adds the text that the program's locations in `source` refer to.
    #[must_use]
    pub fn with_text(mut self, source: SourceId, text: impl Into<String>) -> Self {
        self.texts.insert(source, text.into());
        self
    }

    /// Adds something that the verdicts rest on, as a phrase that can follow "assuming".
    #[must_use]
    pub fn with_assumption(mut self, assumption: impl Into<String>) -> Self {
        self.assumptions.push(assumption.into());
        self
    }

    /// Adds a function that the program calls, and whose effect was guessed.
    #[must_use]
    pub fn with_unknown_function(mut self, name: impl Into<String>) -> Self {
        self.unknown_functions.push(name.into());
        self
    }
}
