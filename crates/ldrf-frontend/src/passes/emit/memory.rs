//! Loads, stores and allocations.
//!
//! A summary cell keeps a least and a greatest value. A store may move either to what it stores, and
//! a load gives anything between them. One of those executions keeps the true bounds, which is enough.

use ldrf_core::{Action, Comparison, Overflow, ProcedureId};

use super::Emitter;
use super::address::Address;
use super::term::Term;
use crate::ir::{
    Access, Content, Edge, Expr, Fill, Name, ObjectId, Range, Remark, Scalar, Storage,
};
use crate::passes::accesses::Ways;
use crate::passes::cells::{Case, CellId, Footprint, Tracking};
use crate::passes::graph::Kind;
use crate::passes::region::Region;

/// Outside code writes up to this many variables in place, and more in a procedure.
const CLOBBERED_IN_PLACE: usize = 12;
const OUT_OF_BOUNDS: &str = "an access that leads to no object";

/// One way in which an access may go.
#[derive(Clone, Copy)]
enum Way {
    To(Case),
    /// To memory that is not followed.
    Elsewhere,
    Before,
    After,
}

impl Emitter<'_, '_> {
    fn range_of(&self, ty: Scalar) -> Range {
        if let Scalar::Int(int) = ty { int.range() } else { self.cells.module.word.range() }
    }

    fn ways(footprint: &Footprint, leaves_bounds: bool) -> Vec<Way> {
        let mut ways: Vec<_> = footprint.cases.iter().copied().map(Way::To).collect();
        ways.extend(footprint.others.is_open().then_some(Way::Elsewhere));
        if leaves_bounds && footprint.cases.len() > 1 && !footprint.others.is_open() {
            ways.extend([Way::Before, Way::After]);
        }
        ways
    }

    /// Goes on only if the access goes this way.
    fn guard(&mut self, address: &Address, footprint: &Footprint, way: Way) {
        let at = |case: &Case, offset: fn(Region) -> i64| {
            self.symbols.address(self.cells[case.cell].object, offset(self.cells[case.cell].region))
        };
        let (firsts, lasts) = (
            footprint.cases.iter().map(|it| at(it, |it| it.first)),
            footprint.cases.iter().map(|it| at(it, |it| it.end())),
        );
        let far = 1 << 100;
        let cond = match way {
            Way::To(_) if footprint.cases.len() == 1 => return,
            Way::To(case) if case.is_element => {
                self.is_at(address, self.cells[case.cell].object, self.cells[case.cell].region)
            }
            Way::To(case) => {
                address.between(at(&case, |it| it.first), at(&case, |it| it.end() - 1))
            }
            Way::Elsewhere => return,
            Way::Before => address.between(-far, firsts.min().unwrap_or(0) - 1),
            Way::After => address.between(lasts.max().unwrap_or(0), far),
        };
        self.assume(cond);
    }

    pub(super) fn load(&mut self, access: &Access) -> Term {
        if !self.cells.may_read_value(access) {
            self.discard(&access.address);
            return self.load_untracked(access);
        }
        let address = self.address(&access.address);
        self.require_not_null(&address);
        self.load_at(access, &address)
    }

    fn load_untracked(&mut self, access: &Access) -> Term {
        let footprint = self.cells.footprint(access);
        self.touch(access, Ways::All);
        match footprint.cases.first() {
            Some(case) if !footprint.others.is_wild() => self.untracked(case.cell, access.ty),
            _ => self.elsewhere(footprint, access.ty),
        }
    }

    fn load_at(&mut self, access: &Access, address: &Address) -> Term {
        let footprint = self.cells.footprint(access);
        match &Self::ways(footprint, self.is_peeking)[..] {
            [Way::To(only)] => {
                self.touch(access, Ways::All);
                self.read(only.cell, access.ty)
            }
            ways => self.merge(ways.iter().copied(), |this, way| {
                this.guard(address, footprint, way);
                this.touch_way(access, way);
                match way {
                    Way::To(case) => this.read(case.cell, access.ty),
                    _ => this.elsewhere(footprint, access.ty),
                }
            }),
        }
    }

    fn untracked(&mut self, cell: CellId, ty: Scalar) -> Term {
        let Tracking::Untracked(why) = self.cells[cell].tracking else {
            return Term::unknown(self.range_of(ty));
        };
        let note = self
            .symbols
            .notes
            .entry(cell)
            .or_insert_with(|| format!("`{}`, {why}", self.cells.name(cell)).into())
            .clone();
        self.unknown(self.range_of(ty), note)
    }

    fn elsewhere(&mut self, footprint: &Footprint, ty: Scalar) -> Term {
        let note = match footprint.others {
            others if others.is_wild() => "a load through a pointer that cannot be followed",
            others if others.is_open() => "memory of the library",
            _ => OUT_OF_BOUNDS,
        };
        self.unknown(self.range_of(ty), note)
    }

    fn read(&mut self, id: CellId, ty: Scalar) -> Term {
        let is_address = self.cells[id].holds_addresses && !self.cells[id].holds_numbers;
        let cell = &self.cells[id];
        let (Some(own), Scalar::Int(wanted), true) = (cell.int, ty, cell.is_tracked()) else {
            return self.untracked(id, ty);
        };
        let term = match &cell.tracking {
            Tracking::Constant(value) => {
                Term::constant(self.symbols.constant(value).unwrap_or_default())
            }
            Tracking::Summary => self.read_summary(id, own.range()),
            _ => Term {
                is_steady: !self.is_contended(id),
                ..Term::variable(self.symbols.variables(id).greatest, own.range())
            },
        };
        if is_address { term } else { term.cast(wanted, Overflow::Wrap) }
    }

    fn read_summary(&mut self, cell: CellId, range: Range) -> Term {
        let bounds = self.symbols.variables(cell);
        let [least, greatest] =
            [bounds.least, bounds.greatest].map(|var| self.snapshot(Term::variable(var, range)));
        self.assume(least.clone().compare(Comparison::Le, greatest.clone()));
        let note: Name =
            format!("`{}`, which stands for many values", self.cells.name(cell)).into();
        // The first way adds nothing to the second, but a search can go on without deciding the value.
        self.merge([true, false], |this, is_least| {
            if is_least {
                let nothing = this.unknown((0, 0), note.clone());
                return Term { expr: least.expr.clone() + nothing.expr, ..least.clone() };
            }
            let any = this.unknown(range, note.clone());
            let any = this.snapshot(any);
            this.assume(
                any.clone()
                    .compare(Comparison::Ge, least.clone())
                    .and(any.clone().compare(Comparison::Le, greatest.clone())),
            );
            any
        })
    }

    /// Tells the race check of `access`, as far as it goes these `ways`.
    pub(super) fn touch(&mut self, access: &Access, ways: Ways) {
        for touch in self.symbols.accesses.touches(access, ways) {
            let touch = self.symbols.touch(touch);
            self.step(touch.into());
        }
    }

    fn touch_way(&mut self, access: &Access, way: Way) {
        let ways = match way {
            Way::To(_) if self.cells.footprint(access).cases.len() == 1 => Ways::All,
            Way::To(case) => Ways::To(case.cell),
            Way::Elsewhere => Ways::Elsewhere,
            Way::Before | Way::After => return,
        };
        self.touch(access, ways);
    }

    pub(super) fn store(&mut self, access: &Access, value: &Expr) {
        let footprint = self.cells.footprint(access);
        let reads_old = value.contains(|part| *part == Expr::Old);
        self.old = None;
        if !self.cells.may_change_variable(access) {
            [&access.address, value].into_iter().for_each(|operand| self.discard(operand));
            self.touch(access, Ways::All);
            return self.store_elsewhere(footprint);
        }
        let is_whole = footprint.cases.iter().any(|case| case.is_element);
        if !is_whole {
            // It may change any of them, and so may leave them all as they are.
            [&access.address, value].into_iter().for_each(|operand| self.discard(operand));
            self.touch(access, Ways::All);
            footprint.cases.iter().for_each(|case| self.write(*case, value, None));
            return self.store_elsewhere(footprint);
        }

        let is_one_step = self.is_direct(value)
            && !access.address.contains(|it| matches!(it, Expr::Load(load) if self.may_race(load)));
        let is_summary =
            footprint.cases.iter().any(|case| self.cells[case.cell].tracking == Tracking::Summary);
        if !is_one_step || is_summary {
            let old = (reads_old && self.may_race(access)).then(|| self.temporary());
            let reload = old.map(|old| {
                move |this: &mut Self| {
                    let term = this.load(access);
                    this.assign(old, term.expr);
                }
            });
            if self.evaluate_with(&[&access.address, value], reload) {
                self.old = old.map(|old| Term::variable(old, self.range_of(access.ty)));
            }
        }
        let address = self.address(&access.address);
        self.require_not_null(&address);
        if reads_old && self.old.is_none() && !self.is_direct(value) {
            self.old = Some(self.load_at(access, &address));
        }
        let is_number = matches!(access.ty, Scalar::Int(_));
        let is_late = reads_old && self.old.is_none() && is_number;
        let ways = Self::ways(footprint, footprint.is_indexed);
        let term = if is_number && !is_late { Some(self.value(value)) } else { None };
        let term = term
            .map(|term| if ways.len() > 1 && term.size > 16 { self.snapshot(term) } else { term });
        if !is_number {
            self.discard(value);
        }
        let note = self.note.clone();
        self.any_of(ways, |this, way| {
            this.guard(&address, footprint, way);
            this.touch_way(access, way);
            let Way::To(case) = way else { return this.store_elsewhere(footprint) };
            let mut term = term.clone();
            this.note = note.clone();
            if is_late {
                this.old = Some(this.read(case.cell, access.ty));
                term = Some(this.value(value));
            }
            this.write(case, value, term);
        });
    }

    fn store_elsewhere(&mut self, footprint: &Footprint) {
        if footprint.others.is_wild() {
            self.clobber(&"a store through a pointer that cannot be followed".into());
        }
    }

    /// Stores `value`, which is `term` if it is an integer, and spoils the cells that share its bytes.
    fn write(&mut self, case: Case, value: &Expr, term: Option<Term>) {
        let cell = &self.cells[case.cell];
        match (term, cell.int.filter(|_| cell.is_variable())) {
            (Some(term), Some(_))
                if self.is_address(value)
                    && cell.int.is_none_or(|int| int.bits >= self.cells.module.word.bits) =>
            {
                self.put(case.cell, term)
            }
            (Some(term), Some(int)) => self.put(case.cell, term.cast(int, Overflow::Wrap)),
            (term, _) => term.into_iter().for_each(|term| self.read_only(term)),
        }
        for &id in &cell.overlaps {
            let other = &self.cells[id];
            let Some(int) = other.int.filter(|_| other.is_variable()) else { continue };
            let is_cleared = self.cells.only_clears(case, value, id)
                && (cell.region.count == 1 || other.tracking == Tracking::Summary);
            let term = match value {
                _ if is_cleared => Term::constant(0),
                Expr::Unknown(unknown) if !unknown.note.is_empty() => {
                    self.unknown(int.range(), unknown.note.clone())
                }
                _ => self.unknown(
                    int.range(),
                    format!("`{}`, whose bytes are written as another type", self.cells.name(id)),
                ),
            };
            self.put(id, term);
        }
    }

    fn put(&mut self, cell: CellId, term: Term) {
        let bounds = self.symbols.variables(cell);
        if self.cells[cell].tracking != Tracking::Summary {
            return self.assign(bounds.greatest, term.expr);
        }
        let term = if term.as_constant().is_some() { term } else { self.snapshot(term) };
        for bound in [bounds.least, bounds.greatest] {
            self.any_of([true, false], |this, moves| {
                if moves {
                    this.assign(bound, term.expr.clone());
                }
            });
        }
    }

    pub(super) fn allocate(&mut self, edge: &Edge, object: ObjectId, fill: Fill) {
        let is_fresh = self.cells.census.objects[object.index()].is_unique
            && self.cells.module[object].storage != Storage::Stack;
        for id in self.cells.of_object(object).filter(|it| {
            self.cells[*it].is_variable() && !self.cells.is_initialized_after(edge, *it)
        }) {
            let term = match (fill, self.cells[id].int) {
                (Fill::Unknown, Some(int)) => self.unknown(
                    int.range(),
                    format!("`{}` before it is initialised", self.cells.name(id)),
                ),
                _ if is_fresh && self.cells[id].tracking == Tracking::Exact => continue,
                _ => Term::constant(0),
            };
            self.put(id, term);
        }
    }

    /// Gives the variables of `id` the value that they have before the program writes them.
    pub(super) fn first_value(&mut self, id: CellId) {
        let (cell, bounds) = (&self.cells[id], self.symbols.variables(id));
        let (object, Some(int)) = (&self.cells.module[cell.object], cell.int) else { return };
        let is_allocated = self.cells.census.objects[cell.object.index()].owner.is_some()
            && object.storage != Storage::PerThread;
        let (least, greatest) = match (&cell.tracking, &object.content) {
            // There is no value yet.
            (Tracking::Summary, _) if is_allocated => (int.range().1, int.range().0),
            (Tracking::Summary, _) => self.cells.first_range(id).unwrap_or(int.range()),
            _ if is_allocated => return,
            (_, Content::Input) => {
                return self.assign(bounds.greatest, Term::input(int.range()).expr);
            }
            _ => match object
                .first_value(cell.region.first, int)
                .and_then(|it| self.symbols.constant(&it))
            {
                Some(value) => (0, value),
                None => {
                    let any = self.unknown(
                        int.range(),
                        format!("the first value of `{}`", self.cells.name(id)),
                    );
                    return self.assign(bounds.greatest, any.expr);
                }
            },
        };
        for (var, value) in [(bounds.least, least), (bounds.greatest, greatest)]
            .into_iter()
            .filter(|(_, value)| *value != 0)
        {
            self.assign(var, Term::constant(value).expr);
        }
    }

    /// Makes all that outside code can reach unknown.
    pub(super) fn clobber(&mut self, note: &Name) {
        let cells = self.cells;
        let write_all = |this: &mut Emitter<'_, '_>, note: &Name| {
            for &cell in &cells.clobbered {
                let any =
                    this.unknown(cells[cell].int.map_or((0, 0), |int| int.range()), note.clone());
                this.put(cell, any);
            }
        };
        // It may write less than this shows.
        self.symbols.remarks.insert(Remark::Synchronises);
        if cells.clobbered.len() <= CLOBBERED_IN_PLACE {
            return write_all(self, note);
        }
        let routine = self.symbols.clobber.unwrap_or_else(|| {
            let routine = self.symbols.graph.routine(
                "unknown code".to_owned(),
                Kind::Procedure { parameters: Vec::new(), result: None },
            );
            let mut emitter = Emitter::new(self.symbols, self.function, routine);
            emitter.pos = self.pos;
            write_all(
                &mut emitter,
                &"what unknown code can reach, here or at another place like it".into(),
            );
            emitter.arrive(emitter.symbols.graph.routines[routine.index()].exit);
            routine
        });
        self.symbols.clobber = Some(routine);
        self.step(Action::Call(ProcedureId::new(routine.index())));
    }
}
