//! From the syntax tree to the [intermediate language](crate::ir).
//!
//! Each function that the program can reach is translated alone. Calls of functions without a body
//! stay calls, for the [library](super::library) to fill in.

mod assignment;
mod atomics;
mod call;
mod expression;
mod jumps;
mod label;
mod order;
mod place;
mod startup;
mod statement;
mod symbols;
mod variables;

use rustc_hash::FxHashMap;

use self::jumps::Jumps;
pub(super) use self::symbols::{Declared, Externals, Models, Signature};
use self::symbols::{Source, Symbols};
use super::ast::{self, ExprId, Unit, VariableId};
use super::types::{Integer, Kind, Type};
use crate::ir::{
    Argument, Builder, Expr, Function, Instr, Int, Module, Name, ObjectId, Pos, Reg, Sort,
};
use crate::translation::{Options, Stop};

/// The program in `unit`, and the library's `models`, which are C too.
pub(super) fn simplify(
    unit: &Unit<'_>,
    models: &Unit<'_>,
    options: &Options,
) -> Result<(Module, Models, Externals), Stop> {
    let mut module = Module::new(int(unit.types.difference_type()));
    let mut externals = Externals::default();

    let mut symbols = Symbols::new(models, &mut module, &mut externals, Source::Models);
    let models = symbols.declare_models();
    symbols.define_all(&models, options)?;
    // The models are shown at the place of their calls.
    let edges = module.functions.iter_mut().flat_map(|function| &mut function.edges);
    edges.for_each(|edge| edge.pos = Pos::default());

    let mut symbols = Symbols::new(unit, &mut module, &mut externals, Source::Program);
    let root = startup::root(&mut symbols, &models, &options.entries)?;
    symbols.define_all(&models, options)?;
    module.root = root;
    Ok((module, models, externals))
}

fn int(integer: Integer) -> Int {
    match integer {
        Integer::Bool => Int::BOOL,
        _ => Int { bits: 8 * integer.size() as u8, is_signed: integer.is_signed() },
    }
}

/// A record stands for its address.
fn sort(unit: &Unit<'_>, ty: Type) -> Sort {
    match unit.types.kind(ty) {
        Kind::Integer(integer) => Sort::Number(int(*integer)),
        Kind::Void | Kind::Unmodelled(_) => Sort::Opaque,
        _ => Sort::Address,
    }
}

/// Where an automatic variable is.
#[derive(Clone, Copy)]
enum Local {
    Register(Reg),
    Object(ObjectId),
    /// An array of variable length, by its address.
    Behind(Reg),
}

/// The translation of one function.
struct Simplifier<'s, 'u> {
    unit: &'u Unit<'u>,
    symbols: &'s mut Symbols<'u>,
    models: &'s Models,
    code: Builder,
    /// `None` for code that the source does not write as a function.
    source: Option<ast::FunctionId>,
    locals: FxHashMap<VariableId, Local>,
    /// Where a record that is returned goes.
    result_address: Option<Reg>,
    jumps: Jumps,
    /// The values of operands that have been evaluated ahead of their operator.
    evaluated: FxHashMap<ExprId, Expr>,
    /// The registers in which loads have been peeked at.
    peeks: FxHashMap<ExprId, Reg>,
    /// The variables in the array indices so far.
    subscripts: Vec<VariableId>,
}

impl<'s, 'u> Simplifier<'s, 'u> {
    fn new(symbols: &'s mut Symbols<'u>, models: &'s Models, name: &str) -> Self {
        let mut code = Builder::new(name, symbols.module.word);
        Self {
            unit: symbols.unit,
            symbols,
            models,
            jumps: Jumps::new(&mut code),
            code,
            source: None,
            locals: FxHashMap::default(),
            result_address: None,
            evaluated: FxHashMap::default(),
            peeks: FxHashMap::default(),
            subscripts: Vec::new(),
        }
    }

    fn function(mut self, id: ast::FunctionId, body: &'u ast::Body) -> Function {
        let function = &self.unit[id];
        (self.source, self.code.pos) = (Some(id), function.pos);
        self.code.function.is_source = !self.symbols.is_models();
        let Kind::Function { result, is_variadic, .. } = *self.unit.types.kind(function.ty) else {
            return self.finish();
        };
        if self.unit.types.is_aggregate(result) {
            self.result_address = Some(self.code.parameter(Sort::Address));
        } else if result.unqualified() != Type::VOID {
            self.code.function.result = Some(self.code.temporary(self.sort(result)));
        }
        self.code.function.rest = is_variadic.then(|| self.code.temporary(Sort::Opaque));
        body.parameters.iter().for_each(|parameter| self.receive(*parameter));
        body.bypassed.iter().for_each(|variable| self.begin_life(*variable));

        let is_atomic =
            function.name.starts_with("__VERIFIER_atomic_") && !self.symbols.is_models();
        if is_atomic {
            self.call_model("__VERIFIER_atomic_begin", [], None);
        }
        self.block(&body.statements, |_| {});
        self.return_nothing();
        self.code.arrive(self.jumps.end);
        if is_atomic {
            self.call_model("__VERIFIER_atomic_end", [], None);
        }
        self.finish()
    }

    fn finish(mut self) -> Function {
        self.code.jump(Function::EXIT);
        self.land();
        self.code.function
    }

    fn sort(&self, ty: Type) -> Sort {
        sort(self.unit, ty)
    }

    fn sort_of(&self, expr: ExprId) -> Sort {
        self.sort(self.unit[expr].ty)
    }

    fn int_of(&self, expr: ExprId) -> Int {
        self.code.int_of(self.sort_of(expr))
    }

    /// The name of a register in reports. Those of the models have none.
    fn shown(&self, name: &str) -> Option<Name> {
        (!name.is_empty() && !self.symbols.is_models()).then(|| name.into())
    }

    /// Each argument is a word.
    fn call_model<const N: usize>(
        &mut self,
        name: &str,
        arguments: [Expr; N],
        result: Option<Reg>,
    ) {
        let arguments = arguments.map(|value| Argument::new(value, Sort::Address));
        self.code.push(Instr::call(self.models[name], arguments.into(), result));
    }
}
