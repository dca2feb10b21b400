//! Objects that have been allocated and not yet published, which no other thread can reach.

use super::flow::{self, Must};
use super::for_each_access;
use crate::ir::{Access, Expr, FunctionId, Instr, Module, ObjectId, Reg, Storage};
use crate::passes::groups::Groups;
use crate::passes::loops::Loops;
use crate::passes::parts::PartSet;
use crate::passes::pointers::{Others, Pointers, Sharing};

/// How many objects are known to be fresh at one place.
const CAPACITY: usize = 16;

#[derive(Default)]
pub(super) struct Fresh {
    /// The accesses that are to a fresh object.
    pub accesses: PartSet<Access>,
    /// The arguments of calls that are fresh until the call returns, and of spawns that are until then.
    pub arguments: PartSet<Expr>,
}

/// Each object stands for its latest allocation.
#[derive(Clone, Default)]
struct Unpublished {
    objects: Vec<ObjectId>,
    /// Those of them whose address is stored in one of them.
    stored: Vec<ObjectId>,
}

impl Must for Unpublished {
    fn meet(&mut self, other: &Self) -> bool {
        let before = (self.objects.len(), self.stored.len());
        flow::intersect(&mut self.objects, &other.objects);
        other.stored.iter().for_each(|it| flow::remember(&mut self.stored, *it, usize::MAX));
        // What is stored in an object that is no longer followed could be published unseen.
        if self.objects.len() < before.0.max(other.objects.len()) {
            self.publish(&[]);
        }
        (self.objects.len(), self.stored.len()) != before
    }
}

impl Unpublished {
    fn holds(&self, address: &Expr) -> bool {
        matches!(address.root(), Expr::Address(object) if self.objects.contains(object))
    }

    /// Those that `value` may be an address of.
    fn among(&self, value: &Expr, pointers: &Pointers<'_>) -> Vec<ObjectId> {
        let set = pointers.value(value);
        let mut is_from_memory = true;
        for_each_source(value, pointers, &mut |source| {
            is_from_memory &= matches!(source, Expr::Load(_))
        });
        let may_be = |object: &ObjectId| {
            (!is_from_memory || self.stored.contains(object))
                && (set.others.any_of(Others::OVERFLOW)
                    || set.targets().any(|it| it.object == *object))
        };
        self.objects.iter().copied().filter(may_be).collect()
    }

    /// Others can now reach `objects`, or at least what is stored in them.
    fn publish(&mut self, objects: &[ObjectId]) {
        let stored = std::mem::take(&mut self.stored);
        self.objects.retain(|it| !objects.contains(it) && !stored.contains(it));
    }

    fn step(&mut self, instr: &Instr, pointers: &Pointers<'_>, leaks: &Leaks) {
        if let Instr::Allocate(object, ..) = *instr
            && is_shared_heap(object, pointers)
        {
            if self.objects.len() == CAPACITY || self.objects.contains(&object) {
                self.publish(&[]);
            }
            return flow::remember(&mut self.objects, object, CAPACITY);
        }
        if self.objects.is_empty() {
            return;
        }
        match instr {
            Instr::Store(access, value) if self.holds(&access.address) => {
                for object in self.among(value, pointers) {
                    flow::remember(&mut self.stored, object, usize::MAX);
                }
            }
            Instr::Store(_, value) | Instr::Escape(value) | Instr::Lend(value) => {
                self.give(value, pointers, Fate::Published);
            }
            Instr::Spawn(spawn) => {
                spawn.arguments.iter().for_each(|it| self.give(it, pointers, Fate::Published));
            }
            Instr::Call(call) => {
                for (index, argument) in call.arguments.iter().enumerate() {
                    let fate = instr.callee().map_or(Fate::Published, |it| leaks.fate(it, index));
                    self.give(&argument.value, pointers, fate);
                }
            }
            _ => {}
        }
    }

    fn give(&mut self, value: &Expr, pointers: &Pointers<'_>, fate: Fate) {
        match (&self.among(value, pointers)[..], fate) {
            ([], _) => {}
            (objects, Fate::Published) => self.publish(objects),
            (_, Fate::Used) => self.publish(&[]),
        }
    }
}

fn is_shared_heap(object: ObjectId, pointers: &Pointers<'_>) -> bool {
    pointers.module[object].storage == Storage::Heap && pointers.sharing(object) > Sharing::Private
}

/// Visits the registers, constant addresses and loads from which `value` may get an address.
fn for_each_source<'e>(value: &'e Expr, pointers: &Pointers<'_>, visit: &mut dyn FnMut(&'e Expr)) {
    match value {
        _ if !pointers.value(value).may_be_object() => {}
        Expr::Reg(_) | Expr::Address(_) | Expr::Load(_) | Expr::Old => visit(value),
        Expr::Either(_, now) => {
            visit(value);
            for_each_source(now, pointers, visit);
        }
        _ => value.for_each_operand(&mut |operand| for_each_source(operand, pointers, visit)),
    }
}

impl Fresh {
    pub(super) fn of(pointers: &Pointers<'_>) -> Self {
        let (module, mut fresh) = (pointers.module, Self::default());
        let allocates = |instr: &Instr| matches!(instr, Instr::Allocate(it, ..) if is_shared_heap(*it, pointers));
        let mut leaks = None;
        for function in
            module.functions.iter().filter(|it| it.edges.iter().any(|it| allocates(&it.instr)))
        {
            let leaks = &*leaks.get_or_insert_with(|| Leaks::of(pointers));
            let facts = flow::solve(
                function,
                &Loops::of(function),
                Unpublished::default(),
                |edge, fact| fact.step(&edge.instr, pointers, leaks),
            );
            for edge in &function.edges {
                if let Some(before) =
                    facts[edge.from.index()].as_ref().filter(|it| !it.objects.is_empty())
                {
                    fresh.record(&edge.instr, before, pointers, leaks);
                }
            }
        }
        fresh
    }

    fn record(
        &mut self,
        instr: &Instr,
        before: &Unpublished,
        pointers: &Pointers<'_>,
        leaks: &Leaks,
    ) {
        for_each_access(instr, &mut |access, _| {
            self.accesses
                .extend(before.holds(&access.address).then_some(std::ptr::from_ref(access)));
        });
        match instr {
            Instr::Spawn(spawn) => {
                let given = spawn.arguments.iter().filter(|it| before.holds(it));
                self.arguments.extend(given.map(std::ptr::from_ref));
            }
            Instr::Call(call) => {
                let mut after = before.clone();
                after.step(instr, pointers, leaks);
                let lent = call.arguments.iter().map(|it| &it.value).filter(|it| after.holds(it));
                self.arguments.extend(lent.map(std::ptr::from_ref));
            }
            _ => {}
        }
    }
}

/// What a callee may do with an address.
#[derive(Clone, Copy)]
enum Fate {
    /// It accesses the object, and may return the address.
    Used,
    Published,
}

/// The parameters whose value may be stored, or passed to a thread or to outside code.
struct Leaks {
    /// By function, and there by position.
    is_published: Vec<Vec<bool>>,
}

impl Leaks {
    fn of(pointers: &Pointers<'_>) -> Self {
        let module: &Module = pointers.module;
        let mut firsts = vec![0];
        module
            .functions
            .iter()
            .for_each(|it| firsts.push(firsts[firsts.len() - 1] + it.registers.len()));
        let key = |function: FunctionId, reg: Reg| firsts[function.index()] + reg.index();
        // An arc leads from where a value goes to where it comes from. The last key stands for publication.
        let (published, mut arcs) = (firsts[module.functions.len()], Vec::new());
        for id in module.function_ids() {
            for instr in module[id].edges.iter().map(|edge| &edge.instr) {
                let mut flow = |value: &Expr, to: usize| {
                    for_each_source(value, pointers, &mut |source| {
                        if let Expr::Reg(reg) | Expr::Either(reg, _) = source {
                            arcs.push((to, key(id, *reg)));
                        }
                    })
                };
                match (instr, instr.callee()) {
                    (Instr::Let(values), _) => {
                        values.iter().for_each(|(reg, it)| flow(it, key(id, *reg)))
                    }
                    (Instr::Peek(reg, value), _) => flow(value, key(id, *reg)),
                    (Instr::Store(_, value) | Instr::Escape(value) | Instr::Lend(value), _) => {
                        flow(value, published)
                    }
                    (Instr::Spawn(spawn), _) => {
                        spawn.arguments.iter().for_each(|it| flow(it, published))
                    }
                    (Instr::Call(call), Some(callee)) => {
                        let passed = call.arguments.iter().zip(&module[callee].parameters);
                        passed.for_each(|(argument, reg)| flow(&argument.value, key(callee, *reg)));
                        let returned = call.result.zip(module[callee].result);
                        arcs.extend(returned.map(|(to, from)| (key(id, to), key(callee, from))));
                    }
                    _ => {}
                }
            }
        }
        let is_published = Groups::new(published + 1, arcs).reached_from([published]);
        let of_function = |id: FunctionId| {
            module[id].parameters.iter().map(|reg| is_published[key(id, *reg)]).collect()
        };
        Self { is_published: module.function_ids().map(of_function).collect() }
    }

    fn fate(&self, callee: FunctionId, position: usize) -> Fate {
        match self.is_published[callee.index()].get(position) {
            Some(false) => Fate::Used,
            _ => Fate::Published,
        }
    }
}
