//! Dividing memory into cells, and deciding what is kept of each.
//!
//! A cell is what the program accesses as one value: a field, an element of a small array, or all
//! like elements of a large one. Cells may overlap, as in a union; a store to one then makes the
//! others unknown.

mod census;
mod divide;
mod locks;
mod names;
mod tracking;

use std::fmt;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::census::Census;
pub(super) use self::census::Runners;
pub(super) use self::locks::{LockCase, LockKey, Locks};
use super::pointers::{Others, Pointers, SetId};
use super::region::{Region, RegionMap};
use crate::ir::{Access, Edge, Expr, Int, Label, Module, ObjectId, Scalar, indices};

indices! {
    CellId,
}

/// What is kept of a cell's value.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Tracking {
    /// Nothing writes it.
    Constant(Expr),
    /// One variable holds it.
    Exact,
    /// It stands for many values, of which the least and the greatest are kept.
    Summary,
    /// It reads as unknown, for this reason.
    Untracked(&'static str),
}

#[derive(Debug)]
pub(super) struct Cell {
    pub object: ObjectId,
    pub region: Region,
    /// `None` for bytes that are no integer.
    pub int: Option<Int>,
    pub tracking: Tracking,
    /// The other cells that an access of it touches. For an integer, only integers.
    pub overlaps: Vec<CellId>,
    /// Only library models access it.
    pub is_internal: bool,
    /// It may hold something other than 0.
    pub may_be_set: bool,
    /// The address of an object may be stored in it.
    pub holds_addresses: bool,
    /// Something other than that or null may be.
    pub holds_numbers: bool,
    pub writers: Runners,
    is_loaded: bool,
    is_asserted: bool,
    label: Option<Rc<Label>>,
}

/// One of the cells that an access may be to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Case {
    pub cell: CellId,
    /// The access is to all of one of its elements.
    pub is_element: bool,
}

/// What an access may touch.
#[derive(Debug, Default)]
pub(super) struct Footprint {
    pub cases: Vec<Case>,
    pub others: Others,
    /// Its address is not one of a few constants.
    pub is_indexed: bool,
}

pub(super) struct Cells<'m> {
    pub module: &'m Module,
    pub pointers: &'m Pointers<'m>,
    pub census: Census,
    pub locks: Locks,
    pub cells: Vec<Cell>,
    by_object: Vec<RegionMap<[Option<CellId>; 2]>>,
    footprints: FxHashMap<(SetId, Scalar), Footprint>,
    /// The tracked cells that outside code may write.
    pub clobbered: Vec<CellId>,
    /// The cells that are stored to after an allocation before anything can read them.
    initialized: FxHashSet<(*const Edge, CellId)>,
    /// The most elements of an array that are cells of their own.
    small_array: i64,
}

impl<'m> Cells<'m> {
    pub(super) fn of(module: &'m Module, pointers: &'m Pointers<'m>) -> Self {
        /// A program of up to so many edges can afford more cases for each access.
        const SMALL_PROGRAM: usize = 60_000;
        let is_small =
            module.functions.iter().map(|it| it.edges.len()).sum::<usize>() <= SMALL_PROGRAM;
        let mut cells = Self {
            module,
            pointers,
            census: Census::of(pointers),
            locks: Locks::default(),
            cells: Vec::new(),
            by_object: module.objects.iter().map(|_| RegionMap::default()).collect(),
            footprints: FxHashMap::default(),
            clobbered: Vec::new(),
            initialized: FxHashSet::default(),
            small_array: if is_small { 32 } else { 8 },
        };
        let accesses = divide::accesses(module);
        cells.divide(&accesses);
        cells.track(&accesses);
        cells.locks = Locks::of(&cells);
        cells
    }

    /// `access` must be that of a load or a store of the module.
    pub(super) fn footprint(&self, access: &Access) -> &Footprint {
        &self.footprints[&(self.pointers.value(&access.address).id, access.ty)]
    }

    pub(super) fn of_object(&self, object: ObjectId) -> impl Iterator<Item = CellId> {
        self.by_object[object.index()].values().flatten().flatten()
    }

    /// The cell whose variable holds the integer in `region`.
    pub(super) fn exact_cell(&self, object: ObjectId, region: Region) -> Option<CellId> {
        let [_, integer] = self.by_object[object.index()].get(region)?;
        integer.filter(|cell| self[*cell].tracking == Tracking::Exact)
    }

    /// Whether each element of `region` is such a cell.
    pub(super) fn is_divided(&self, object: ObjectId, region: Region) -> bool {
        region.count <= self.small_array
            && region.elements().all(|it| self.exact_cell(object, it).is_some())
    }

    pub(super) fn is_initialized_after(&self, allocation: &Edge, cell: CellId) -> bool {
        self.initialized.contains(&(std::ptr::from_ref(allocation), cell))
    }
}

impl std::ops::Index<CellId> for Cells<'_> {
    type Output = Cell;

    fn index(&self, cell: CellId) -> &Cell {
        &self.cells[cell.index()]
    }
}

impl Cell {
    /// Whether a load of it gives more than an unknown value.
    pub(super) fn is_tracked(&self) -> bool {
        !matches!(self.tracking, Tracking::Untracked(_))
    }

    /// Whether its value is in variables.
    pub(super) fn is_variable(&self) -> bool {
        matches!(self.tracking, Tracking::Exact | Tracking::Summary)
    }
}

/// A cell on each line.
impl fmt::Display for Cells<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, cell) in self.cells.iter().enumerate() {
            let (name, object) =
                (self.name(CellId::new(index)), self.module.object_name(cell.object));
            write!(
                f,
                "{name}: bytes {} of {object}, {:?}, ",
                cell.region,
                self.pointers.sharing(cell.object)
            )?;
            match &cell.tracking {
                Tracking::Constant(_) => writeln!(f, "constant")?,
                Tracking::Exact => writeln!(f, "exact")?,
                Tracking::Summary => writeln!(f, "summary")?,
                Tracking::Untracked(why) => writeln!(f, "untracked: {why}")?,
            }
        }
        Ok(())
    }
}
