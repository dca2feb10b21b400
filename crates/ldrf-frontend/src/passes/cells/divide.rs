//! Finding the cells, and those that each access may be to.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Case, Cell, CellId, Cells, Footprint, Runners, Tracking};
use crate::ir::{Access, Expr, FunctionId, Instr, Int, Module, Object, ObjectId, Scalar};
use crate::passes::pointers::{Others, Reached};
use crate::passes::region::Region;

/// An object has at most this many summaries; further large accesses are to its bytes.
const SUMMARIES: usize = 32;

/// What an instruction does to memory.
#[derive(Clone, Copy)]
pub(super) enum Effect<'m> {
    Load { is_asserted: bool },
    Store(&'m Expr),
}

#[derive(Clone, Copy)]
pub(super) struct Use<'m> {
    pub function: FunctionId,
    pub access: &'m Access,
    pub effect: Effect<'m>,
}

pub(super) fn accesses(module: &Module) -> Vec<Use<'_>> {
    let mut uses = Vec::new();
    for function in module.function_ids() {
        for instr in module[function].edges.iter().map(|edge| &edge.instr) {
            let mut add = |access, effect| uses.push(Use { function, access, effect });
            let load = Effect::Load { is_asserted: matches!(instr, Instr::Assert(..)) };
            instr.walk(&mut |expr| match (expr, instr) {
                (Expr::Load(access), _) => add(&**access, load),
                (Expr::Old, Instr::Store(access, _)) => add(access, load),
                _ => {}
            });
            if let Instr::Store(access, value) = instr {
                add(access, Effect::Store(value));
            }
        }
    }
    uses
}

impl<'m> Cells<'m> {
    pub(in crate::passes) fn reached(
        &self,
        access: &Access,
    ) -> impl Iterator<Item = (ObjectId, Reached)> + use<'m> {
        let (module, ty) = (self.module, access.ty);
        let targets = self.pointers.value(&access.address).targets();
        targets.filter_map(move |target| {
            Some((target.object, target.reach(ty, &module[target.object])?))
        })
    }

    pub(super) fn divide(&mut self, uses: &[Use<'m>]) {
        let mut seen = FxHashSet::default();
        let key = |access: &Access| (self.pointers.value(&access.address).id, access.ty);
        let distinct: Vec<_> = uses
            .iter()
            .map(|it| (key(it.access), it.access))
            .filter(|(key, _)| seen.insert(*key))
            .collect();

        let mut summaries: FxHashMap<ObjectId, Vec<Region>> = FxHashMap::default();
        for (_, access) in distinct.iter().filter(|(_, access)| matches!(access.ty, Scalar::Int(_)))
        {
            for (object, Reached { region, is_element }) in self.reached(access) {
                if is_element && region.count > self.small_array {
                    summarize(summaries.entry(object).or_default(), region);
                }
            }
        }
        for (key, access) in distinct {
            let set = self.pointers.value(&access.address);
            let mut footprint = Footprint {
                cases: Vec::new(),
                others: set.others,
                is_indexed: set.targets().any(|it| it.stride > 0),
            };
            for (object, reached) in self.reached(access) {
                self.add_cases(
                    &mut footprint.cases,
                    object,
                    reached,
                    access.ty,
                    summaries.get(&object).map_or(&[], Vec::as_slice),
                );
            }
            footprint.cases.sort_by_key(|case| {
                (self[case.cell].object, self[case.cell].region.first, case.cell, case.is_element)
            });
            footprint.cases.dedup_by_key(|case| case.cell);
            self.footprints.insert(key, footprint);
        }

        for index in 0..self.cells.len() {
            let cell = &self.cells[index];
            let others =
                self.by_object[cell.object.index()].overlapping(cell.region).flatten().flatten();
            let others = others.filter(|other| {
                other.index() != index && (cell.int.is_none() || self[*other].int.is_some())
            });
            self.cells[index].overlaps = others.collect();
        }
        uses.iter().for_each(|it| self.note_use(it));
    }

    fn add_cases(
        &mut self,
        cases: &mut Vec<Case>,
        object: ObjectId,
        reached: Reached,
        ty: Scalar,
        summaries: &[Region],
    ) {
        let Reached { region, is_element } = reached;
        let int = if let (Scalar::Int(int), true) = (ty, is_element) { Some(int) } else { None };
        let summary =
            |region| summaries.iter().copied().find(|it| int.is_some() && it.includes(region));
        if let Some(summary) = summary(region) {
            cases.push(Case { cell: self.cell(object, summary, int), is_element });
        } else if is_element && region.count <= self.small_array {
            for element in region.elements() {
                cases.push(Case {
                    cell: self.cell(object, summary(element).unwrap_or(element), int),
                    is_element,
                });
            }
        } else if self.by_object[object.index()].is_crowded_for(region) {
            let all = Region::single(0, self.module[object].size.unwrap_or(Object::MAX_SIZE));
            cases.push(Case { cell: self.cell(object, all, None), is_element: false });
        } else {
            cases.push(Case {
                cell: self.cell(object, region, None),
                is_element: is_element && int.is_none(),
            });
        }
    }

    fn cell(&mut self, object: ObjectId, region: Region, int: Option<Int>) -> CellId {
        let (cells, kind) = (&mut self.by_object[object.index()], usize::from(int.is_some()));
        let mut both = cells.get(region).unwrap_or_default();
        if let Some(id) = both[kind] {
            // A truth value and a byte share the wider type.
            let cell = &mut self.cells[id.index()];
            cell.int = if cell.int == Some(Int::BOOL) { int } else { cell.int };
            return id;
        }
        let id = CellId::new(self.cells.len());
        both[kind] = Some(id);
        cells.insert(region, both);
        self.cells.push(Cell {
            object,
            region,
            int,
            tracking: Tracking::Exact,
            overlaps: Vec::new(),
            is_internal: true,
            may_be_set: false,
            holds_addresses: false,
            holds_numbers: false,
            writers: Runners::None,
            is_loaded: false,
            is_asserted: false,
            label: None,
        });
        id
    }

    fn note_use(&mut self, &Use { function, access, effect }: &Use<'m>) {
        let runners = self.census.functions[function.index()].runners;
        let key = (self.pointers.value(&access.address).id, access.ty);
        for case in &self.footprints[&key].cases {
            let cell = &mut self.cells[case.cell.index()];
            cell.is_internal &= access.is_internal() || self.module[cell.object].is_internal;
            if cell.label.as_ref().is_none_or(|it| it.is_internal) && access.label.is_some() {
                cell.label = access.label.clone();
            }
            match effect {
                Effect::Load { is_asserted } => {
                    (cell.is_loaded, cell.is_asserted) = (true, cell.is_asserted || is_asserted)
                }
                Effect::Store(value) => {
                    cell.writers.add(runners);
                    cell.holds_addresses |= cell.region.size == self.module.word.size()
                        && self.pointers.value(value).may_be_object();
                    let others = self.pointers.value(value).others;
                    cell.holds_numbers |= others.is_open() || others.any_of(Others::SMALL);
                    cell.may_be_set |= *value != Expr::Const(0);
                }
            }
        }
    }
}

/// Adds a large array to `summaries`, merged with those whose elements it shares.
fn summarize(summaries: &mut Vec<Region>, mut region: Region) {
    let merged =
        |other: Region, region: Region| other.hull(region).filter(|_| other.overlaps(region));
    while let Some((index, hull)) =
        summaries.iter().enumerate().find_map(|(index, it)| Some((index, merged(*it, region)?)))
    {
        summaries.swap_remove(index);
        region = hull;
    }
    summaries.extend((summaries.len() < SUMMARIES).then_some(region));
}
