//! Tests of what the repository holds beside the published crates.

mod how_it_works;
mod replay;
