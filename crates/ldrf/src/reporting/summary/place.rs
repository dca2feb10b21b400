//! Places in the source, as reports name them.

use ldrf_core::{EdgeId, Location, Program, SourceId};

/// A place in a file. A line or column of 0 is not known.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    /// `None` for the file that is checked, as opposed to one that it includes or a linked one.
    pub(crate) header: Option<String>,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

impl Place {
    pub(crate) const UNKNOWN: Self = Self { header: None, line: 0, column: 0 };

    pub(super) fn of(program: &Program, location: Option<Location>) -> Self {
        let Some(Location { source, line, column, .. }) = location else { return Self::UNKNOWN };
        Self { header: header(program, source), line, column }
    }

    pub(super) fn of_edge(program: &Program, edge: EdgeId) -> Self {
        Self::of(program, program.edge(edge).location)
    }

    pub(crate) fn is_known(&self) -> bool {
        self.line > 0
    }

    pub(crate) fn file<'a>(&'a self, checked: &'a str) -> &'a str {
        self.header.as_deref().unwrap_or(checked)
    }

    /// The line, with the file if it is another. Empty if it is not known.
    pub(crate) fn short(&self) -> String {
        match &self.header {
            _ if !self.is_known() => String::new(),
            Some(header) => format!("{header}:{}", self.line),
            None => self.line.to_string(),
        }
    }

    /// Such as ` at line 3` or ` at lock.h:7`, to follow what is there. Empty if it is not known.
    pub(crate) fn at(&self) -> String {
        match &self.header {
            _ if !self.is_known() => String::new(),
            Some(_) => format!(" at {}", self.short()),
            None => format!(" at line {}", self.line),
        }
    }
}

/// The [`Place::header`] of the places in `source`.
pub(super) fn header(program: &Program, source: SourceId) -> Option<String> {
    let name = || program.source_name(source).map_or_else(|| source.to_string(), str::to_owned);
    (source != SourceId::MAIN).then(name)
}
