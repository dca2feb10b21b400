//! What the later values of an initialiser do to the earlier ones, as GCC has it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::c::ast::{Content, Initializer, Part};
use crate::c::types::Type;

/// One thing that an initialiser says.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    Part(Part),
    /// A part with side effects, which are lost if it is overridden.
    Effect(Part),
    /// Braces start a subobject anew.
    Clear {
        offset: i64,
        size: i64,
    },
    /// A record got its value from one expression. A value for one of its fields discards that.
    Whole {
        offset: i64,
        ty: Type,
    },
    /// An aggregate got the parts of a constant one.
    Copied {
        offset: i64,
        ty: Type,
    },
    /// The next value goes into this record; for a union, into this member.
    Enter {
        offset: i64,
        size: i64,
        ty: Type,
        member: Option<i64>,
    },
}

impl Entry {
    /// The same for the element that lies `distance` earlier, unless it is about more than an element
    /// of `element_size`.
    pub(super) fn moved_back(mut self, distance: i64, element_size: i64) -> Option<Self> {
        match &mut self {
            Self::Enter { size, .. } if *size > element_size => return None,
            Self::Part(Part { offset, .. })
            | Self::Effect(Part { offset, .. })
            | Self::Clear { offset, .. }
            | Self::Whole { offset, .. }
            | Self::Copied { offset, .. }
            | Self::Enter { offset, .. } => *offset -= distance,
        }
        Some(self)
    }
}

/// The entries of an initialiser, in order.
#[derive(Default)]
pub(super) struct Plan {
    entries: Vec<Entry>,
    has_wholes: bool,
}

/// What a record holds so far.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holding {
    Whole,
    Member(Option<i64>),
}

impl Plan {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn push(&mut self, entry: Entry) {
        self.has_wholes |= matches!(entry, Entry::Whole { .. });
        self.entries.push(entry);
    }

    pub(super) fn enter(&mut self, offset: i64, size: i64, ty: Type, member: Option<i64>) {
        if member.is_some() || self.has_wholes {
            self.entries.push(Entry::Enter { offset, size, ty, member });
        }
    }

    pub(super) fn entries_from(&mut self, first: usize) -> &mut [Entry] {
        &mut self.entries[first..]
    }

    pub(super) fn into_parts(self) -> Initializer {
        let mut parts: Vec<Option<Part>> = Vec::new();
        let mut records = FxHashMap::default();
        // The index of each part with side effects, by its first bit.
        let mut effects = BTreeMap::new();
        // Everything from here on is still zero.
        let mut end = 0;
        for entry in self.entries {
            let zero = |offset, size| {
                (offset < end).then_some(Part { offset, size, content: Content::Zero })
            };
            let part = match entry {
                Entry::Part(part) | Entry::Effect(part) => Some(part),
                Entry::Clear { offset, size } => zero(offset, size),
                Entry::Whole { offset, ty } => {
                    records.insert((offset, ty), Holding::Whole).and(None)
                }
                Entry::Copied { offset, ty } => {
                    records.insert((offset, ty), Holding::Member(None)).and(None)
                }
                Entry::Enter { offset, size, ty, member } => {
                    let before = records.insert((offset, ty), Holding::Member(member));
                    before
                        .filter(|before| *before != Holding::Member(member))
                        .and(zero(offset, size))
                }
            };
            let Some(part) = part else { continue };
            let bits = part.bits();
            while let Some((&start, &index)) = effects.range(bits.clone()).next() {
                effects.remove(&start);
                parts[index] = None;
            }
            if matches!(entry, Entry::Effect(_)) && !bits.is_empty() {
                effects.insert(bits.start, parts.len());
            }
            end = end.max(part.offset + part.size);
            parts.push(Some(part));
        }
        parts.into_iter().flatten().collect()
    }
}
