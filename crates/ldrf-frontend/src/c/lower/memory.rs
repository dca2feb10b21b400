//! The objects of a program, and what is known of each over all its executions.

use std::ops::Index;

use rustc_hash::FxHashMap;

use super::cells::{CellId, Cells};
use super::targets::Targets;
use crate::c::ast::{ExprId, FunctionId, VariableId};
use crate::c::types::{MAX_SIZE, Type};

/// Objects get made-up addresses from here on. No verdict depends on what they are.
pub(super) const FIRST_ADDRESS: i128 = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ObjectId(u32);

/// A chain of threads, calls and unrolled trips. The default is the empty chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Context(u32);

/// What, within a context, makes an object or a further context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Site {
    Variable(VariableId),
    Function(FunctionId),
    Allocation(ExprId),
    /// A struct that is the value of an expression.
    Value(ExprId),
    /// A struct on its way from one place to another.
    Transit(ExprId),
    Call(Option<ExprId>, FunctionId),
    Trip(ExprId, u32),
    /// What a thread returns.
    Result(ObjectId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Nature {
    #[default]
    Data,
    /// A function that has a body.
    Code(FunctionId),
    Declared(FunctionId),
    Thread,
}

#[derive(Debug, Default)]
pub(super) struct Object {
    pub nature: Nature,
    /// Empty for an object that the user did not declare.
    pub name: String,
    pub ty: Option<Type>,
    pub size: Option<i64>,
    /// The thread that makes it, unless it is static.
    pub owner: Option<ObjectId>,
    /// It can be reached other than by its name in its own function.
    pub is_aliased: bool,
    pub is_zeroed: bool,
    pub address: i128,
    pub facts: u8,
    pub smears: Vec<CellId>,
    /// The last pass that has relied on which cells it has.
    pub inspected: u32,
}

/// Something that is found out about an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fact {
    /// Several instances may be alive at once.
    Repeated = 1,
    /// A thread other than its owner may get its address.
    Published = 2,
    /// Its address goes where it is not followed, so anything may happen to it at any time.
    Escaped = 4,
    /// Its fields are not at the offsets that we give them.
    Rearranged = 8,
    Detached = 16,
}

/// Something that is found out about the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trait {
    /// It calls code that may name its external variables.
    Open = 1,
    /// It detaches a thread that cannot be identified.
    DetachesAny = 2,
    /// It takes the result of a thread that cannot be identified.
    JoinsAny = 4,
    /// It joins a pool, which relies on who writes the pool's size.
    JoinsPool = 8,
    /// Its pointers take too many passes to settle, so none that is stored is followed.
    Tangled = 16,
    /// It has attributes that make a new thread detached.
    CreatesDetached = 32,
}

impl Object {
    pub(super) fn is(&self, fact: Fact) -> bool {
        self.facts & fact as u8 != 0
    }

    pub(super) fn extent(&self) -> (i64, i64) {
        (0, self.size.unwrap_or(MAX_SIZE))
    }
}

#[derive(Debug, Default)]
pub(super) struct Memory {
    objects: Vec<Object>,
    sites: FxHashMap<(Context, Site), ObjectId>,
    contexts: FxHashMap<(Context, Site), Context>,
    used_addresses: i128,
    pub cells: Cells,
    traits: u8,
    pub escaped_function: Option<FunctionId>,
    /// Steps taken since the lowering last counted them.
    pub work: usize,
    pub pass: u32,
    pub changed: bool,
}

impl Index<ObjectId> for Memory {
    type Output = Object;

    fn index(&self, object: ObjectId) -> &Object {
        &self.objects[object.0 as usize]
    }
}

impl Memory {
    pub(super) fn begin_pass(&mut self) {
        (self.pass, self.changed) = (self.pass + 1, false);
    }

    pub(super) fn is_settled(&self) -> bool {
        !self.changed
    }

    pub(super) fn is(&self, found: Trait) -> bool {
        self.traits & found as u8 != 0
    }

    pub(super) fn note_trait(&mut self, found: Trait) {
        self.changed |= !self.is(found);
        self.traits |= found as u8;
    }

    pub(super) fn context(&mut self, outer: Context, site: Site) -> Context {
        let fresh = Context(self.contexts.len() as u32 + 1);
        *self.contexts.entry((outer, site)).or_insert(fresh)
    }

    pub(super) fn find(&self, context: Context, site: Site) -> Option<ObjectId> {
        self.sites.get(&(context, site)).copied()
    }

    /// The object that `site` makes in `context`. It is the same in every pass.
    pub(super) fn object(
        &mut self,
        context: Context,
        site: Site,
        make: impl FnOnce() -> Object,
    ) -> ObjectId {
        *self.sites.entry((context, site)).or_insert_with(|| {
            let object = Object { address: FIRST_ADDRESS + self.used_addresses, ..make() };
            // The gap keeps the end of one object apart from the start of the next.
            self.used_addresses += i128::from(object.size.unwrap_or_default()) + 1;
            self.work += 4;
            self.objects.push(object);
            ObjectId(self.objects.len() as u32 - 1)
        })
    }

    pub(super) fn object_mut(&mut self, object: ObjectId) -> &mut Object {
        &mut self.objects[object.0 as usize]
    }

    /// Records a fact, which the objects that it points to inherit if it is about who can reach it.
    pub(super) fn note(&mut self, object: ObjectId, fact: Fact) {
        if self[object].is(fact) {
            return;
        }
        let mut pending = vec![object];
        while let Some(object) = pending.pop() {
            if self[object].is(fact) {
                continue;
            }
            self.object_mut(object).facts |= fact as u8;
            self.changed = true;
            if let (Fact::Escaped, Nature::Code(function)) = (fact, self[object].nature) {
                self.escaped_function = Some(function);
            }
            if matches!(fact, Fact::Published | Fact::Escaped) {
                for cell in self.overlapping(object, 0, MAX_SIZE) {
                    pending.extend(self.cells.contents(cell).spans.iter().map(|span| span.object));
                }
            }
        }
    }

    pub(super) fn note_all(&mut self, targets: &Targets, fact: Fact) {
        for span in &targets.spans {
            // What is static is known to every thread as it is.
            if fact != Fact::Published || self[span.object].owner.is_some() {
                self.note(span.object, fact);
            }
        }
    }

    pub(super) fn has_replicated_owner(&self, object: ObjectId) -> bool {
        self[object].owner.is_some_and(|owner| self[owner].is(Fact::Repeated))
    }

    /// Whether `object` stands for more than one variable can hold. Then it has no one address.
    pub(super) fn is_summary(&self, object: ObjectId) -> bool {
        self[object].is(Fact::Repeated)
            || self[object].size.is_none()
            || self[object].is(Fact::Published) && self.has_replicated_owner(object)
    }

    /// The value of a pointer with these targets once it is set, if it can have only one.
    pub(super) fn only_address(&self, targets: &Targets) -> Option<i128> {
        match targets.spans[..] {
            _ if targets.is_open() => None,
            [] if targets.null => Some(0),
            [span]
                if !targets.null && span.offsets.is_single() && !self.is_summary(span.object) =>
            {
                Some(self[span.object].address + i128::from(span.offsets.low))
            }
            _ => None,
        }
    }
}
