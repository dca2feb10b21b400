//! Naming memory as the source does.

use super::{CellId, Cells, LockKey};
use crate::ir::{Field, Label, ObjectId, Shape};
use crate::passes::region::Region;

impl Cells<'_> {
    pub(in crate::passes) fn name(&self, id: CellId) -> String {
        let cell = &self[id];
        let path = |label| self.path(cell.object, cell.region, label);
        match cell.label.as_deref() {
            Some(label) if label.is_internal => path(None) + &label.tail,
            label => path(label),
        }
    }

    pub(in crate::passes) fn lock_name(&self, (object, offset): LockKey) -> String {
        /// No lock is smaller.
        const SIZE: i64 = 4;
        self.path(
            object,
            Region::single(offset, SIZE),
            self.locks.names.get(&(object, offset)).map(|it| &**it),
        )
    }

    pub(in crate::passes) fn path(
        &self,
        id: ObjectId,
        region: Region,
        label: Option<&Label>,
    ) -> String {
        let object = &self.module[id];
        match (object.shape.as_deref(), label) {
            (Some(shape), _) => format!("{}{}", object.name, selectors(shape, region)),
            (None, Some(Label { head, subscript: None, .. })) => head.clone(),
            (None, Some(Label { head, subscript: Some((start, size)), tail, .. })) => {
                let index = (region.first - start)
                    .checked_div(*size)
                    .filter(|it| *it >= 0 && region.count == 1);
                format!("{head}[{}]{tail}", index.map_or("*".to_owned(), |index| index.to_string()))
            }
            (None, None) if region.first == 0 => object.name.to_string(),
            (None, None) => format!("byte {} of {}", region.first, object.name),
        }
    }
}

/// The fields and indices that lead to the innermost part that holds an element of `region`.
fn selectors(mut shape: &Shape, region: Region) -> String {
    let (mut text, mut offset) = (String::new(), region.first);
    loop {
        match shape {
            Shape::Array { element, .. } if (region.size..).contains(&element.size()) => {
                let (size, is_many) =
                    (element.size(), region.last() - region.first >= element.size());
                text += &if is_many
                    && (region.stride <= size
                        || region.stride % size == 0 && region.stride < shape.size().max(size + 1))
                {
                    "[*]".to_owned()
                } else {
                    format!("[{}]", offset / size)
                };
                (shape, offset) = (element, offset % size);
            }
            Shape::Record { fields, .. } => {
                let holds = |field: &&Field| {
                    let is_open =
                        matches!(*field.shape, Shape::Array { length: None | Some(0), .. });
                    field.offset <= offset
                        && (is_open || offset + region.size <= field.offset + field.shape.size())
                };
                // The fields of the library's own types have reserved names.
                let field = fields.iter().filter(holds).min_by_key(|field| field.shape.size());
                let Some(field) =
                    field.filter(|it| !it.name.as_ref().is_some_and(|name| name.starts_with("__")))
                else {
                    return text;
                };
                text.extend(field.name.iter().flat_map(|name| [".", name]));
                (shape, offset) = (&field.shape, offset - field.offset);
            }
            _ => return text,
        }
    }
}
