//! Where the fields of a struct or union lie, by the rules of GCC on x86.

use rustc_hash::FxHashMap;

use super::types::{BitField, Field, Layout, MAX_SIZE, Type, Types};

/// A field as it is declared.
#[derive(Clone, Copy, Debug)]
pub(super) struct Declared<'a> {
    pub name: Option<&'a str>,
    pub ty: Type,
    pub width: Option<u8>,
    pub is_packed: bool,
    /// What `aligned` or `_Alignas` asks for.
    pub align: Option<i64>,
}

/// What attributes, pragmas and options say about a record as a whole.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Packing {
    pub is_packed: bool,
    /// The `ms_struct` attribute.
    pub is_microsoft: bool,
    pub align: Option<i64>,
    /// The greatest alignment of a field, from `#pragma pack`.
    pub limit: Option<i64>,
    /// The same from `-fpack-struct=N`, which also holds for bit-fields of width 0.
    pub initial_limit: Option<i64>,
}

fn round_up(value: i64, unit: i64) -> i64 {
    (value + unit - 1) / unit * unit
}

fn capped(align: i64, limit: Option<i64>) -> i64 {
    limit.map_or(align, |limit| align.min(limit))
}

/// A record whose fields are being placed.
struct Placement {
    packing: Packing,
    next_bit: i64,
    align: i64,
    /// Under Microsoft's rules, the size and the end in bits of the unit that bit-fields are filling.
    unit: Option<(i64, i64)>,
}

impl Placement {
    /// The alignment of a field that is no bit-field.
    fn alignment(&self, field: &Declared, natural: i64) -> i64 {
        let least = if field.is_packed { 1 } else { natural };
        capped(least.max(field.align.unwrap_or(1)), self.packing.limit)
    }

    /// The first bit of the next field, whose type has the layout `ty`.
    fn start(&mut self, field: &Declared, ty: Layout) -> i64 {
        let (limit, align) = (self.packing.limit, self.alignment(field, ty.align));
        let width = match field.width {
            None => {
                self.align = self.align.max(align);
                return round_up(self.next_bit, 8 * align);
            }
            Some(0) => {
                let align = ty.align.max(field.align.unwrap_or(1));
                return round_up(self.next_bit, 8 * capped(align, self.packing.initial_limit));
            }
            Some(width) => i64::from(width),
        };
        let start =
            round_up(self.next_bit, field.align.map_or(1, |asked| 8 * capped(asked, limit)));
        if field.name.is_some() {
            self.align = self.align.max(align).max(limit.map_or(1, |limit| ty.align.min(limit)));
        }
        let unit = 8 * ty.align;
        // GCC takes a bit-field that is an aligned integer for an ordinary field.
        let is_whole = matches!(width, 8 | 16 | 32 | 64) && self.next_bit % width == 0;
        if is_whole
            && field.name.is_some()
            && (ty.is_requested || field.align.is_some())
            && !field.is_packed
        {
            self.align = self.align.max(capped(width / 8, limit));
        }
        let straddles = round_up(start % unit + width, unit) / unit > ty.size / ty.align;
        if straddles && !is_whole && !field.is_packed && limit.is_none() {
            round_up(start, unit)
        } else {
            start
        }
    }

    /// The same by Microsoft's rules: only bit-fields of types of one size share a unit.
    fn microsoft_start(&mut self, field: &Declared, ty: Layout) -> i64 {
        let (limit, width) = (self.packing.limit, field.width.map(i64::from));
        let asked = field.align.map_or(1, |asked| 8 * capped(asked, limit));
        let aligns_record = match width {
            None => true,
            Some(0) => self.unit.is_some(),
            Some(_) => !field.is_packed,
        };
        if aligns_record {
            let natural = if field.is_packed && width.is_none() { 1 } else { ty.align };
            self.align = self.align.max(capped(natural.max(field.align.unwrap_or(1)), limit));
        }
        // GCC takes a bit-field that is an aligned integer for an ordinary field.
        if let Some(whole @ (8 | 16 | 32 | 64)) = width
            && self.next_bit % whole == 0
            && !field.is_packed
        {
            self.align = self.align.max(capped(whole / 8, limit));
        }
        let natural = 8 * capped(if field.is_packed { 1 } else { ty.align }, limit);
        // It asks whether a field is aligned before it closes the unit.
        let after = |end| if self.next_bit % asked == 0 { end } else { round_up(end, asked) };
        let start = match (self.unit, width) {
            (None, Some(0)) => self.next_bit,
            (Some((size, end)), Some(width)) if size == ty.size => {
                if width > 0 && self.next_bit + width <= end {
                    return self.next_bit;
                }
                after(end)
            }
            (unit, _) => round_up(after(unit.map_or(self.next_bit, |(_, end)| end)), natural),
        };
        self.unit = width.filter(|width| *width > 0).map(|_| (ty.size, start + 8 * ty.size));
        start
    }
}

impl<'a> Types<'a> {
    /// Gives a record its fields, and these their offsets.
    pub(super) fn complete(&mut self, index: usize, declared: &[Declared<'a>], packing: Packing) {
        let align = packing.align.unwrap_or(1);
        let mut placement = Placement { packing, next_bit: 0, align, unit: None };
        let (mut fields, mut names) = (Vec::new(), FxHashMap::default());
        let (mut end, mut is_requested) = (0, packing.align.is_some());
        for field in declared {
            let field = Declared { is_packed: field.is_packed || packing.is_packed, ..*field };
            let layout = self.layout(field.ty).unwrap_or_else(|| self.flexible_layout(field.ty));
            if self.records[index].is_union {
                (placement.next_bit, placement.unit) = (0, None);
            }
            let start = match packing.is_microsoft {
                true => placement.microsoft_start(&field, layout),
                false => placement.start(&field, layout),
            };
            placement.next_bit =
                (start + field.width.map_or(8 * layout.size, i64::from)).min(8 * MAX_SIZE);
            end = end.max(placement.next_bit);
            let counts = |asked| asked >= layout.align || field.is_packed || field.width.is_some();
            let inherits = field.width.is_none() || !packing.is_microsoft;
            is_requested |= layout.is_requested && inherits || field.align.is_some_and(counts);
            match (field.name, self.record(field.ty)) {
                (Some(name), _) => drop(names.insert(name, fields.len())),
                (None, Some(inner)) => {
                    names.extend(inner.names.keys().map(|name| (*name, fields.len())))
                }
                (None, None) => continue,
            }
            let shift = (start % 8) as u8;
            let bits = field.width.map(|width| BitField {
                width,
                shift,
                bytes: (shift + width).div_ceil(8),
            });
            let align = placement.alignment(&field, layout.align);
            fields.push(Field { name: field.name, ty: field.ty, offset: start / 8, bits, align });
        }
        let record = &mut self.records[index];
        if let Some((_, unit_end)) = placement.unit.filter(|_| !record.is_union) {
            end = end.max(unit_end);
        }
        let align = placement.align;
        record.layout = Some(Layout { size: round_up(end, 8 * align) / 8, align, is_requested });
        (record.fields, record.names) = (fields, names);
    }

    fn flexible_layout(&self, ty: Type) -> Layout {
        let element = self.layout(self.innermost(ty));
        Layout { size: 0, ..element.unwrap_or(Layout { size: 0, align: 1, is_requested: false }) }
    }
}
