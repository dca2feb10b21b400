//! Which cells get variables.

use rustc_hash::{FxHashMap, FxHashSet};

use super::divide::{Effect, Use};
use super::{Case, CellId, Cells, Runners, Tracking};
use crate::ir::{Content, Edge, Expr, Fill, Function, Instr, ObjectId, Scalar, Storage};
use crate::passes::groups::Groups;
use crate::passes::pointers::Sharing;
use crate::passes::region::Region;

/// The most tracked cells that outside code may write.
const CLOBBERED: usize = 256;
/// The most steps that one access may take: at best, and however large the program is.
const WIDTHS: (usize, usize) = (1024, 8);
/// All accesses together may take so many steps for each, and so many more.
const STEPS: (usize, usize) = (3, 60_000);
/// How far the code after an allocation is searched for stores.
const INITIALIZATION: usize = 400;

impl<'m> Cells<'m> {
    pub(super) fn track(&mut self, uses: &[Use<'m>]) {
        for index in 0..self.cells.len() {
            let writers = self.cells[index].writers;
            for position in
                0..self.cells[index].overlaps.len() * usize::from(writers != Runners::None)
            {
                let other = self.cells[index].overlaps[position];
                // The cells of bytes have no value to keep, so it does not matter who writes them.
                if self[other].int.is_some() {
                    self.cells[other.index()].writers.add(writers);
                    self.cells[other.index()].holds_numbers = true;
                }
            }
        }
        let is_clobbered = self.has_clobbers(uses);
        for index in 0..self.cells.len() {
            self.cells[index].tracking = self.first_choice(CellId::new(index), is_clobbered);
        }
        self.give_up_smudged(uses);
        self.module.functions.iter().for_each(|function| self.follow_allocations(function));
        self.limit_clobbered(is_clobbered);
        self.merge_wide(uses);
    }

    /// Whether outside code, or a store through an address that it has made, writes anything.
    fn has_clobbers(&self, uses: &[Use<'m>]) -> bool {
        let is_wild = |it: &Use<'_>| {
            matches!(it.effect, Effect::Store(_)) && self.footprint(it.access).others.is_wild()
        };
        let mut edges = self.module.functions.iter().flat_map(|function| &function.edges);
        uses.iter().any(is_wild) || edges.any(|edge| matches!(edge.instr, Instr::Clobber(..)))
    }

    fn is_exposed(&self, id: CellId) -> bool {
        let (cell, sharing) = (&self[id], self.pointers.sharing(self[id].object));
        let least = if cell.is_internal { Sharing::Escaped } else { Sharing::Exported };
        sharing >= least && !self.module[cell.object].is_constant
    }

    fn first_choice(&mut self, id: CellId, is_clobbered: bool) -> Tracking {
        let (cell, module) = (&self[id], self.module);
        let object = &module[cell.object];
        let Some(int) = cell.int else {
            return Tracking::Untracked("bytes that are not read as an integer");
        };
        let is_exposed = is_clobbered && self.is_exposed(id);
        let first = object.first_value(cell.region.first, int);
        let is_one = cell.region.count == 1 && self.census.objects[cell.object.index()].is_single;
        let tracking = match &object.content {
            _ if self.pointers.is_lent(cell.object) && !object.is_constant => {
                Tracking::Untracked("memory that a library keeps")
            }
            Content::Volatile => {
                Tracking::Untracked("memory that a library or another process writes")
            }
            Content::Text(text) if is_one && int.size() == 1 => {
                Tracking::Constant(Expr::Const(int.wrap(text[cell.region.first as usize].into())))
            }
            Content::Text(_) => Tracking::Untracked("a character of a string"),
            _ if !cell.is_loaded && (cell.is_internal || !is_one) => {
                Tracking::Untracked("memory that is never read")
            }
            _ if is_one => match &first {
                Some(first)
                    if object.storage == Storage::Static
                        && cell.writers == Runners::None
                        && !is_exposed =>
                {
                    Tracking::Constant(first.clone())
                }
                _ => Tracking::Exact,
            },
            _ if cell.is_internal => {
                Tracking::Untracked("the state of one of many objects of the library")
            }
            _ if is_exposed => {
                Tracking::Untracked("one of many values that unknown code can reach")
            }
            _ if self.first_range(id).is_none() => {
                Tracking::Untracked("one of many values that are not all known")
            }
            _ => Tracking::Summary,
        };
        self.cells[id.index()].holds_numbers |=
            is_exposed || first.as_ref().is_none_or(|it| it.as_const().is_some_and(|it| it != 0));
        self.cells[id.index()].may_be_set |= first != Some(Expr::Const(0))
            && matches!(object.content, Content::Parts(_) | Content::Input);
        tracking
    }

    /// The least and the greatest first value of a summary, if all are numbers.
    pub(in crate::passes) fn first_range(&self, id: CellId) -> Option<(i128, i128)> {
        let (cell, object) = (&self[id], &self.module[self[id].object]);
        let (int, Content::Parts(_)) = (cell.int?, &object.content) else { return None };
        let (mut range, mut count) = ((i128::MAX, i128::MIN), 0);
        for (offset, ty, value) in object.parts_in(cell.region.first, cell.region.end()) {
            let part = Region::single(*offset, ty.max_size());
            if cell.region.overlaps(part) {
                let value = int.wrap(
                    value
                        .as_const()
                        .filter(|_| cell.region.includes(part) && matches!(ty, Scalar::Int(_)))?,
                );
                (range, count) = ((range.0.min(value), range.1.max(value)), count + 1);
            }
        }
        Some(if count < cell.region.count { (range.0.min(0), range.1.max(0)) } else { range })
    }

    fn give_up(&mut self, id: CellId, why: &'static str) {
        let cell = &mut self.cells[id.index()];
        if cell.is_variable() {
            cell.tracking = Tracking::Untracked(why);
        }
    }

    /// Whether a store of `value` in `case` leaves each element of `other` as it is, or makes it 0.
    pub(in crate::passes) fn only_clears(&self, case: Case, value: &Expr, other: CellId) -> bool {
        *value == Expr::Const(0)
            && case.is_element
            && self[case.cell].region.splits_none_of(self[other].region)
    }

    /// A summary that some store makes unknown stays so, as no store replaces what it stands for.
    fn give_up_smudged(&mut self, uses: &[Use<'m>]) {
        let (mut seen, mut smudged) = (FxHashSet::default(), Vec::new());
        for it in uses {
            let Effect::Store(value) = it.effect else { continue };
            for &case in &self.footprint(it.access).cases {
                if seen.insert((case.cell, case.is_element && *value == Expr::Const(0))) {
                    let summaries = self[case.cell]
                        .overlaps
                        .iter()
                        .filter(|other| self[**other].tracking == Tracking::Summary);
                    smudged
                        .extend(summaries.filter(|other| !self.only_clears(case, value, **other)));
                }
            }
        }
        smudged.into_iter().for_each(|cell| {
            self.give_up(cell, "one of many values that are also written as bytes")
        });
    }

    fn follow_allocations(&mut self, function: &'m Function) {
        let outgoing = Groups::new(
            function.nodes,
            function.edges.iter().enumerate().map(|(index, it)| (it.from.index(), index)),
        );
        for edge in &function.edges {
            let Instr::Allocate(object, _, fill) = edge.instr else { continue };
            if !self.of_object(object).any(|cell| self[cell].is_variable()) {
                continue;
            }
            let next = |edge: &&'m Edge| {
                let mut edges = outgoing.of(edge.to.index()).map(|next| &function.edges[next]);
                edges.next().filter(|only| edges.len() == 0 && only.other.is_none())
            };
            let stored = self.first_stores(
                object,
                std::iter::successors(Some(edge), next).skip(1).take(INITIALIZATION),
            );
            for cell in self.of_object(object).collect::<Vec<_>>() {
                if stored.contains(&cell) {
                    self.initialized.insert((std::ptr::from_ref(edge), cell));
                } else if fill == Fill::Unknown && self[cell].tracking == Tracking::Summary {
                    self.give_up(cell, "one of many values that may not be initialised");
                }
            }
        }
    }

    /// The cells of a fresh `object` that the straight code in `path` stores to before they can be read.
    fn first_stores(
        &self,
        object: ObjectId,
        path: impl Iterator<Item = &'m Edge>,
    ) -> FxHashSet<CellId> {
        let may_lead_there = |value: &Expr| {
            let set = self.pointers.value(value);
            set.others.is_wild() || set.targets().any(|target| target.object == object)
        };
        let mut stored = FxHashSet::default();
        for instr in path.map(|edge| &edge.instr) {
            let mut reads_it = false;
            instr.walk(&mut |expr| match (expr, instr) {
                (Expr::Load(access), _) => reads_it |= may_lead_there(&access.address),
                (Expr::Old, Instr::Store(access, _)) => reads_it |= may_lead_there(&access.address),
                _ => {}
            });
            match instr {
                _ if reads_it => break,
                Instr::Store(access, value)
                    if access.address.as_address().is_some_and(|(it, _)| it == object) =>
                {
                    if let &[Case { cell, is_element: true }] = &self.footprint(access).cases[..] {
                        let cleared = self[cell].overlaps.iter().filter(|it| {
                            self.only_clears(Case { cell, is_element: true }, value, **it)
                        });
                        let region = self[cell].region;
                        let is_inside = |it: &CellId| {
                            region.first <= self[*it].region.first
                                && self[*it].region.end() <= region.end()
                        };
                        stored.extend(
                            cleared
                                .copied()
                                .chain([cell])
                                .filter(|it| region.count == 1 && is_inside(it)),
                        );
                    }
                }
                Instr::Store(_, value) if !may_lead_there(value) => {}
                Instr::Allocate(other, ..) if *other != object => {}
                Instr::Skip
                | Instr::Let(_)
                | Instr::Peek(..)
                | Instr::Touch(..)
                | Instr::Branch(_)
                | Instr::Remark(_)
                | Instr::Lock(_)
                | Instr::Assert(..) => {}
                _ => break,
            }
        }
        stored
    }

    fn limit_clobbered(&mut self, is_clobbered: bool) {
        let all = (0..self.cells.len()).map(CellId::new).filter(|_| is_clobbered);
        let mut exposed: Vec<_> = all
            .filter(|it| {
                self[*it].tracking == Tracking::Exact && self[*it].is_loaded && self.is_exposed(*it)
            })
            .collect();
        exposed.sort_by_key(|it| (!self[*it].is_asserted, self.pointers.sharing(self[*it].object)));
        for cell in exposed.split_off(exposed.len().min(CLOBBERED)) {
            self.give_up(cell, "one of very many variables that unknown code can reach");
        }
        exposed.iter().for_each(|cell| self.cells[cell.index()].writers = Runners::Several);
        self.clobbered = exposed;
    }

    /// Gives up all the cells that an access may be to, where they are too many.
    fn merge_wide(&mut self, uses: &[Use<'m>]) {
        let steps: Vec<usize> = (self.cells.iter())
            .map(|cell| {
                cell.overlaps.iter().filter(|other| self[**other].is_variable()).count() + 1
            })
            .collect();
        let widths: FxHashMap<_, usize> = (self.footprints.iter())
            .map(|(key, footprint)| {
                (*key, footprint.cases.iter().map(|case| steps[case.cell.index()]).sum())
            })
            .collect();
        let width =
            |it: &Use<'_>| widths[&(self.pointers.value(&it.access.address).id, it.access.ty)];
        let total =
            |most: usize| uses.iter().map(width).filter(|width| *width <= most).sum::<usize>();
        let mut limits = std::iter::successors(Some(WIDTHS.0), |most| Some(most / 2))
            .take_while(|most| *most > WIDTHS.1);
        let most =
            limits.find(|most| total(*most) <= STEPS.0 * uses.len() + STEPS.1).unwrap_or(WIDTHS.1);

        let mut is_wide = vec![false; self.cells.len()];
        for (_, footprint) in self.footprints.iter().filter(|(key, _)| widths[key] > most) {
            footprint.cases.iter().for_each(|case| is_wide[case.cell.index()] = true);
        }
        for index in (0..self.cells.len()).filter(|index| is_wide[*index]) {
            for cell in std::mem::take(&mut self.cells[index].overlaps)
                .into_iter()
                .chain([CellId::new(index)])
            {
                self.give_up(cell, "one of very many cells that one access may touch");
            }
        }
        self.clobbered.retain(|cell| self.cells[cell.index()].is_variable());
        let mut footprints = std::mem::take(&mut self.footprints);
        for (_, footprint) in footprints.iter_mut().filter(|(key, _)| widths[*key] > most) {
            match footprint.cases.iter().position(|case| !self[case.cell].is_tracked()) {
                Some(kept) => {
                    footprint.cases = vec![Case { is_element: false, ..footprint.cases[kept] }]
                }
                None => (footprint.cases, footprint.is_indexed) = (Vec::new(), true),
            }
        }
        self.footprints = footprints;
    }
}
