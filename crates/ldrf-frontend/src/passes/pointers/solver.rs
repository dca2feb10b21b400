//! Propagating what is new in each set to the constraints that use it.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::target::{Shift, Target};
use super::{Others, Pointers, Set, SetId, Sharing, TargetId};
use crate::ir::{Call, Content, Expr, FunctionId, Module, Object, ObjectId, Scalar, Step, Storage};
use crate::passes::region::{Region, RegionMap, gcd};
use crate::translation::{Options, Stop};

/// How many targets a set holds, in a module of up to so many edges and in a larger one.
const TARGETS: (usize, usize, usize) = (256, 40_000, 64);

/// Once so many targets have been passed on, a set holds only a few, which ends the rest soon.
const PATIENCE: usize = 30_000_000;
const HURRIED_TARGETS: usize = 8;

/// What follows from the members of a set.
#[derive(Clone, Copy)]
pub(super) enum Constraint<'m> {
    Copy(SetId),
    Shift(SetId, Shift),
    Load(SetId, Scalar),
    Store(SetId, Scalar),
    /// With the first register of the caller.
    Call(&'m Call, SetId),
    Escape,
    Lend,
}

/// The sets for what is stored in the regions of an object, and for what is loaded from them.
#[derive(Default)]
struct Slots {
    stored: RegionMap<SetId>,
    loaded: RegionMap<SetId>,
    is_initialized: bool,
}

/// The offsets in one object that one shift has produced.
struct Progress {
    count: u8,
    first: i64,
    period: i64,
}

pub(super) struct Solver<'m> {
    pub result: Pointers<'m>,
    targets: IndexSet<Target, FxBuildHasher>,
    /// By set: its constraints, and the members that they have not seen.
    constraints: Vec<Vec<Constraint<'m>>>,
    news: Vec<Set>,
    queue: VecDeque<SetId>,
    copies: FxHashSet<(SetId, SetId)>,
    progress: FxHashMap<(SetId, ObjectId), Progress>,
    slots: Vec<Slots>,
    capacity: usize,
    work: usize,
    /// Work that would otherwise recurse.
    pub unvisited: Vec<FunctionId>,
    escaping: Vec<(ObjectId, Sharing)>,
    /// Like loads and shifts of one set share their result.
    pub loads: FxHashMap<(SetId, Scalar), SetId>,
    pub shifts: FxHashMap<(SetId, Shift), SetId>,
    pub bound_calls: FxHashSet<(*const Call, FunctionId)>,
    /// The sets of what is passed to new threads.
    pub passed: Vec<SetId>,
    calls_back: bool,
    reads_exports: bool,
    has_foreign_escaped: bool,
}

impl<'m> Solver<'m> {
    pub(super) const EMPTY: SetId = SetId::new(0);
    pub(super) const NULL: SetId = SetId::new(1);
    pub(super) const SMALL: SetId = SetId::new(2);
    pub(super) const NUMBER: SetId = SetId::new(3);
    pub(super) const OUTSIDE: SetId = SetId::new(4);
    pub(super) const FOREIGN: SetId = SetId::new(5);
    /// What is in memory that is not the program's, and in files.
    const FOREIGN_CONTENT: SetId = SetId::new(6);

    pub(super) fn new(module: &'m Module) -> Self {
        let (objects, edges) =
            (module.objects.len(), module.functions.iter().map(|it| it.edges.len()));
        let result = Pointers {
            module,
            sets: Vec::new(),
            targets: Vec::new(),
            addresses: vec![Self::EMPTY; objects],
            of_exprs: Default::default(),
            frames: vec![None; module.functions.len()],
            sharing: vec![Sharing::Private; objects],
            is_lent: vec![false; objects],
        };
        let mut solver = Self {
            result,
            targets: IndexSet::default(),
            constraints: Vec::new(),
            news: Vec::new(),
            queue: VecDeque::new(),
            copies: FxHashSet::default(),
            progress: FxHashMap::default(),
            slots: (0..objects).map(|_| Slots::default()).collect(),
            capacity: if edges.sum::<usize>() <= TARGETS.1 { TARGETS.0 } else { TARGETS.2 },
            work: 0,
            unvisited: Vec::new(),
            escaping: Vec::new(),
            loads: FxHashMap::default(),
            shifts: FxHashMap::default(),
            bound_calls: FxHashSet::default(),
            passed: Vec::new(),
            calls_back: false,
            reads_exports: false,
            has_foreign_escaped: false,
        };
        let constants =
            [Others::default(), Others::NULL, Others::SMALL, Others::NUMBER, Others::OUTSIDE];
        for others in constants.into_iter().chain([Others::FOREIGN; 2]) {
            solver.new_set(others);
        }
        solver
    }

    pub(super) fn new_set(&mut self, others: Others) -> SetId {
        self.result.sets.push(Set { others, targets: Vec::new() });
        self.constraints.push(Vec::new());
        self.news.push(Set::default());
        SetId::new(self.news.len() - 1)
    }

    pub(super) fn add_target(&mut self, set: SetId, target: Target) {
        let target = TargetId::new(self.targets.insert_full(target).0);
        self.add(set, Others::default(), &[target]);
    }

    fn add(&mut self, id: SetId, mut others: Others, targets: &[TargetId]) {
        let (set, news) = (&mut self.result.sets[id.index()], &mut self.news[id.index()]);
        let was_idle = news.others == Others::default() && news.targets.is_empty();
        self.work += targets.len();
        let capacity = if self.work > PATIENCE { HURRIED_TARGETS } else { self.capacity };
        for target in targets {
            let object = self.targets[target.index()].object;
            let has_escaped = self.result.sharing[object.index()] == Sharing::Escaped;
            if has_escaped && (set.others | others).any_of(Others::OVERFLOW) {
                continue;
            }
            match set.targets.binary_search(target) {
                Ok(_) => {}
                Err(position) if set.targets.len() < capacity => {
                    set.targets.insert(position, *target);
                    news.targets.push(*target);
                }
                Err(_) => {
                    others = others | Others::OVERFLOW;
                    self.escaping.extend((!has_escaped).then_some((object, Sharing::Escaped)));
                }
            }
        }
        news.others = news.others | Others(others.0 & !set.others.0);
        set.others = set.others | others;
        if was_idle && (news.others != Others::default() || !news.targets.is_empty()) {
            self.queue.push_back(id);
        }
    }

    pub(super) fn copy(&mut self, from: SetId, to: SetId) {
        if from != to && from != Self::EMPTY && self.copies.insert((from, to)) {
            self.constrain(from, Constraint::Copy(to));
        }
    }

    pub(super) fn constrain(&mut self, set: SetId, constraint: Constraint<'m>) {
        // The constant sets never change.
        if set > Self::FOREIGN {
            self.constraints[set.index()].push(constraint);
        }
        let members = self.result.sets[set.index()].clone();
        self.apply(constraint, &members);
    }

    pub(super) fn solve(&mut self, options: &Options) -> Result<(), Stop> {
        for round in 0_usize.. {
            if let Some((object, sharing)) = self.escaping.pop() {
                self.escape(object, sharing);
            } else if let Some(function) = self.unvisited.pop() {
                self.visit(function);
            } else if let Some(set) = self.queue.pop_front() {
                let news = std::mem::take(&mut self.news[set.index()]);
                for index in 0..self.constraints[set.index()].len() {
                    self.apply(self.constraints[set.index()][index], &news);
                }
            } else {
                break;
            }
            if round % 1024 == 0 {
                options.check()?;
            }
        }
        Ok(())
    }

    fn apply(&mut self, constraint: Constraint<'m>, members: &Set) {
        let (others, module) = (members.others, self.result.module);
        let is_foreign = others.any_of(Others::FOREIGN);
        match constraint {
            Constraint::Copy(to) => return self.add(to, others, &members.targets),
            Constraint::Shift(to, _) => self.add(to, others, &[]),
            Constraint::Load(to, _) if others.is_open() => {
                self.copy(if others.is_wild() { Self::OUTSIDE } else { Self::EMPTY }, to);
                self.copy(if is_foreign { Self::FOREIGN_CONTENT } else { Self::EMPTY }, to);
            }
            Constraint::Store(from, _) if others.is_open() => {
                if others.is_wild() {
                    self.constrain(from, Constraint::Escape);
                }
                self.copy(if is_foreign { from } else { Self::EMPTY }, Self::FOREIGN_CONTENT);
            }
            Constraint::Escape
                if is_foreign && !std::mem::replace(&mut self.has_foreign_escaped, true) =>
            {
                self.constrain(Self::FOREIGN_CONTENT, Constraint::Escape);
            }
            Constraint::Call(call, frame) if others.is_open() => {
                self.bind(call, frame, module.unknown_code)
            }
            _ => {}
        }
        for id in &members.targets {
            let target = self.targets[id.index()];
            let region =
                |ty| target.reach(ty, &module[target.object]).map(|reached| reached.region);
            match (constraint, module[target.object].storage) {
                (Constraint::Shift(to, shift), _) => {
                    let shifted = self.shift(to, target, shift);
                    self.add_target(to, shifted);
                }
                (Constraint::Load(to, ty), _) => {
                    let slot =
                        region(ty).map_or(Self::EMPTY, |region| self.loaded(target.object, region));
                    self.copy(slot, to);
                }
                (Constraint::Store(from, ty), _) if !module[target.object].is_constant => {
                    if let Some(region) = region(ty) {
                        let slot = self.stored(target.object, region);
                        self.copy(from, slot);
                    }
                    // The library uses what it finds in its variables.
                    let object = &module[target.object];
                    if matches!(
                        (object.storage, &object.content),
                        (Storage::Static, Content::Volatile)
                    ) && from > Self::FOREIGN
                        && self.copies.insert((from, Self::EMPTY))
                    {
                        self.constrain(from, Constraint::Escape);
                        self.constrain(from, Constraint::Lend);
                    }
                }
                (Constraint::Call(call, frame), Storage::Code(function)) => {
                    self.bind(call, frame, function)
                }
                (Constraint::Escape, _) => self.escaping.push((target.object, Sharing::Escaped)),
                (Constraint::Lend, _)
                    if !std::mem::replace(
                        &mut self.result.is_lent[target.object.index()],
                        true,
                    ) =>
                {
                    self.fill(target.object, Self::FOREIGN_CONTENT);
                    let content = self.loaded(target.object, Self::ALL_BYTES);
                    self.copy(content, Self::FOREIGN_CONTENT);
                    self.constrain(content, Constraint::Lend);
                }
                _ => {}
            }
        }
    }

    /// A constant shift in a cycle would never end, so after a few offsets it gives all like them.
    fn shift(&mut self, into: SetId, target: Target, shift: Shift) -> Target {
        let shifted = target.shifted(shift);
        let patience = match shift {
            Shift::Constant(_) => 2,
            Shift::Step(Step::Field(_)) => 32,
            _ => return shifted,
        };
        let start = Progress { count: 0, first: shifted.offset, period: 0 };
        let progress = self.progress.entry((into, target.object)).or_insert(start);
        progress.count = progress.count.saturating_add(1);
        progress.period =
            gcd(gcd(progress.period, shifted.stride), shifted.offset - progress.first);
        if progress.count > patience { shifted.spread(progress.period) } else { shifted }
    }

    const ALL_BYTES: Region = Region { first: 0, size: Object::MAX_SIZE, stride: 0, count: 1 };

    fn stored(&mut self, object: ObjectId, region: Region) -> SetId {
        let slots = &self.slots[object.index()];
        let region = if slots.stored.is_crowded_for(region) { Self::ALL_BYTES } else { region };
        if let Some(slot) = slots.stored.get(region) {
            return slot;
        }
        let readers: Vec<_> = slots.loaded.overlapping(region).collect();
        let slot = self.new_set(Others::default());
        self.slots[object.index()].stored.insert(region, slot);
        readers.into_iter().for_each(|reader| self.constrain(slot, Constraint::Copy(reader)));
        if self.result.sharing[object.index()] >= Sharing::Exported {
            self.constrain(slot, Constraint::Escape);
        }
        slot
    }

    fn loaded(&mut self, object: ObjectId, region: Region) -> SetId {
        self.initialize(object);
        let slots = &self.slots[object.index()];
        let region = if slots.loaded.is_crowded_for(region) { Self::ALL_BYTES } else { region };
        if let Some(slot) = slots.loaded.get(region) {
            return slot;
        }
        let writers: Vec<_> = slots.stored.overlapping(region).collect();
        let slot = self.new_set(Others::NULL);
        self.slots[object.index()].loaded.insert(region, slot);
        writers.into_iter().for_each(|writer| self.constrain(writer, Constraint::Copy(slot)));
        let module = self.result.module;
        if matches!(module[object].content, Content::Input) && region.size >= module.word.size() {
            // The file that defines it may have put the address of any variable in it.
            self.export_all();
        }
        slot
    }

    fn fill(&mut self, object: ObjectId, content: SetId) {
        let slot = self.stored(object, Self::ALL_BYTES);
        self.copy(content, slot);
    }

    /// Stores what `object` holds at first.
    fn initialize(&mut self, object: ObjectId) {
        if std::mem::replace(&mut self.slots[object.index()].is_initialized, true) {
            return;
        }
        match &self.result.module[object].content {
            Content::Parts(parts) => {
                for (offset, ty, value) in parts.iter() {
                    let value = self.evaluate(value, Self::EMPTY, None);
                    if value != Self::EMPTY && ty.max_size() >= self.result.module.word.size() {
                        let slot = self.stored(object, Region::single(*offset, ty.max_size()));
                        self.copy(value, slot);
                    }
                }
            }
            Content::Text(_) => {}
            Content::Input => self.fill(object, Self::OUTSIDE),
            Content::Volatile => self.fill(object, Self::FOREIGN_CONTENT),
        }
    }

    pub(super) fn export_all(&mut self) {
        if !std::mem::replace(&mut self.reads_exports, true) {
            let module = self.result.module;
            let exported = module.object_ids().filter(|object| module[*object].is_exported);
            self.escaping.extend(exported.map(|object| (object, Sharing::Exported)));
        }
    }

    fn escape(&mut self, object: ObjectId, sharing: Sharing) {
        let before = self.result.sharing[object.index()];
        self.result.sharing[object.index()] = before.max(sharing);
        if before >= Sharing::Exported {
            return;
        }
        let slots: Vec<_> = self.slots[object.index()].stored.values().collect();
        slots.into_iter().for_each(|slot| self.constrain(slot, Constraint::Escape));
        self.initialize(object);
        match self.result.module[object].storage {
            Storage::Code(function) if self.calls_back => self.call_from_outside(function),
            _ if self.result.module[object].is_constant => {}
            _ => self.fill(object, Self::OUTSIDE),
        }
    }

    /// From now on, outside code calls each function that escapes.
    pub(super) fn call_back(&mut self) {
        if std::mem::replace(&mut self.calls_back, true) {
            return;
        }
        let module = self.result.module;
        for object in module.object_ids() {
            match module[object].storage {
                Storage::Code(function) if self.result.sharing(object) >= Sharing::Exported => {
                    self.call_from_outside(function)
                }
                _ => {}
            }
        }
    }

    pub(super) fn remember(&mut self, expr: &Expr, set: SetId) {
        if set != Self::EMPTY {
            self.result.of_exprs.insert(std::ptr::from_ref(expr), set);
        }
    }

    pub(super) fn finish(mut self) -> Pointers<'m> {
        let module = self.result.module;
        let is_global = |object: &ObjectId| {
            matches!(module[*object].storage, Storage::Static | Storage::Pool | Storage::Thread)
        };
        let mut pending: Vec<ObjectId> = module.object_ids().filter(is_global).collect();
        let objects_of = |set: SetId| {
            self.result.sets[set.index()].targets.iter().map(|it| self.targets[it.index()].object)
        };
        pending.extend(
            self.passed.iter().copied().chain([Self::FOREIGN_CONTENT]).flat_map(objects_of),
        );
        while let Some(object) = pending.pop() {
            if self.result.sharing[object.index()] == Sharing::Private {
                self.result.sharing[object.index()] = Sharing::Threads;
                pending.extend(self.slots[object.index()].stored.values().flat_map(objects_of));
            }
        }
        Pointers { targets: self.targets.into_iter().collect(), ..self.result }
    }
}
