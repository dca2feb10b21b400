//! The compiler options that change what C means.

use super::types::{DataModel, Integer};

/// How one file is compiled. The default is GCC's on x86-64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Dialect {
    pub model: DataModel,
    /// `-funsigned-char`.
    pub is_char_unsigned: bool,
    /// `-fwrapv`.
    pub wraps: bool,
    /// `-fshort-enums`.
    pub has_short_enums: bool,
    /// `-fshort-wchar`.
    pub has_short_wchar: bool,
    /// `-fpack-struct`.
    pub packs_structs: bool,
    /// `-fpack-struct=N`.
    pub field_alignment: Option<i64>,
    /// `-mms-bitfields`.
    pub has_microsoft_layout: bool,
    /// `-fms-extensions`: a struct with a tag or a typedef name can be an anonymous member.
    pub has_microsoft_members: bool,
    /// `-fno-common`: a definition without a value counts as any other.
    pub forbids_common: bool,
    /// `-fgnu89-inline`.
    pub has_gnu_inline: bool,
    /// `-fopenmp`.
    pub has_openmp: bool,
    /// A standard without the GNU keywords `asm` and `typeof`.
    pub is_iso: bool,
    /// A standard before C99.
    pub is_c89: bool,
}

impl Dialect {
    pub(super) fn char(&self) -> Integer {
        if self.is_char_unsigned { Integer::CharUnsigned } else { Integer::Char }
    }

    pub(super) fn inlines_as_gnu(&self) -> bool {
        self.has_gnu_inline || self.is_c89
    }

    pub(super) fn wide_char(&self) -> Integer {
        match self.model {
            _ if self.has_short_wchar => Integer::UnsignedShort,
            DataModel::Ilp32 => Integer::Long32,
            DataModel::Lp64 => Integer::Int,
        }
    }

    /// Whether a keyword of GNU C17 is an ordinary name here.
    pub(super) fn frees(&self, keyword: &str) -> bool {
        match keyword {
            "asm" | "typeof" => self.is_iso,
            "inline" => self.is_iso && self.is_c89,
            "restrict" => self.is_c89,
            _ => false,
        }
    }
}
