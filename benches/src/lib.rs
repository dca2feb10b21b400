//! Traces of domain operations, and a register machine that replays them through the public API.
//!
//! `benches/README.md` describes the format.

mod machine;
mod parse;
mod trace;

/// The examples in the manual, as doctests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident $path:literal,)*) => {$(
            #[doc = include_str!(concat!("../../", $path))]
            mod $name {}
        )*};
    }
    pages! {
        readme "README.md",
        analysis "docs/analysis.md",
        c "docs/c.md",
        command "docs/command.md",
        ldrf_language "docs/ldrf-language.md",
        domains "docs/domains.md",
        embedding "docs/embedding.md",
        octagons "docs/octagons.md",
        polyhedra "docs/polyhedra.md",
        races "docs/races.md",
        semantics "docs/semantics.md",
        synchronisation "docs/synchronisation.md",
        tutorial "docs/tutorial.md",
        writing_a_domain "docs/writing-a-domain.md",
    }
}

pub use machine::Answer;
pub use parse::ParseError;
pub use trace::Trace;
