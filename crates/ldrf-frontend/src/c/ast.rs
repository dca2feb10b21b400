//! A whole program with its names resolved, its types known and its conversions explicit.

use std::borrow::Cow;
use std::ops::{Index, Range};

use ldrf_core::{BinOp, Comparison, OnFailure};

use super::Pos;
use super::types::{BitField, FieldId, Type, Types};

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
ids!(
    ExprId exprs Expr,
    VariableId variables Variable<'a>,
    FunctionId functions Function<'a>,
    TextId texts Box<[u8]>,
);

/// All files of a program, linked: each symbol is one variable or function.
///
/// The tables also hold entries that nothing refers to, such as declarations that linking has
/// merged into others. Those have no name, are not external, and are neither used nor defined. An
/// expression has the type that its own file declares, which may differ from that of the definition.
#[derive(Debug)]
pub(super) struct Unit<'a> {
    pub types: Types<'a>,
    pub exprs: Vec<Expr>,
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
    /// The bytes of each string literal as they lie in memory, with the terminator.
    pub texts: Vec<Box<[u8]>>,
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

/// When the functions that a variable points to are called, if its section says that they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Startup,
    Exit,
}

/// An object. An automatic one has a [`Stmt::Declare`] unless it is a parameter, a compound literal,
/// or a hidden variable that is assigned before it is read.
#[derive(Debug)]
pub(super) struct Variable<'a> {
    /// Its name in the source; empty for a hidden variable or a compound literal.
    pub name: &'a str,
    /// Its name for the linker.
    pub symbol: Cow<'a, str>,
    pub ty: Type,
    /// In bytes, with what an initialiser adds to a flexible array. `None` if the type is
    /// incomplete or of variable length.
    pub size: Option<i64>,
    pub pos: Pos,
    pub storage: Storage,
    /// Other translation units can name it.
    pub is_external: bool,
    pub is_defined: bool,
    /// If it is not defined, its address may be null.
    pub is_weak: bool,
    /// A system header declares it.
    pub in_system_header: bool,
    pub is_used: bool,
    pub is_address_taken: bool,
    /// It is automatic, and a function nested in its own names it.
    pub is_captured: bool,
    /// What is called with its address when its scope is left.
    pub cleanup: Option<FunctionId>,
    pub runs_at: Option<Phase>,
    /// Unless the variable is automatic, each value in it is an `Integer`, `Unknown`, or an
    /// expression over addresses that reads no memory.
    pub initializer: Option<Initializer>,
}

impl Variable<'_> {
    /// Whether only its own function's code can access it, and only by name.
    pub(super) fn is_private(&self) -> bool {
        self.storage == Storage::Automatic && !self.is_address_taken && !self.is_captured
    }
}

/// The parts of an object that are given a value, in order: later ones win. The rest is zero.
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
    /// The part's offset and size are those of the bytes that hold the field.
    BitField(ExprId, BitField),
    /// Wipes out earlier parts.
    Zero,
    /// The text, cut or filled with zeros to the size of the part.
    Text(TextId),
}

/// The place of a constructor or destructor among the others. Constructors run from the lowest to
/// the highest, and destructors the other way.
pub(super) type Priority = u32;

/// The priority of a constructor or destructor that states none.
pub(super) const DEFAULT_PRIORITY: Priority = 65_535;

#[derive(Debug)]
pub(super) struct Function<'a> {
    /// Its name in the source.
    pub name: &'a str,
    /// Its name for the linker. That of a builtin is its name, with the `__builtin_`.
    pub symbol: Cow<'a, str>,
    pub ty: Type,
    pub pos: Pos,
    pub body: Option<Body>,
    /// Other translation units can name it.
    pub is_external: bool,
    /// If it has no body, its address may be null.
    pub is_weak: bool,
    /// A system header declares it, or it is a builtin of the compiler.
    pub in_system_header: bool,
    /// It is declared `pure` or `const`.
    pub is_pure: bool,
    pub is_used: bool,
    pub never_returns: bool,
    pub returns_twice: bool,
    /// Its file is compiled with `-fwrapv`: signed arithmetic in its body wraps.
    pub wraps: bool,
    pub constructor: Option<Priority>,
    pub destructor: Option<Priority>,
    /// For an `ifunc`, which has no body: the function that returns its address.
    pub resolver: Option<FunctionId>,
    /// The function that it is nested in.
    pub parent: Option<FunctionId>,
}

#[derive(Debug, Default)]
pub(super) struct Body {
    /// A call without a prototype, or from another file, may pass other types or another number.
    pub parameters: Vec<VariableId>,
    pub statements: Vec<Stmt>,
    /// The labels whose address is taken: where a [`Stmt::ComputedGoto`] may lead.
    pub taken_labels: Vec<LabelId>,
    /// The variables whose scope a jump may enter past their declaration.
    pub bypassed: Vec<VariableId>,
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
    /// A label, so that it cannot be left out even where it is not evaluated.
    pub has_labels: bool,
}

#[derive(Debug)]
pub(super) enum ExprKind {
    Integer(i128),
    /// Some value of its type.
    Unknown,
    /// Evaluates its operands, which are values, and gives some value of its type.
    Opaque(Box<[ExprId]>),

    // These designate an object or a function.
    Text(TextId),
    Variable(VariableId),
    Function(FunctionId),
    /// A compound literal.
    Literal(VariableId),
    Deref(ExprId),
    /// A part of `base`, which is an object, or a value such as the result of a call.
    Member {
        base: ExprId,
        /// For a bit-field, the first byte that holds any of its bits.
        offset: i64,
        bits: Option<BitField>,
        /// `None` for a part of a complex number.
        field: Option<FieldId>,
    },

    Load(ExprId),
    Address(ExprId),
    Convert(ExprId),
    /// The operands have the type of the result, but for the distance of a shift.
    Binary(BinOp, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    /// `pointer` plus `index` times `scale` bytes. The index has any integer type.
    Offset {
        pointer: ExprId,
        index: ExprId,
        scale: i64,
    },
    /// The distance in bytes, divided by `scale`.
    Difference {
        left: ExprId,
        right: ExprId,
        scale: i64,
    },
    Not(ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Choice(ExprId, ExprId, ExprId),
    Comma(ExprId, ExprId),
    Assign(ExprId, ExprId),
    Update(Update),
    /// An argument that no prototype covers has had the default promotions. A `va_list` is given
    /// to `__builtin_va_start`, `__builtin_va_copy` and `__builtin_va_end` by its address.
    Call {
        callee: ExprId,
        arguments: Box<[ExprId]>,
    },
    /// The assertion with this index: that the condition holds, or that this is not reached.
    Assert {
        index: u32,
        condition: Option<ExprId>,
        on_failure: OnFailure,
        /// The program's own definition of the assertion function, which is then called with the
        /// value of the condition.
        then_calls: Option<FunctionId>,
    },
    /// The next variable argument. The operand is a value: the address of the `va_list`.
    VaArg(ExprId),
    /// `&&label`, for a label of the function in whose body it is written.
    LabelAddress(LabelId),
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
    /// If that is a pointer, the bytes that it moves by for each unit of the operand; else 1.
    pub scale: i64,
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
    /// `goto *address`.
    ComputedGoto(ExprId, Pos),
    /// A jump from a nested function to a label of a function around it.
    NonLocalGoto(FunctionId, LabelId, Pos),
    Asm(Box<Asm>),
    Break(Pos),
    Continue(Pos),
    Return(Option<ExprId>, Pos),
}

/// Inline assembly.
#[derive(Debug)]
pub(super) struct Asm {
    /// The objects that it writes, each with whether it also reads it.
    pub outputs: Vec<(ExprId, bool)>,
    /// Values; for an operand in memory, its address.
    pub inputs: Vec<ExprId>,
    /// It says so, or has no list of operands.
    pub clobbers_memory: bool,
    /// Its template is empty, a fence, a pause or a `nop`.
    pub is_inert: bool,
    /// Its text may name a variable or a function.
    pub names_symbols: bool,
    /// Where it may jump.
    pub labels: Vec<LabelId>,
    pub pos: Pos,
}

#[derive(Debug)]
pub(super) struct Arm {
    pub condition: Option<ExprId>,
    pub body: Stmt,
}

#[derive(Debug)]
pub(super) struct Loop {
    pub condition: ExprId,
    pub step: Option<ExprId>,
    pub body: Stmt,
    pub tests_first: bool,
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

impl<'a> Unit<'a> {
    pub(super) fn new(types: Types<'a>) -> Self {
        let (exprs, variables, functions, texts, assertions) = Default::default();
        Self { types, exprs, variables, functions, texts, assertions }
    }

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

    /// The bit-field that `expr` designates.
    pub(super) fn bits(&self, expr: ExprId) -> Option<BitField> {
        match self[expr].kind {
            ExprKind::Member { bits, .. } => bits,
            _ => None,
        }
    }
}

impl Part {
    /// The bits that it fills, from the start of its object.
    pub(super) fn bits(&self) -> Range<i64> {
        match self.content {
            Content::BitField(_, field) => field.bits_from(self.offset),
            _ => 8 * self.offset..8 * (self.offset + self.size),
        }
    }

    pub(super) fn value(&self) -> Option<ExprId> {
        match self.content {
            Content::Value(value) | Content::BitField(value, _) => Some(value),
            Content::Zero | Content::Text(_) => None,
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
