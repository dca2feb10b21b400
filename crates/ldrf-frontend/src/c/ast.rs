//! A translation unit with its names resolved, its types known and its conversions explicit.

use std::ops::{Index, Range};

use ldrf_core::{BinOp, Comparison, OnFailure};

use super::Pos;
use super::types::{Type, Types};

macro_rules! ids {
    ($($name:ident $table:ident $item:ty,)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) struct $name(pub u32);

        impl<'a> Index<$name> for Unit<'a> {
            type Output = $item;

            fn index(&self, id: $name) -> &$item {
                &self.$table[id.0 as usize]
            }
        }

        impl<'a> std::ops::IndexMut<$name> for Unit<'a> {
            fn index_mut(&mut self, id: $name) -> &mut $item {
                &mut self.$table[id.0 as usize]
            }
        }
    )*};
}
ids!(ExprId exprs Expr, VariableId variables Variable<'a>, FunctionId functions Function<'a>,);

#[derive(Debug)]
pub(super) struct Unit<'a> {
    pub types: Types<'a>,
    pub exprs: Vec<Expr>,
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
    pub assertions: Vec<Assertion>,
}

#[derive(Debug)]
pub(super) struct Assertion {
    pub text: String,
    pub pos: Pos,
}

/// What a call of one of the well-known assertion functions claims.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Claim {
    /// Its argument is true.
    Holds(OnFailure),
    /// It is never reached.
    Unreachable,
}

impl Claim {
    pub(super) fn of(function: &str) -> Option<Self> {
        match function {
            "assert" | "__VERIFIER_assert" | "__goblint_assert" => {
                Some(Self::Holds(OnFailure::Stop))
            }
            "__goblint_check" => Some(Self::Holds(OnFailure::Continue)),
            "reach_error"
            | "__VERIFIER_error"
            | "__assert_fail"
            | "__assert_perror_fail"
            | "__assert"
            | "__assert_rtn"
            | "__assert_func" => Some(Self::Unreachable),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Storage {
    Automatic,
    Static,
    ThreadLocal,
}

#[derive(Debug)]
pub(super) struct Variable<'a> {
    pub name: &'a str,
    pub ty: Type,
    pub pos: Pos,
    pub storage: Storage,
    /// Other translation units can name it.
    pub is_external: bool,
    pub is_defined: bool,
    /// It is part of the C library.
    pub is_library: bool,
    pub is_used: bool,
    pub is_address_taken: bool,
    /// A jump may enter its scope past its declaration.
    pub is_bypassed: bool,
    /// The number of places that assign to it by name.
    pub assignments: u32,
    /// The number of places where it is part of an array index.
    pub subscripts: u32,
    pub initializer: Option<Initializer>,
    pub unsupported: Option<&'static str>,
}

impl Variable<'_> {
    /// Whether only its own function's code can access it, and only by name.
    pub(super) fn is_private(&self) -> bool {
        self.storage == Storage::Automatic && !self.is_address_taken
    }
}

/// The parts of an object that are given a value, in order. The rest is zero.
pub(super) type Initializer = Vec<Part>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Part {
    pub offset: i64,
    pub size: i64,
    pub content: Content,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Content {
    Value(ExprId),
    BitField(ExprId),
    /// The type of a mutex, as `pthread_mutexattr_settype` takes it.
    MutexType(ExprId),
    /// Wipes out earlier parts.
    Zero,
    Text,
}

#[derive(Debug)]
pub(super) struct Function<'a> {
    pub name: &'a str,
    pub ty: Type,
    pub pos: Pos,
    pub body: Option<Body>,
    /// It is part of the C library, and so knows nothing of the program's variables.
    pub is_library: bool,
    pub is_pure: bool,
    pub is_used: bool,
    pub never_returns: bool,
    pub is_constructor: bool,
    pub unsupported: Option<&'static str>,
}

#[derive(Debug, Default)]
pub(super) struct Body {
    pub parameters: Vec<VariableId>,
    pub statements: Vec<Stmt>,
    pub bypassed: Vec<VariableId>,
    /// The functions that it names, in order.
    pub callees: Vec<FunctionId>,
    pub jumps_back: bool,
}

#[derive(Debug)]
pub(super) struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub pos: Pos,
    pub traits: Traits,
}

/// What an expression contains.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traits {
    pub depth: u16,
    pub reads: bool,
    pub writes: bool,
    /// A call, a statement or an atomic access.
    pub calls: bool,
    /// Operands whose order of evaluation is open and may matter.
    pub is_unsequenced: bool,
    /// A label, so that it cannot be left out even where it is not evaluated.
    pub has_labels: bool,
}

#[derive(Debug)]
pub(super) enum ExprKind {
    Integer(i128),
    /// Some value of its type.
    Unknown,
    Unsupported(&'static str),

    // These designate an object or a function.
    Text {
        has_percent_n: bool,
    },
    Variable(VariableId),
    Function(FunctionId),
    /// A compound literal.
    Literal(VariableId),
    Deref(ExprId),
    Member {
        base: ExprId,
        offset: i64,
        bits: Option<u8>,
    },

    Load(ExprId),
    Address(ExprId),
    Convert(ExprId),
    /// The operands have the type of the result, but for the distance of a shift.
    Binary(BinOp, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    /// `pointer` plus `index` times `scale` bytes, if that is known.
    Offset {
        pointer: ExprId,
        index: ExprId,
        scale: Option<i64>,
    },
    Difference {
        left: ExprId,
        right: ExprId,
        scale: Option<i64>,
    },
    Not(ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Choice(ExprId, ExprId, ExprId),
    Comma(ExprId, ExprId),
    Assign(ExprId, ExprId),
    Update(Update),
    Call {
        callee: ExprId,
        arguments: Box<[ExprId]>,
    },
    /// The assertion with this index: that the condition holds, or that this is not reached.
    Assert {
        index: u32,
        condition: Option<ExprId>,
        on_failure: OnFailure,
    },
    /// A statement expression.
    Block(Box<[Stmt]>, Option<ExprId>),
}

/// A compound assignment, an increment or a decrement.
#[derive(Clone, Copy, Debug)]
pub(super) struct Update {
    pub target: ExprId,
    pub operand: ExprId,
    pub op: BinOp,
    /// The type in which the operation is done.
    pub via: Type,
    pub yields: Yields,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Yields {
    Old,
    New,
}

/// Identifies a label, or a `case`, within its function.
pub(super) type LabelId = u32;

#[derive(Debug)]
pub(super) enum Stmt {
    Expr(ExprId),
    Declare(VariableId),
    Block(Vec<Stmt>),
    /// The arms of an `else if` chain; only the last may lack a condition.
    If(Vec<Arm>),
    Loop(Box<Loop>),
    Switch(Box<Switch>),
    Label(LabelId),
    Goto(LabelId, Pos),
    Break(Pos),
    Continue(Pos),
    Return(Option<ExprId>, Pos),
}

#[derive(Debug)]
pub(super) struct Arm {
    pub condition: Option<ExprId>,
    pub body: Stmt,
    pub has_labels: bool,
}

#[derive(Debug)]
pub(super) struct Loop {
    pub condition: ExprId,
    pub step: Option<ExprId>,
    pub body: Stmt,
    pub tests_first: bool,
    pub counter: Option<Counter>,
    /// Its part of [`Body::callees`].
    pub callees: Range<usize>,
}

/// The `i` of `for (i = start; i < bound; i += stride)`, which the loop assigns nowhere else. No
/// jump enters the loop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counter {
    pub variable: VariableId,
    pub comparison: Comparison,
    pub bound: ExprId,
    pub stride: i128,
    pub is_subscript: bool,
    pub has_continue: bool,
}

#[derive(Debug)]
pub(super) struct Switch {
    pub value: ExprId,
    pub cases: Vec<Case>,
    pub default: Option<LabelId>,
    pub body: Stmt,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Case {
    pub low: i128,
    pub high: i128,
    pub label: LabelId,
}

impl Unit<'_> {
    pub(super) fn constant(&self, expr: ExprId) -> Option<i128> {
        match self[expr].kind {
            ExprKind::Integer(value) => Some(value),
            _ => None,
        }
    }

    /// `expr` without the conversions around it.
    pub(super) fn unconverted(&self, mut expr: ExprId) -> ExprId {
        while let ExprKind::Convert(operand) = self[expr].kind {
            expr = operand;
        }
        expr
    }

    /// The variable that `expr` designates.
    pub(super) fn named(&self, expr: ExprId) -> Option<VariableId> {
        match self[expr].kind {
            ExprKind::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// The variable whose value `expr` is.
    pub(super) fn loaded(&self, expr: ExprId) -> Option<VariableId> {
        match self[expr].kind {
            ExprKind::Load(place) => self.named(place),
            _ => None,
        }
    }

    /// The function whose address `expr` is.
    pub(super) fn callee(&self, expr: ExprId) -> Option<FunctionId> {
        let ExprKind::Address(place) = self[expr].kind else { return None };
        match self[place].kind {
            ExprKind::Function(function) => Some(function),
            _ => None,
        }
    }

    /// The width of the bit-field that `expr` designates.
    pub(super) fn bits(&self, expr: ExprId) -> Option<u8> {
        match self[expr].kind {
            ExprKind::Member { bits, .. } => bits,
            _ => None,
        }
    }
}

impl Part {
    pub(super) fn value(&self) -> Option<ExprId> {
        match self.content {
            Content::Value(value) | Content::BitField(value) | Content::MutexType(value) => {
                Some(value)
            }
            Content::Zero | Content::Text => None,
        }
    }
}

impl ExprKind {
    /// Whether it decides for itself in which order its operands are evaluated.
    pub(super) fn is_sequenced(&self) -> bool {
        use ExprKind::{And, Assert, Block, Choice, Comma, Literal, Or};
        matches!(
            self,
            And(..) | Or(..) | Choice(..) | Comma(..) | Block(..) | Assert { .. } | Literal(_)
        )
    }
}
