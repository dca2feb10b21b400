//! The scalars within objects.
//!
//! A cell comes into being when it is first accessed. Where two overlap, as in a union or after a
//! cast, neither is tracked.

use std::collections::BTreeSet;
use std::ops::Index;

use rustc_hash::FxHashMap;

use super::memory::{Fact, Memory, ObjectId, Trait};
use super::targets::{Offsets, Targets, gcd};
use crate::c::types::Integer;

/// The size of the largest scalar.
const WIDEST: i64 = 64;

/// An object with more smears, or a pointer with more objects, is given up.
const MANY: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct CellId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Holds {
    Integer(Integer),
    Pointer,
    Lock,
    /// This many bytes that are not modelled.
    Bytes(i64),
}

impl Holds {
    pub(super) fn size(self) -> i64 {
        match self {
            Self::Integer(integer) => integer.size(),
            Self::Pointer => 8,
            Self::Lock => 1,
            Self::Bytes(size) => size,
        }
    }

    /// Integers of one size share a cell.
    fn shape(self) -> Self {
        match self {
            Self::Integer(integer) if integer != Integer::Bool => {
                Integer::sized(integer.size(), true).map_or(self, Self::Integer)
            }
            _ => self,
        }
    }
}

/// How much is known of what a cell holds, from most to least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Clarity {
    Clear,
    /// It is also accessed by an index that cannot be resolved: only its targets are known.
    Blurred,
    /// It is also accessed as something else.
    Mixed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Writers {
    None,
    One(ObjectId),
    Several,
}

/// A scalar, or with several offsets a smear: all elements of an array as one.
#[derive(Debug)]
pub(super) struct Cell {
    pub object: ObjectId,
    pub offsets: Offsets,
    pub holds: Holds,
    pub writers: Writers,
    /// Cells that may be the same scalar share one of these.
    class: usize,
}

#[derive(Debug)]
struct Class {
    members: Vec<CellId>,
    clarity: Clarity,
    contents: Targets,
    /// The last pass in which the contents grew, and in how many they did.
    growth: (u32, u32),
    /// The last pass that has relied on the contents.
    consulted: u32,
}

#[derive(Debug, Default)]
pub(super) struct Cells {
    cells: Vec<Cell>,
    classes: Vec<Class>,
    ids: FxHashMap<(ObjectId, Offsets, Holds), CellId>,
    /// Those with one offset.
    ordered: BTreeSet<(ObjectId, i64, CellId)>,
}

impl Index<CellId> for Cells {
    type Output = Cell;

    fn index(&self, cell: CellId) -> &Cell {
        &self.cells[cell.0 as usize]
    }
}

impl Cells {
    fn find(&self, object: ObjectId, offsets: Offsets, holds: Holds) -> Option<CellId> {
        self.ids.get(&(object, offsets, holds.shape())).copied()
    }

    pub(super) fn contents(&self, cell: CellId) -> &Targets {
        &self.classes[self[cell].class].contents
    }
}

impl Memory {
    /// What `cell` may point to. If that grows later in this pass, another follows.
    pub(super) fn targets_in(&mut self, cell: CellId) -> Targets {
        let class = self.cells[cell].class;
        self.cells.classes[class].consulted = self.pass;
        self.cells.contents(cell).clone()
    }

    /// Like [`overlapping`](Self::overlapping). If `object` gets a cell later in this pass, another follows.
    pub(super) fn inspect(&mut self, object: ObjectId, start: i64, end: i64) -> Vec<CellId> {
        self.object_mut(object).inspected = self.pass;
        self.overlapping(object, start, end)
    }

    /// Whether there is such a cell. If it comes into being later in this pass, another follows.
    pub(super) fn has_cell(&mut self, object: ObjectId, offsets: Offsets, holds: Holds) -> bool {
        self.object_mut(object).inspected = self.pass;
        self.cells.find(object, offsets, holds).is_some()
    }

    /// The cells of `object` that may have bytes from `start` up to `end`.
    pub(super) fn overlapping(&mut self, object: ObjectId, start: i64, end: i64) -> Vec<CellId> {
        let range = (object, start - WIDEST, CellId(0))..(object, end.max(start), CellId(0));
        let cells = self
            .cells
            .ordered
            .range(range)
            .map(|entry| entry.2)
            .chain(self[object].smears.iter().copied());
        let overlaps = |cell: &CellId| {
            let Cell { offsets, holds, .. } = self.cells[*cell];
            offsets.low < end && start < offsets.high + holds.size()
        };
        let cells: Vec<CellId> = cells.filter(overlaps).collect();
        self.work += cells.len();
        cells
    }

    pub(super) fn cell(&mut self, object: ObjectId, offsets: Offsets, holds: Holds) -> CellId {
        if let Some(cell) = self.cells.find(object, offsets, holds) {
            return cell;
        }
        let neighbours = self.overlapping(object, offsets.low, offsets.high + holds.size());
        let (cell, class) = (CellId(self.cells.cells.len() as u32), self.cells.classes.len());
        let clarity = if offsets.is_single() { Clarity::Clear } else { Clarity::Blurred };
        let contents = Targets { null: self[object].is_zeroed, ..Targets::default() };
        self.cells.cells.push(Cell { object, offsets, holds, writers: Writers::None, class });
        self.cells.classes.push(Class {
            members: vec![cell],
            clarity,
            contents,
            growth: (0, 0),
            consulted: 0,
        });
        self.cells.ids.insert((object, offsets, holds.shape()), cell);
        self.changed |= self[object].inspected == self.pass;
        self.work += 4;
        if offsets.is_single() {
            self.cells.ordered.insert((object, offsets.low, cell));
        } else if self[object].smears.len() < MANY {
            self.object_mut(object).smears.push(cell);
        } else {
            self.note(object, Fact::Escaped);
        }
        neighbours.into_iter().for_each(|neighbour| self.relate(cell, neighbour));
        cell
    }

    /// Accounts for the ranges of two cells overlapping.
    fn relate(&mut self, first: CellId, second: CellId) {
        let (one, other) = (&self.cells[first], &self.cells[second]);
        let period = gcd(one.offsets.stride, other.offsets.stride);
        if period > 0 {
            let distance = (one.offsets.low - other.offsets.low).rem_euclid(period);
            if distance >= other.holds.size() && period - distance >= one.holds.size() {
                return;
            }
            if distance == 0
                && period >= one.holds.size()
                && one.holds.shape() == other.holds.shape()
            {
                return self.merge(first, second);
            }
        }
        self.mix(first);
        self.mix(second);
    }

    fn merge(&mut self, first: CellId, second: CellId) {
        let mut pair = [first, second].map(|cell| (self.cells[cell].class, cell));
        pair.sort_by_key(|(class, _)| self.cells.classes[*class].members.len());
        let [(small, _), (large, kept)] = pair;
        if small == large {
            return;
        }
        self.changed = true;
        let Class { members, contents, clarity, .. } = &mut self.cells.classes[small];
        let (members, contents, clarity) =
            (std::mem::take(members), std::mem::take(contents), *clarity);
        members.iter().for_each(|cell| self.cells.cells[cell.0 as usize].class = large);
        let class = &mut self.cells.classes[large];
        class.members.extend(members);
        class.clarity = class.clarity.max(Clarity::Blurred);
        if clarity == Clarity::Mixed {
            self.mix(kept);
        }
        self.put(kept, &contents);
    }

    /// Gives up on `cell`. A pointer in it may now be read as anything.
    pub(super) fn mix(&mut self, cell: CellId) {
        let class = self.cells[cell].class;
        let class = &mut self.cells.classes[class];
        if std::mem::replace(&mut class.clarity, Clarity::Mixed) != Clarity::Mixed {
            let contents = std::mem::take(&mut class.contents);
            self.changed = true;
            self.note_all(&contents, Fact::Escaped);
        }
    }

    pub(super) fn clarity(&self, cell: CellId) -> Clarity {
        let Cell { object, class, holds, .. } = self.cells[cell];
        let is_lost =
            self[object].is(Fact::Escaped) || holds == Holds::Pointer && self.is(Trait::Tangled);
        let least = match is_lost {
            true => Clarity::Mixed,
            false if self.is_summary(object) => Clarity::Blurred,
            false => Clarity::Clear,
        };
        self.cells.classes[class].clarity.max(least)
    }

    /// Records that a pointer with these `targets` is stored in `cell`.
    pub(super) fn put(&mut self, cell: CellId, targets: &Targets) {
        self.work += targets.spans.len();
        if self.clarity(cell) == Clarity::Mixed {
            return self.note_all(targets, Fact::Escaped);
        }
        let Cell { object: holder, class, .. } = self.cells[cell];
        for span in &targets.spans {
            let owner = self[span.object].owner;
            if owner.is_some() && (self[holder].is(Fact::Published) || self[holder].owner != owner)
            {
                self.note(span.object, Fact::Published);
            }
        }
        let class = &mut self.cells.classes[class];
        if !class.contents.join(targets) {
            return;
        }
        self.changed |= class.consulted == self.pass;
        class.growth = (self.pass, class.growth.1 + u32::from(class.growth.0 != self.pass));
        // A pointer that walks through an array would otherwise gain one element a pass.
        if class.growth.1 > 2 {
            class.contents.spans.iter_mut().for_each(|span| *span = span.widened());
        }
        if class.contents.spans.len() > MANY {
            self.mix(cell);
        }
    }

    pub(super) fn note_writer(&mut self, cell: CellId, thread: ObjectId) {
        let writers = &mut self.cells.cells[cell.0 as usize].writers;
        let all = match *writers {
            Writers::None => Writers::One(thread),
            Writers::One(known) if known == thread => Writers::One(thread),
            _ => Writers::Several,
        };
        self.changed |= std::mem::replace(writers, all) != all && self.is(Trait::JoinsPool);
    }
}
