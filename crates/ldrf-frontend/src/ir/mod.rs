//! The intermediate language: for each function a graph of loads, stores, arithmetic and calls.
//!
//! It knows no source language. Memory is a set of [`Object`]s, which are bytes. An address is an
//! integer of the machine's word, and any integer may carry one. The order of instructions is
//! explicit; the loads within one instruction may happen in any order.

mod build;
mod expr;
mod fold;
mod instr;
mod int;
mod object;
mod print;
mod prune;

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use ldrf_core::Comparison;

pub(crate) use self::build::Builder;
pub(crate) use self::expr::{
    Access, Cond, Expr, Extent, Label, Member, Provenance, Scalar, Step, Unknown,
};
pub(crate) use self::fold::Substitution;
pub(crate) use self::instr::{
    Argument, Call, Callee, Fill, Instr, Lock, LockOp, Mode, Reach, Relock, Remark, Spawn,
};
pub(crate) use self::int::{Int, Range};
pub(crate) use self::object::{Content, Field, Object, Shape, Storage};

/// Text for reports.
pub(crate) type Name = Rc<str>;

/// Defines indices into tables.
macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl $name {
            pub(crate) const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub(crate) const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
pub(crate) use indices;

indices! {
    ObjectId,
    FunctionId,
    /// A variable of one call of a function, which has no address.
    Reg,
    /// A call of the source that has been inlined.
    CallId,
    /// A point between two instructions.
    Node,
}

/// A type of struct.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RecordId(pub u32);

/// A line of one of the source files; line 0 is no place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pos {
    pub file: u32,
    pub line: u32,
    /// The call whose copy of the callee it is in.
    pub call: Option<CallId>,
}

/// A whole program.
#[derive(Debug)]
pub(crate) struct Module {
    /// The type of addresses. It is signed, so that the markers just below 0 stay small numbers.
    pub word: Int,
    pub objects: Vec<Object>,
    pub functions: Vec<Function>,
    /// The name of the callee, and the place of the call.
    pub inlined_calls: Vec<(Name, Pos)>,
    /// What the first thread runs.
    pub root: FunctionId,
    /// What a call runs if its pointer does not come from the program.
    pub unknown_code: FunctionId,
}

/// What a register holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sort {
    Number(Int),
    Address,
    /// Something whose value is not modelled. It may still carry addresses.
    Opaque,
}

#[derive(Clone, Debug)]
pub(crate) struct Register {
    /// `None` for a temporary.
    pub name: Option<Name>,
    pub sort: Sort,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    /// Where a branch goes if its condition fails, and a call if its callee unwinds.
    pub other: Option<Node>,
    pub instr: Instr,
    pub pos: Pos,
}

/// A loop that looks like `while (counter < bound) { …; counter += stride; }`. It only guides
/// unrolling, so it need not be true.
#[derive(Clone, Debug)]
pub(crate) struct CountedLoop {
    pub head: Node,
    pub counter: Expr,
    pub comparison: Comparison,
    pub bound: Expr,
    pub stride: i128,
    /// The counter is part of an array index.
    pub is_subscript: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Inlining {
    #[default]
    Allowed,
    Never,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    pub name: Name,
    pub registers: Vec<Register>,
    pub parameters: Vec<Reg>,
    /// Stands for all further arguments at once.
    pub rest: Option<Reg>,
    pub result: Option<Reg>,
    pub nodes: usize,
    pub edges: Vec<Edge>,
    /// Where its calls go if they unwind, unless that is [`UNWIND`](Self::UNWIND).
    pub landing: Option<Node>,
    pub loops: Vec<CountedLoop>,
    pub inlining: Inlining,
    /// The program defines it, rather than a model or a pass.
    pub is_source: bool,
}

impl Function {
    /// No edge leads here.
    pub(crate) const ENTRY: Node = Node::new(0);
    /// Where it returns.
    pub(crate) const EXIT: Node = Node::new(1);
    /// Where it is left by a jump to one of its callers.
    pub(crate) const UNWIND: Node = Node::new(2);

    pub(crate) fn sort(&self, reg: Reg) -> Sort {
        self.registers[reg.index()].sort
    }

    /// The pairs of a node and one that follows it.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.edges.iter().flat_map(|edge| edge.targets().map(|to| (edge.from.index(), to.index())))
    }
}

impl Edge {
    pub(crate) fn targets(&self) -> impl Iterator<Item = Node> + use<> {
        [self.to].into_iter().chain(self.other)
    }
}

impl Module {
    pub(crate) fn new(word: Int) -> Self {
        let first = FunctionId::default();
        Self {
            word,
            objects: Vec::new(),
            functions: Vec::new(),
            inlined_calls: Vec::new(),
            root: first,
            unknown_code: first,
        }
    }

    pub(crate) fn add_object(&mut self, object: Object) -> ObjectId {
        self.objects.push(object);
        ObjectId::new(self.objects.len() - 1)
    }

    pub(crate) fn add_function(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId::new(self.functions.len() - 1)
    }

    pub(crate) fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len()).map(FunctionId::new)
    }

    pub(crate) fn object_ids(&self) -> impl Iterator<Item = ObjectId> + use<> {
        (0..self.objects.len()).map(ObjectId::new)
    }

    /// The function whose address `expr` is.
    pub(crate) fn code_at(&self, expr: &Expr) -> Option<FunctionId> {
        match self[expr.as_address()?.0].storage {
            Storage::Code(function) => Some(function),
            _ => None,
        }
    }

    pub(crate) fn int_of(&self, sort: Sort) -> Int {
        match sort {
            Sort::Number(int) => int,
            Sort::Address | Sort::Opaque => self.word,
        }
    }
}

macro_rules! tables {
    ($($id:ident $table:ident $item:ident,)*) => {$(
        impl Index<$id> for Module {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$table[id.index()]
            }
        }

        impl IndexMut<$id> for Module {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$table[id.index()]
            }
        }
    )*};
}
tables!(ObjectId objects Object, FunctionId functions Function,);
