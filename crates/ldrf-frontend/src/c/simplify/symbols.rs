//! The functions and static objects of a module, each made when it is first named.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Simplifier, int, sort};
use crate::c::Pos;
use crate::c::ast::{self, LabelId, TextId, Unit, VariableId};
use crate::c::types::{Kind, Length, Type};
use crate::ir::{
    Argument, Builder, Content, Expr, Extent, Field, Function, FunctionId, Module, Object,
    ObjectId, Scalar, Shape, Sort, Storage,
};
use crate::translation::{Options, Stop};

/// The functions of the library's models, by name.
pub(in crate::c) type Models = FxHashMap<String, FunctionId>;

/// The marks up to this are left to the models.
const MODEL_MARKS: i128 = 16;

/// Whose code a unit is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Models,
    Program,
}

/// What the program takes from outside.
#[derive(Debug, Default)]
pub(in crate::c) struct Externals {
    pub functions: BTreeMap<FunctionId, Declared>,
    /// Each variable that other files can name.
    pub variables: Vec<(ObjectId, Declared)>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::c) struct Declared {
    pub symbol: String,
    pub pos: Pos,
    pub signature: Signature,
    pub is_defined: bool,
    pub in_system_header: bool,
    /// The models declare it.
    pub is_intrinsic: bool,
    pub is_pure: bool,
    pub never_returns: bool,
}

#[derive(Clone, Debug, Default)]
pub(in crate::c) struct Signature {
    /// `None` without a prototype.
    pub parameters: Option<Vec<Sort>>,
    pub is_variadic: bool,
    pub result: Option<Sort>,
    /// Calls then pass the address for the result first.
    pub returns_record: bool,
}

impl Signature {
    /// Gives the function of `code` this signature, and returns the arguments that pass all on.
    pub(in crate::c) fn forward(&self, code: &mut Builder) -> Vec<Argument> {
        /// How many arguments are passed on where no prototype counts them.
        const UNCOUNTED: usize = 6;
        let uncounted = vec![Sort::Address; UNCOUNTED];
        let record = self.returns_record.then_some(&Sort::Address);
        let sorts = record.into_iter().chain(self.parameters.as_ref().unwrap_or(&uncounted));
        let mut arguments: Vec<_> =
            sorts.map(|sort| Argument::new(Expr::Reg(code.parameter(*sort)), *sort)).collect();
        if self.is_variadic {
            let rest = code.temporary(Sort::Opaque);
            code.function.rest = Some(rest);
            arguments.push(Argument::new(Expr::Reg(rest), Sort::Address));
        }
        code.function.result =
            self.result.filter(|_| !self.returns_record).map(|sort| code.temporary(sort));
        arguments
    }
}

pub(super) struct Symbols<'u> {
    pub unit: &'u Unit<'u>,
    pub module: &'u mut Module,
    externals: &'u mut Externals,
    source: Source,
    functions: FxHashMap<ast::FunctionId, (FunctionId, Option<ObjectId>)>,
    variables: FxHashMap<VariableId, ObjectId>,
    texts: FxHashMap<TextId, ObjectId>,
    labels: FxHashMap<(Option<ast::FunctionId>, LabelId), ObjectId>,
    shapes: FxHashMap<Type, Rc<Shape>>,
    /// Those whose body or first value is still to be translated.
    undefined_functions: Vec<ast::FunctionId>,
    undefined_variables: Vec<(VariableId, Option<ast::FunctionId>)>,
    /// For each function, the labels to which those nested in it jump, with their marks.
    pub jumps_from_nested: FxHashMap<ast::FunctionId, Vec<(LabelId, i128)>>,
    nested: FxHashMap<ast::FunctionId, Vec<ast::FunctionId>>,
    marks: i128,
    /// By expression: whether it is known to need no instruction.
    pub is_tree: Vec<Option<bool>>,
}

impl<'u> Symbols<'u> {
    pub(super) fn new(
        unit: &'u Unit<'u>,
        module: &'u mut Module,
        externals: &'u mut Externals,
        source: Source,
    ) -> Self {
        let mut nested: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (id, function) in source_functions(unit) {
            function
                .parent
                .into_iter()
                .for_each(|parent| nested.entry(parent).or_default().push(id));
        }
        Self {
            unit,
            module,
            externals,
            source,
            functions: FxHashMap::default(),
            variables: FxHashMap::default(),
            texts: FxHashMap::default(),
            labels: FxHashMap::default(),
            shapes: FxHashMap::default(),
            undefined_functions: Vec::new(),
            undefined_variables: Vec::new(),
            jumps_from_nested: FxHashMap::default(),
            nested,
            marks: if source == Source::Program { MODEL_MARKS } else { 0 },
            is_tree: vec![None; unit.exprs.len()],
        }
    }

    pub(super) fn is_models(&self) -> bool {
        self.source == Source::Models
    }

    pub(super) fn declare_models(&mut self) -> Models {
        let defined = source_functions(self.unit).filter(|(_, function)| function.body.is_some());
        defined.map(|(id, function)| (function.name.to_owned(), self.function(id))).collect()
    }

    /// Translates all that has been named, and all that this names in turn.
    pub(super) fn define_all(&mut self, models: &Models, options: &Options) -> Result<(), Stop> {
        loop {
            if let Some(function) = self.undefined_functions.pop() {
                self.define(function, models);
            } else if let Some((variable, owner)) = self.undefined_variables.pop() {
                let mut simplifier = Simplifier::new(self, models, "");
                simplifier.source = owner;
                let parts = simplifier.first_values(variable);
                self.module[self.variables[&variable]].content = Content::Parts(parts.into());
            } else {
                return Ok(());
            }
            options.check()?;
        }
    }

    fn define(&mut self, id: ast::FunctionId, models: &Models) {
        // A function must know of the jumps into it.
        for nested in self.nested.remove(&id).unwrap_or_default() {
            self.define(nested, models);
        }
        let (source, function) = (&self.unit[id], self.function(id));
        if self.module[function].edges.is_empty() {
            let simplifier = Simplifier::new(self, models, source.name);
            self.module[function] = match &source.body {
                Some(body) => simplifier.function(id, body),
                None => simplifier.resolved_function(id),
            };
        }
    }

    pub(super) fn function(&mut self, id: ast::FunctionId) -> FunctionId {
        if let Some((function, _)) = self.functions.get(&id) {
            return *function;
        }
        let source = &self.unit[id];
        let function =
            self.module.add_function(Function { name: source.name.into(), ..Function::default() });
        // Programs for verifiers may define these as empty, to compile.
        let is_builtin = matches!(source.name, "__VERIFIER_atomic_begin" | "__VERIFIER_atomic_end");
        if source.resolver.is_some() || source.body.is_some() && (self.is_models() || !is_builtin) {
            self.undefined_functions.push(id);
        } else {
            let declared = Declared {
                symbol: source.symbol.to_string(),
                pos: source.pos,
                signature: self.signature(source.ty),
                is_defined: false,
                in_system_header: source.in_system_header,
                is_intrinsic: self.is_models(),
                is_pure: source.is_pure,
                never_returns: source.never_returns,
            };
            self.externals.functions.insert(function, declared);
        }
        self.functions.insert(id, (function, None));
        function
    }

    pub(super) fn signature(&self, ty: Type) -> Signature {
        let types = &self.unit.types;
        let Kind::Function { result, parameters, is_variadic, has_prototype } = types.kind(ty)
        else {
            return Signature::default();
        };
        let is_value = |ty: &&Type| ty.unqualified() != Type::VOID;
        let sorts = parameters.iter().filter(is_value).map(|ty| sort(self.unit, *ty));
        Signature {
            parameters: has_prototype.then(|| sorts.collect()),
            is_variadic: *is_variadic,
            result: Some(result).filter(is_value).map(|ty| sort(self.unit, *ty)),
            returns_record: types.is_aggregate(*result),
        }
    }

    /// The object whose address is that of a function.
    pub(super) fn code(&mut self, id: ast::FunctionId) -> ObjectId {
        let function = self.function(id);
        let object = self.functions[&id].1.unwrap_or_else(|| {
            let code = Object::new(self.unit[id].name, Storage::Code(function), Some(1));
            self.module.add_object(Object { is_constant: true, ..code })
        });
        self.functions.insert(id, (function, Some(object)));
        object
    }

    pub(super) fn label(&mut self, owner: Option<ast::FunctionId>, label: LabelId) -> ObjectId {
        let object = Object { is_constant: true, ..Object::new("label", Storage::Static, Some(1)) };
        *self.labels.entry((owner, label)).or_insert_with(|| self.module.add_object(object))
    }

    pub(super) fn text(&mut self, id: TextId) -> ObjectId {
        *self.texts.entry(id).or_insert_with(|| {
            let bytes = &*self.unit[id];
            self.module.add_object(Object {
                content: Content::Text(bytes.into()),
                is_constant: true,
                ..Object::new("a string literal", Storage::Static, Some(bytes.len() as i64))
            })
        })
    }

    /// A number for a place that a jump can lead to. None is 0.
    pub(super) fn mark(&mut self) -> i128 {
        self.marks += 1;
        self.marks
    }

    /// A new object for a variable or a temporary.
    pub(super) fn object(&mut self, name: &str, ty: Type, storage: Storage) -> ObjectId {
        let object = Object {
            shape: Some(self.shape(ty)),
            is_internal: self.is_models(),
            ..Object::new(name, storage, self.unit.types.size(ty))
        };
        self.module.add_object(object)
    }

    /// The object of a variable that is not tied to one call of `owner`.
    pub(super) fn variable(&mut self, id: VariableId, owner: Option<ast::FunctionId>) -> ObjectId {
        if let Some(object) = self.variables.get(&id) {
            return *object;
        }
        let variable = &self.unit[id];
        let storage = match variable.storage {
            ast::Storage::Static => Storage::Static,
            ast::Storage::ThreadLocal => Storage::PerThread,
            // A nested function does not say which call of its parent it belongs to.
            ast::Storage::Automatic => Storage::Pool,
        };
        let made = self.object(variable.name, variable.ty, storage);
        self.variables.insert(id, made);
        let object = &mut self.module[made];
        if storage == Storage::Pool {
            return made;
        }
        let element = self.unit.types.innermost(variable.ty);
        object.is_constant = element.qualifiers() & (Type::CONST | Type::VOLATILE) == Type::CONST;
        object.size = variable.size;
        if !variable.is_defined {
            object.content = Content::Input;
        } else if variable.initializer.is_some() {
            self.undefined_variables.push((id, owner));
        }
        if variable.is_external {
            object.is_exported = true;
            let declared = Declared {
                symbol: variable.symbol.to_string(),
                is_defined: variable.is_defined,
                in_system_header: variable.in_system_header,
                ..Declared::default()
            };
            self.externals.variables.push((made, declared));
        }
        made
    }

    pub(super) fn scalar(&self, ty: Type) -> Scalar {
        match self.unit.types.kind(ty) {
            Kind::Integer(integer) => Scalar::Int(int(*integer)),
            Kind::Pointer(_) => Scalar::Int(self.module.word),
            _ => Scalar::Bytes(self.unit.types.size(ty).map_or(Extent::REST, Extent::Exactly)),
        }
    }

    pub(super) fn shape(&mut self, ty: Type) -> Rc<Shape> {
        self.shape_within(ty.unqualified(), crate::limits::NESTING)
    }

    fn shape_within(&mut self, ty: Type, depth: usize) -> Rc<Shape> {
        if let Some(shape) = self.shapes.get(&ty) {
            return shape.clone();
        }
        let types = &self.unit.types;
        let shape = match (types.kind(ty), types.size(ty), depth.checked_sub(1)) {
            (&Kind::Array(element, length), _, Some(depth)) if types.size(element).is_some() => {
                let length = if let Length::Fixed(length) = length { Some(length) } else { None };
                Shape::Array { element: self.shape_within(element.unqualified(), depth), length }
            }
            (&Kind::Record(index), Some(size), Some(depth)) => {
                let fields = types.records[index].fields.iter().map(|field| Field {
                    name: field.name.map(Into::into),
                    offset: field.offset,
                    shape: match field.bits {
                        Some(bits) => {
                            Shape::Scalar(Scalar::Bytes(Extent::Exactly(bits.bytes.into()))).into()
                        }
                        None => self.shape_within(field.ty.unqualified(), depth),
                    },
                });
                Shape::Record { fields: fields.collect(), size }
            }
            _ => Shape::Scalar(self.scalar(ty)),
        };
        self.shapes.entry(ty).or_insert(Rc::new(shape)).clone()
    }
}

pub(super) fn source_functions<'u>(
    unit: &'u Unit<'u>,
) -> impl Iterator<Item = (ast::FunctionId, &'u ast::Function<'u>)> {
    (0..).map(ast::FunctionId).zip(&unit.functions)
}
