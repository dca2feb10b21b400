//! Why input was refused.

use std::fmt;

/// Input that was refused, with the cause and the place. It prints as `file:line:column: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: String,
    line: Option<u32>,
    column: Option<u32>,
    message: String,
    is_interruption: bool,
}

impl Error {
    /// An error about a file as a whole.
    pub(crate) fn new(file: &str, message: impl Into<String>) -> Self {
        Self::at(file, 0, 0, message)
    }

    /// An error at a place; a line or column of 0 is not known.
    pub(crate) fn at(file: &str, line: u32, column: u32, message: impl Into<String>) -> Self {
        let known = |number| (number > 0).then_some(number);
        Self(Box::new(Details {
            file: file.to_owned(),
            line: known(line),
            column: known(line).and(known(column)),
            message: message.into(),
            is_interruption: false,
        }))
    }

    #[cfg(feature = "c")]
    pub(crate) fn interruption(file: &str, message: &str) -> Self {
        let mut error = Self::new(file, message);
        error.0.is_interruption = true;
        error
    }

    /// Whether the [`Loader`](crate::Loader)'s time limit or interrupt ended reading. The input may be valid.
    pub fn is_interruption(&self) -> bool {
        self.0.is_interruption
    }

    /// The file that has the fault: the one that was loaded, or one that it includes.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line, from 1, unless the fault is with the file as a whole.
    pub fn line(&self) -> Option<u32> {
        self.0.line
    }

    /// The column, in characters from 1, if it is known.
    pub fn column(&self) -> Option<u32> {
        self.0.column
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.file())?;
        [self.line(), self.column()].iter().flatten().try_for_each(|part| write!(f, ":{part}"))?;
        write!(f, ": {}", self.message())
    }
}

impl std::error::Error for Error {}
