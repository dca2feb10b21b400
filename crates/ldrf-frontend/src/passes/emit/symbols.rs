//! What the functions of a program share: variables for cells, locks, routines, and addresses.

use std::collections::BTreeSet;

use ldrf_core::{LockId, LockKind, SyncModel, Touch, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::threads::Mailbox;
use super::{Emitter, liveness};
use crate::ir::{
    Expr, FunctionId, Instr, Mode, Module, Name, Object, ObjectId, Reg, Remark, Storage,
};
use crate::passes::accesses::{self, Accesses, Guard, Identity, LocationId};
use crate::passes::cells::{CellId, Cells, LockKey, Tracking};
use crate::passes::graph::{Graph, Home, Kind, Role, RoutineId, Variable};
use crate::passes::pointers::{FIRST_ADDRESS, Sharing};

/// The variables of a cell. Both are one unless it is a summary.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub least: Var,
    pub greatest: Var,
}

/// The variables through which a procedure gets its arguments and gives its result, where they matter.
#[derive(Clone, Default)]
pub(super) struct Interface {
    pub parameters: Vec<Option<Var>>,
    pub result: Option<Var>,
}

pub(super) struct Symbols<'m> {
    pub cells: &'m Cells<'m>,
    pub accesses: &'m Accesses<'m>,
    pub graph: Graph,
    pub remarks: BTreeSet<Remark>,
    /// By function, and there by register: whether anything depends on its value.
    pub live: Vec<Vec<bool>>,
    pub interfaces: Vec<Interface>,
    pub mailboxes: FxHashMap<FunctionId, Mailbox>,
    /// The function of the thread that each handle stands for, unless that is the first thread.
    pub threads: FxHashMap<ObjectId, FunctionId>,
    pub freed: FxHashSet<ObjectId>,
    /// By object.
    addresses: Vec<i128>,
    room: i64,
    /// By cell.
    variables: Vec<Option<Bounds>>,
    /// What to say of a load of each untracked cell.
    pub notes: FxHashMap<CellId, Name>,
    /// For each name, the number of each identity that has it.
    names: FxHashMap<(ldrf_core::Role, String), FxHashMap<Identity, usize>>,
    locks: FxHashMap<LockKey, LockId>,
    depths: FxHashMap<LockKey, Var>,
    /// The procedure that writes all that outside code can reach.
    pub clobber: Option<RoutineId>,
    locations: FxHashMap<LocationId, Var>,
    families: FxHashMap<Guard, LockId>,
}

/// The greatest size of an object that gets addresses for all its bytes, if others get `room`.
fn most(module: &Module, room: i64) -> i64 {
    if module.word.bits < 64 { room } else { Object::MAX_SIZE }
}

impl<'m> Symbols<'m> {
    pub(super) fn new(cells: &'m Cells<'m>, accesses: &'m Accesses<'m>) -> Self {
        let module = cells.module;
        // An object that is larger than this may seem to overlap the next.
        let room =
            (module.word.range().1 / 2 / (module.objects.len() as i128 + 1)).min(1 << 20) as i64;
        let mut next = FIRST_ADDRESS;
        let addresses = module.objects.iter().map(|object| {
            let size = i128::from(
                object.size.filter(|size| *size <= most(module, room)).unwrap_or(room) / 16 + 2,
            ) * 16;
            next += size;
            next - size
        });
        let mut symbols = Self {
            cells,
            accesses,
            graph: Graph::default(),
            remarks: BTreeSet::new(),
            live: module
                .functions
                .iter()
                .map(|function| liveness::live_registers(cells, function))
                .collect(),
            interfaces: Vec::new(),
            mailboxes: FxHashMap::default(),
            threads: FxHashMap::default(),
            freed: FxHashSet::default(),
            addresses: addresses.collect(),
            room,
            variables: vec![None; cells.cells.len()],
            notes: FxHashMap::default(),
            names: FxHashMap::default(),
            locks: FxHashMap::default(),
            depths: FxHashMap::default(),
            clobber: None,
            locations: FxHashMap::default(),
            families: FxHashMap::default(),
        };
        for instr in
            module.functions.iter().flat_map(|function| &function.edges).map(|edge| &edge.instr)
        {
            match instr {
                Instr::Remark(remark) => _ = symbols.remarks.insert(remark.clone()),
                Instr::Touch(access, Mode::Free) => symbols
                    .freed
                    .extend(cells.pointers.value(&access.address).targets().map(|it| it.object)),
                Instr::Spawn(spawn) => symbols.threads.extend(
                    cells
                        .pointers
                        .value(&spawn.handle)
                        .targets()
                        .map(|it| (it.object, spawn.function)),
                ),
                _ => {}
            }
        }
        module.function_ids().for_each(|function| symbols.declare(function));
        symbols
    }

    fn declare(&mut self, id: FunctionId) {
        let (function, census) = (&self.cells.module[id], self.cells.census.functions[id.index()]);
        let mut passed = |reg: Reg, fallback: &str| {
            let is_live = !census.is_thread && self.live[id.index()][reg.index()];
            let name = format!(
                "{}.{}",
                function.name,
                function.registers[reg.index()].name.as_deref().unwrap_or(fallback)
            );
            is_live.then(|| {
                self.graph.variable(Variable { name, home: Home::Thread, role: Role::Passed })
            })
        };
        let interface = Interface {
            parameters: function.parameters.iter().map(|reg| passed(*reg, "argument")).collect(),
            result: function.result.and_then(|reg| passed(reg, "result")),
        };
        let kind = match census.is_thread {
            true => Kind::Thread { is_replicated: census.runs > 1 },
            false => Kind::Procedure {
                parameters: interface.parameters.iter().flatten().copied().collect(),
                result: interface.result,
            },
        };
        self.graph.routine(function.name.to_string(), kind);
        self.interfaces.push(interface);
    }

    /// Gives the cells their first values, now that it is known which have variables.
    pub(super) fn finish(mut self) -> (Graph, BTreeSet<Remark>) {
        let (cells, module) = (self.cells, self.cells.module);
        let threads: Vec<_> = module
            .function_ids()
            .filter(|it| cells.census.functions[it.index()].is_thread)
            .collect();
        let mut firsts: Vec<Vec<CellId>> = vec![Vec::new(); module.functions.len()];
        for cell in (0..cells.cells.len())
            .map(CellId::new)
            .filter(|it| self.variables[it.index()].is_some() && cells[*it].is_variable())
        {
            let (object, owner) =
                (cells[cell].object, cells.census.objects[cells[cell].object.index()].owner);
            match module[object].storage {
                _ if cells.pointers.sharing(object) > Sharing::Private => {
                    firsts[module.root.index()].push(cell)
                }
                Storage::PerThread => {
                    match owner.filter(|owner| cells.census.functions[owner.index()].is_thread) {
                        Some(thread) => firsts[thread.index()].push(cell),
                        None if cells[cell].may_be_set => {
                            threads.iter().for_each(|thread| firsts[thread.index()].push(cell))
                        }
                        None => {}
                    }
                }
                _ => {}
            }
        }
        for (thread, firsts) in
            module.function_ids().zip(firsts).filter(|(_, firsts)| !firsts.is_empty())
        {
            let (entry, routine) = (self.graph.node(), RoutineId::new(thread.index()));
            let rest = std::mem::replace(&mut self.graph.routines[routine.index()].entry, entry);
            let mut emitter = Emitter::new(&mut self, thread, routine);
            firsts.into_iter().for_each(|cell| emitter.first_value(cell));
            emitter.arrive(rest);
        }
        if self.accesses.trusts_numbers() {
            self.remarks.insert(Remark::Assumes(
                "a counter that numbers threads does not wrap around 32 bits".into(),
            ));
        }
        if self.accesses.writes_foreign() {
            self.remarks.insert(Remark::Assumes(
                "no race on the memory of the library, such as `argv` or what `getenv` returns"
                    .into(),
            ));
        }
        if self.remarks.contains(&Remark::Synchronises) {
            self.graph.sync_model = SyncModel::Partial;
        }
        self.graph.inlined_calls.clone_from(&module.inlined_calls);
        (self.graph, self.remarks)
    }

    /// The made-up number for a constant address.
    pub(super) fn address(&self, object: ObjectId, offset: i64) -> i128 {
        self.addresses[object.index()] + i128::from(offset)
    }

    pub(super) fn constant(&self, expr: &Expr) -> Option<i128> {
        expr.as_const()
            .or_else(|| expr.as_address().map(|(object, offset)| self.address(object, offset)))
    }

    /// Whether the addresses in `object` are those of no other.
    pub(super) fn has_room(&self, object: ObjectId) -> bool {
        self.cells.module[object]
            .size
            .is_some_and(|size| size <= most(self.cells.module, self.room))
    }

    /// A name for shared memory that only what has the same `identity` gets too. Races and values are
    /// shown apart, so `role` tells their names apart.
    fn unique(&mut self, role: ldrf_core::Role, name: String, identity: Identity) -> String {
        let namesakes = self.names.entry((role, name.clone())).or_default();
        let count = namesakes.len() + 1;
        match *namesakes.entry(identity).or_insert(count) {
            1 => name,
            count => format!("{name}#{count}"),
        }
    }

    /// The variables that hold `id`.
    pub(super) fn variables(&mut self, id: CellId) -> Bounds {
        if let Some(bounds) = self.variables[id.index()] {
            return bounds;
        }
        let (cell, mut name) = (&self.cells[id], self.cells.name(id));
        let is_shared = self.cells.pointers.sharing(cell.object) > Sharing::Private;
        let is_memory = self.accesses.self_showing.contains(&id);
        if is_shared {
            let role = if is_memory { ldrf_core::Role::Data } else { ldrf_core::Role::Bookkeeping };
            name = self.unique(role, name, Identity::Object(cell.object));
        }
        let home = if is_shared { Home::Shared } else { Home::Thread };
        // A made-up address means nothing to a reader.
        let role = if cell.is_internal || cell.holds_addresses && !is_shared {
            Role::Hidden
        } else {
            Role::Named
        };
        let mut declare = || self.graph.variable(Variable { name: name.clone(), home, role });
        let greatest = declare();
        let bounds = Bounds {
            greatest,
            least: if cell.tracking == Tracking::Summary { declare() } else { greatest },
        };
        self.graph.memory.extend(is_memory.then_some(greatest));
        // Accesses of different elements would seem to race.
        if is_shared && cell.tracking == Tracking::Summary {
            self.remarks.insert(Remark::Synchronises);
        }
        *self.variables[id.index()].insert(bounds)
    }

    pub(super) fn touch(&mut self, touch: accesses::Touch) -> Touch {
        let accesses::Touch { location, kind, element, guards } = touch;
        let var = self.locations.get(&location).copied().unwrap_or_else(|| {
            let (name, identity) = self.accesses.name(location);
            let name = self.unique(ldrf_core::Role::Data, name, identity);
            let var = self.graph.variable(Variable { name, home: Home::Shared, role: Role::Named });
            self.graph.memory.insert(var);
            *self.locations.entry(location).or_insert(var)
        });
        guards.into_iter().fold(Touch::new(var, kind, element), |touch, (guard, mode)| {
            let declare = || self.graph.lock(self.accesses.lock_name(guard), LockKind::Family);
            touch.guarded_by(*self.families.entry(guard).or_insert_with(declare), mode)
        })
    }

    pub(super) fn lock(&mut self, key: LockKey) -> LockId {
        if let Some(lock) = self.locks.get(&key) {
            return *lock;
        }
        let kind = if self.remarks.contains(&Remark::AtomicLock(key.0)) {
            LockKind::Atomic
        } else {
            LockKind::Mutex
        };
        let name = self.cells.lock_name(key);
        let lock = self.graph.lock(name, kind);
        self.locks.insert(key, lock);
        lock
    }

    /// The variable that counts how often a thread holds a lock.
    pub(super) fn depth(&mut self, key: LockKey) -> Var {
        let name = || format!("depth of {}", self.cells.lock_name(key));
        *self.depths.entry(key).or_insert_with(|| {
            self.graph.variable(Variable { name: name(), home: Home::Thread, role: Role::Depth })
        })
    }
}
