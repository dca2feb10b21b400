//! Following [`Facts`] through the functions, for the guards that locks and counters give.

use ldrf_core::LockMode;
use rustc_hash::FxHashMap;

use super::facts::{Anchor, Facts, HeldLock, Stamp, meet_locks};
use super::flow::{self, remember};
use super::fresh::Fresh;
use super::guard::{Guard, Series, Slot};
use super::numbering::{self, Counter, Handover, Numbering};
use super::origins::{Origin, Origins};
use super::paths::{Path, PathId, Paths};
use super::phases::Phases;
use super::places::Places;
use super::releases::Releases;
use super::window::Window;
use super::{Guards, for_each_access};
use crate::ir::{
    Access, Argument, Call, Edge, Expr, FunctionId, Instr, LockOp, Reg, Scalar, Sort, Spawn, Step,
};
use crate::passes::calls::CallGraph;
use crate::passes::cells::Cells;
use crate::passes::loops::Loops;
use crate::passes::parts::PartMap;
use crate::passes::pointers::SetId;

/// After so many rounds, a recursive function counts on no lock.
const ROUNDS: usize = 2;

#[derive(Default)]
pub(super) struct Tracked {
    pub guards: PartMap<Access, Guards>,
    pub numbering: Numbering,
    /// For each guard of a lock, what one of those locks may be.
    pub locks: FxHashMap<Guard, SetId>,
}

pub(super) struct Tracker<'a> {
    pub cells: &'a Cells<'a>,
    pub phases: &'a Phases,
    pub fresh: &'a Fresh,
    pub places: &'a Places,
    pub origins: &'a Origins<'a>,
    pub releases: Releases<'a>,
    pub paths: Paths,
}

/// The analysis of one function.
struct Walk<'t, 'a> {
    tracker: &'t mut Tracker<'a>,
    paths: &'t mut Paths,
    function: FunctionId,
    loops: &'t Loops,
    counters: Vec<Counter>,
    /// Other threads may run at the current edge.
    is_late: bool,
}

impl Tracker<'_> {
    pub(super) fn run(mut self, calls: &CallGraph) -> Tracked {
        // By function: the locks that all its calls so far hold.
        let mut entries = vec![None; self.cells.module.functions.len()];
        if let Some(tracked) = (0..ROUNDS).find_map(|_| self.round(calls, &mut entries)) {
            return tracked;
        }
        for id in calls.top_down().filter(|id| calls.is_recursive(*id)) {
            entries[id.index()] = Some(Vec::new());
        }
        self.round(calls, &mut entries).unwrap_or_default()
    }

    /// `None` if a recursive call holds less than its callee has counted on.
    fn round(
        &mut self,
        calls: &CallGraph,
        entries: &mut [Option<Vec<HeldLock>>],
    ) -> Option<Tracked> {
        let (module, mut tracked, mut assumed) =
            (self.cells.module, Tracked::default(), Vec::new());
        let mut paths = std::mem::take(&mut self.paths);
        for id in calls.top_down() {
            let (function, runs) = (&module[id], self.cells.census.functions[id.index()].runs);
            let locks = entries[id.index()].get_or_insert_default().clone();
            assumed.extend((!locks.is_empty()).then(|| (id, locks.clone())));
            let matters = |edge: &Edge| match &edge.instr {
                Instr::Lock(lock) => self.releases.guarded(lock).is_some(),
                Instr::Spawn(spawn) => {
                    runs == 1 && self.cells.census.functions[spawn.function.index()].runs > 1
                }
                _ => false,
            };
            if locks.is_empty() && !function.edges.iter().any(matters) {
                calls.callees.of(id.index()).for_each(|callee| entries[callee] = Some(Vec::new()));
                continue;
            }
            let loops = &Loops::of(function);
            let counters =
                if runs == 1 { numbering::counters(function, loops) } else { Vec::new() };
            let at_entry =
                Facts { locks, unspent: (0..counters.len()).collect(), ..Facts::default() };
            let mut walk = Walk {
                tracker: self,
                paths: &mut paths,
                function: id,
                loops,
                counters,
                is_late: false,
            };
            let facts =
                flow::solve(function, loops, at_entry, |edge, facts| walk.step(edge, facts));
            let reached = || {
                function.edges.iter().filter_map(|it| Some((it, facts[it.from.index()].as_ref()?)))
            };
            reached().for_each(|(edge, facts)| walk.record(edge, facts, &mut tracked, entries));
        }
        self.paths = paths;
        assumed.into_iter().all(|(id, locks)| entries[id.index()] == Some(locks)).then_some(tracked)
    }
}

impl Walk<'_, '_> {
    fn path(&mut self, expr: &Expr, facts: &Facts) -> Option<PathId> {
        let cells = self.tracker.cells;
        let path = match expr {
            Expr::Const(value) => Path::Const(*value),
            Expr::Reg(reg) => match facts.values.iter().find(|it| it.0 == *reg) {
                Some((_, path)) => return Some(*path),
                None => Path::Reg(*reg),
            },
            Expr::Address(it) if cells.census.objects[it.index()].is_unique => Path::Unique(*it),
            Expr::Address(it) => Path::Latest(*it),
            Expr::Load(access) => {
                let Scalar::Int(int) = access.ty else { return None };
                let is_stable = self.is_late && self.tracker.places.is_unchanging(cells, access);
                let address = is_stable.then(|| self.path(&access.address, facts))??;
                Path::Load(address, int)
            }
            Expr::Binary(op, int, _, operands) => Path::Binary(
                *op,
                *int,
                [self.path(&operands[0], facts)?, self.path(&operands[1], facts)?],
            ),
            Expr::Convert(from, to, value)
                if to.bits < cells.module.word.bits
                    && !(to.contains(from.range().0) && to.contains(from.range().1)) =>
            {
                Path::Narrowed(*to, self.path(value, facts)?)
            }
            Expr::Step(Step::Field(bytes), base) => Path::Offset(self.path(base, facts)?, *bytes),
            Expr::Convert(_, _, value) | Expr::Step(_, value) => return self.path(value, facts),
            Expr::Index(scale, operands) => {
                let base = self.path(&operands[0], facts)?;
                match operands[1].as_const() {
                    Some(index) => {
                        Path::Offset(base, i64::try_from(index).ok()?.checked_mul(*scale)?)
                    }
                    None => {
                        let start = cells.pointers.value(&operands[0]).only_offset();
                        Path::Element {
                            base,
                            start,
                            index: self.path(&operands[1], facts)?,
                            scale: *scale,
                        }
                    }
                }
            }
            // A value that cannot change is the same earlier.
            Expr::Either(_, now) if matches!(**now, Expr::Load(ref it) if it.address.as_address().is_some()) =>
            {
                return self.path(now, facts);
            }
            _ => return None,
        };
        self.paths.add(path)
    }

    /// Whether the thread may set up a fresh object in `instr`, which [`Places::is_unchanging`] allows.
    fn sets_up(&self, instr: &Instr) -> bool {
        let is_fresh =
            |address| self.tracker.origins.value(self.function, address) == Origin::Fresh;
        match instr {
            Instr::Store(access, _) => self.tracker.origins.is_private(self.function, access),
            Instr::Call(call) => call.arguments.iter().any(|it| {
                self.tracker.fresh.arguments.contains(&std::ptr::from_ref(&it.value))
                    || is_fresh(&it.value)
            }),
            _ => false,
        }
    }

    /// The path of an element of an array that has none itself.
    fn element(&mut self, address: &Expr, facts: &Facts) -> Option<PathId> {
        let Expr::Index(scale, operands) = address else { return None };
        let start = self.tracker.cells.pointers.value(&operands[0]).only_offset();
        let (base, index) = (self.paths.add(Path::Unknown)?, self.path(&operands[1], facts)?);
        self.paths.add(Path::Element { base, start, index, scale: *scale })
    }

    fn anchors(&mut self, address: &Expr, facts: &Facts) -> Vec<Anchor> {
        let mut anchors = match (address, address.base()) {
            (Expr::Reg(reg), _) => {
                facts.anchors.iter().filter(|it| it.0 == *reg).map(|it| it.1).collect()
            }
            (_, Some(base)) => {
                let mut anchors = self.anchors(base, facts);
                anchors
                    .iter_mut()
                    .for_each(|it| it.window = it.window.and_then(|it| it.after(address)));
                anchors
            }
            _ => Vec::new(),
        };
        if let Some(path) = self.path(address, facts).or_else(|| self.element(address, facts))
            && self.paths.split(path).1 == 0
            && anchors.iter().all(|it| it.path != path)
        {
            let position = self.tracker.cells.pointers.value(address).only_position();
            anchors.push(Anchor { path, position, window: Some(Window::default()) });
        }
        anchors
    }

    fn step(&mut self, edge: &Edge, facts: &mut Facts) {
        self.is_late = self.tracker.phases.is_late(self.function, edge);
        facts.locks.retain(|lock| {
            !lock.sets.iter().any(|set| self.tracker.releases.may_release(&edge.instr, *set))
        });
        if self.sets_up(&edge.instr) {
            facts.forget(self.paths, |part| matches!(part, Path::Load(..)));
        }
        match &edge.instr {
            Instr::Let(values) => {
                return values
                    .iter()
                    .for_each(|(reg, value)| self.assign(edge, *reg, value, facts));
            }
            Instr::Allocate(object, ..) => {
                facts.forget(self.paths, |part| part == Path::Latest(*object))
            }
            Instr::Lock(lock) => {
                let set = self.tracker.releases.guarded(lock);
                if let Some((set, address)) =
                    set.and_then(|it| Some((it, self.path(&lock.address, facts)?)))
                {
                    let hold = if lock.op == LockOp::Share {
                        LockMode::Shared
                    } else {
                        LockMode::Exclusive
                    };
                    facts.locks.retain(|it| it.address != address);
                    remember(
                        &mut facts.locks,
                        HeldLock { address, hold, sets: vec![set] },
                        Facts::CAPACITY,
                    );
                }
            }
            Instr::Spawn(spawn) => {
                facts.unspent.retain(|it| self.counters[*it].series.spawn != spawn.function)
            }
            Instr::Store(access, value) if !self.counters.is_empty() => {
                self.stamp(access, value, facts)
            }
            _ => {}
        }
        edge.instr.for_each_set(|reg| facts.forget(self.paths, |part| part == Path::Reg(reg)));
    }

    fn assign(&mut self, edge: &Edge, reg: Reg, value: &Expr, facts: &mut Facts) {
        let register = &self.tracker.cells.module[self.function].registers[reg.index()];
        let is_address = register.sort == Sort::Address;
        let is_counter = self.counters.iter().any(|it| it.series.counter == reg);
        // A named number outlives what it is computed from more often than that is computed again.
        let is_bound = |path: &PathId, paths: &Paths| {
            is_address
                || !is_counter && (register.name.is_none() || matches!(paths[*path], Path::Reg(_)))
        };
        let path = self.path(value, facts).filter(|it| is_bound(it, self.paths));
        let anchors = if is_address { self.anchors(value, facts) } else { Vec::new() };
        let old = Path::Reg(reg);
        facts.forget(self.paths, |part| part == old);
        let is_current = |path: &PathId| !self.paths.contains(*path, &|part| part == old);
        for path in path.into_iter().filter(is_current) {
            remember(&mut facts.values, (reg, path), Facts::CAPACITY);
        }
        for anchor in anchors.into_iter().filter(|it| is_current(&it.path)) {
            remember(&mut facts.anchors, (reg, anchor), Facts::CAPACITY);
        }
        for index in (0..self.counters.len())
            .filter(|it| self.counters[*it].series.counter == reg && self.is_inside(*it, edge))
        {
            remember(&mut facts.unspent, index, usize::MAX);
        }
    }

    fn is_inside(&self, counter: usize, edge: &Edge) -> bool {
        self.loops
            .position(edge.from.index())
            .is_some_and(|it| self.counters[counter].within.contains(&it))
    }

    fn stamp(&mut self, store: &Access, value: &Expr, facts: &mut Facts) {
        let (Scalar::Int(int), Some(Path::Reg(counter))) =
            (store.ty, self.path(value, facts).map(|it| self.paths[it]))
        else {
            return;
        };
        if int.bits >= Numbering::BITS
            && self.counters.iter().any(|it| it.series.counter == counter)
        {
            let key = Places::key(self.tracker.cells, store);
            let mut anchors = self.anchors(&store.address, facts);
            anchors.retain(|it| {
                let is_at_field = match self.paths[it.path] {
                    Path::Element { index, scale, .. } => {
                        self.paths[index] == Path::Reg(counter)
                            && it.window.is_some_and(|it| it.is_within(store.ty, scale))
                    }
                    _ => self.tracker.cells.pointers.value(&store.address).only_offset().is_some(),
                };
                is_at_field
                    && it.window.and_then(Window::offset).is_some()
                    && !self.paths.contains(it.path, &|part| part == Path::Unknown)
            });
            for anchor in anchors {
                remember(
                    &mut facts.stamps,
                    Stamp { counter, anchor: anchor.path, store: key },
                    Facts::CAPACITY,
                );
            }
        }
    }

    /// The counters whose value at `edge` no thread has been given.
    fn unspent<'f>(&'f self, edge: &'f Edge, facts: &'f Facts) -> impl Iterator<Item = Series> {
        facts
            .unspent
            .iter()
            .filter(|it| self.is_inside(**it, edge))
            .map(|it| self.counters[*it].series)
    }

    /// The element that `anchor` is, if the counter of `series` is its index.
    fn slot(&self, anchor: &Anchor, series: Series) -> Option<Slot> {
        let Path::Element { start, index, scale, .. } = self.paths[anchor.path] else {
            return None;
        };
        (self.paths[index] == Path::Reg(series.counter) && scale > 0).then_some(Slot {
            series,
            start: start?,
            scale,
        })
    }

    fn record(
        &mut self,
        edge: &Edge,
        facts: &Facts,
        tracked: &mut Tracked,
        entries: &mut [Option<Vec<HeldLock>>],
    ) {
        self.is_late = self.tracker.phases.is_late(self.function, edge);
        if !facts.locks.is_empty() || !facts.unspent.is_empty() {
            for_each_access(&edge.instr, &mut |access, _| {
                let guards = self.guards(edge, access, facts, &mut tracked.locks);
                tracked
                    .guards
                    .extend((!guards.is_empty()).then_some((std::ptr::from_ref(access), guards)));
            });
        }
        match (&edge.instr, edge.instr.callee()) {
            (Instr::Spawn(spawn), _) => self.hand_over(edge, spawn, facts, &mut tracked.numbering),
            (Instr::Call(call), Some(callee)) => {
                let locks = self.passed_locks(call, callee, facts);
                meet_locks(entries[callee.index()].get_or_insert_with(|| locks.clone()), &locks);
            }
            _ => {}
        }
    }

    fn guards(
        &mut self,
        edge: &Edge,
        access: &Access,
        facts: &Facts,
        sets: &mut FxHashMap<Guard, SetId>,
    ) -> Guards {
        let (anchors, mut guards) = (self.anchors(&access.address, facts), Guards::new());
        let is_within =
            |anchor: &Anchor, size| anchor.window.is_some_and(|it| it.is_within(access.ty, size));
        for anchor in &anchors {
            let slots = self.unspent(edge, facts).filter_map(|series| self.slot(anchor, series));
            guards.extend(
                slots
                    .filter(|it| is_within(anchor, it.scale))
                    .map(|it| (Guard::Element(it), LockMode::Exclusive)),
            );
        }
        for held in &facts.locks {
            let mut found: Vec<_> = self
                .paths
                .generalize(held.address, &|_| None)
                .map(Guard::Lock)
                .into_iter()
                .collect();
            for anchor in &anchors {
                // Pointers to different parts of one element agree on where that starts.
                let frames = anchor
                    .position
                    .map(|(offset, stride)| [(0, offset, stride), (offset, 0, stride)]);
                for (shift, offset, stride) in frames.into_iter().flatten() {
                    let window = anchor.window.and_then(|it| it.rebased(shift));
                    if stride == 0 && offset == 0
                        || window.is_some_and(|it| it.is_within(access.ty, stride))
                    {
                        let lock = self.function_of(held.address, anchor.path, shift);
                        found.extend(lock.map(|lock| Guard::LockOfPointer {
                            lock,
                            offset,
                            stride,
                        }));
                    }
                }
                if let Path::Element { start: Some(start), index, scale, .. } =
                    self.paths[anchor.path]
                    && is_within(anchor, scale)
                {
                    found.extend(
                        self.function_of(held.address, index, 0).map(|lock| Guard::LockOfIndex {
                            lock,
                            start,
                            scale,
                        }),
                    );
                }
            }
            found.iter().for_each(|guard| _ = sets.entry(*guard).or_insert(held.sets[0]));
            guards.extend(found.into_iter().map(|guard| (guard, held.hold)));
        }
        guards
    }

    /// `address` in terms of `key` less `shift`, if it depends on that and on nothing else that varies.
    fn function_of(&mut self, address: PathId, key: PathId, shift: i64) -> Option<PathId> {
        let hole =
            self.paths.add(Path::Key).and_then(|it| self.paths.add(Path::Offset(it, shift)))?;
        self.paths
            .generalize(address, &|part| (part == key).then_some(hole))
            .filter(|it| *it != address)
    }

    fn passed_locks(&mut self, call: &Call, callee: FunctionId, facts: &Facts) -> Vec<HeldLock> {
        let parameters =
            self.tracker.cells.module[callee].parameters.iter().filter(|_| !facts.locks.is_empty());
        let mut binding = |(reg, argument): (&Reg, &Argument)| {
            let (base, bytes) = self.path(&argument.value, facts).map(|it| self.paths.split(it))?;
            let parameter = self.paths.add(Path::Parameter(*reg))?;
            let is_constant = matches!(self.paths[base], Path::Const(_));
            Some((
                base,
                self.paths
                    .add(Path::Offset(parameter, bytes.checked_neg()?))
                    .filter(|_| !is_constant)?,
            ))
        };
        let bindings: Vec<_> = parameters.zip(&call.arguments).filter_map(&mut binding).collect();
        let passed = |part| bindings.iter().find(|it| it.0 == part).map(|it| it.1);
        let mut locks = Vec::new();
        for lock in &facts.locks {
            // A lock that is the same for all is passed as it is, too.
            let forms = [
                self.paths.generalize(lock.address, &passed),
                self.paths.generalize(lock.address, &|_| None),
            ];
            for address in forms.into_iter().flatten().filter_map(|it| self.paths.enter(it)) {
                remember(&mut locks, HeldLock { address, ..lock.clone() }, Facts::CAPACITY);
            }
        }
        locks
    }

    fn hand_over(&mut self, edge: &Edge, spawn: &Spawn, facts: &Facts, numbering: &mut Numbering) {
        let all: Vec<_> =
            self.unspent(edge, facts).filter(|it| it.spawn == spawn.function).collect();
        for (series, argument) in
            all.iter().flat_map(|it| spawn.arguments.iter().map(move |argument| (*it, argument)))
        {
            let anchors = self.anchors(argument, facts);
            let is_number = self
                .path(argument, facts)
                .is_some_and(|it| self.paths[it] == Path::Reg(series.counter));
            let element = |it: &Anchor| Some(Handover::Element(self.slot(it, series)?, it.window?));
            let handover = is_number
                .then_some(Handover::Number(series))
                .or_else(|| anchors.iter().find_map(element));
            numbering.handovers.extend(handover.map(|it| (std::ptr::from_ref(argument), it)));

            let is_given = |stamp: &&Stamp| {
                stamp.counter == series.counter && anchors.iter().any(|it| it.path == stamp.anchor)
            };
            for stamp in facts.stamps.iter().filter(is_given) {
                let fields = self.tracker.places.written_only_by(self.tracker.cells, stamp.store);
                numbering.fields.extend(fields.into_iter().map(|field| (field, series)));
            }
        }
    }
}
