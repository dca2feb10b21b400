//! A recursive-descent parser for GNU C17.
//!
//! It looks at each token a bounded number of times, and resolves names and types as it goes, since
//! C cannot be parsed without them.

mod assembly;
mod attributes;
mod builtins;
mod calls;
mod constants;
mod declaration;
mod declarator;
mod expression;
mod function;
mod initializer;
mod jumps;
mod lengths;
mod literal;
mod operators;
mod parts;
mod pragmas;
mod scope;
mod signatures;
mod specifiers;
mod statement;
mod statics;
mod tags;
mod typing;
mod unmodelled;
mod unused;

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use self::constants::Number;
use self::jumps::Jumps;
use self::pragmas::Pragmas;
pub(super) use self::scope::Entity;
use self::scope::Scopes;
use self::unused::HeaderBody;
use super::ast::{ExprId, FunctionId, LabelId, Unit, VariableId};
use super::dialect::Dialect;
use super::lexer::{self, Files, Kind, Lexed, Token};
use super::link::{Object, Symbol};
use super::types::{Integer, Type};
use super::{Fault, Pos};
use crate::translation::Options;
use crate::{limits, text};

type Parsed<T> = Result<T, Fault>;

/// How often a file is read to learn the types of the enums that it names before it defines them.
const READINGS: usize = 4;

/// Adds the contents of one file to `unit`, and returns what linking needs to know of them.
pub(super) fn parse<'a>(
    lexed: &Lexed<'a>,
    dialect: Dialect,
    files: &Files,
    options: &Options,
    unit: &mut Unit<'a>,
) -> Parsed<Object<'a>> {
    let (exprs, texts, assertions) = (unit.exprs.len(), unit.texts.len(), unit.assertions.len());
    let (variables, functions) = (unit.variables.len(), unit.functions.len());
    let mut forward_enums = FxHashMap::default();
    for _ in 0..READINGS {
        let pragmas = Pragmas::read(&lexed.pragmas, &dialect)?;
        let mut parser = Parser {
            text: lexed.text,
            tokens: &lexed.tokens,
            dialect: Dialect { wraps: dialect.wraps || pragmas.wraps, ..dialect },
            pragmas,
            files,
            options,
            index: 0,
            nesting: 0,
            repeated: 0,
            unit: &mut *unit,
            names: Scopes::default(),
            tags: Scopes::default(),
            local_labels: Scopes::default(),
            linked: FxHashMap::default(),
            symbols: Vec::new(),
            withdrawn: Vec::new(),
            header_bodies: Vec::new(),
            replaced_bodies: FxHashSet::default(),
            function: None,
            enclosing: Vec::new(),
            lengths: Vec::new(),
            is_in_static_initializer: false,
            literals: FxHashMap::default(),
            precisions: FxHashMap::default(),
            alignments: FxHashMap::default(),
            open_enums: FxHashMap::default(),
            forward_enums,
            is_outdated: false,
        };
        let result = parser.file();
        if !parser.is_outdated {
            result?;
            parser.drop_unused_bodies(exprs, variables);
            parser.finish_declarations(variables);
            let assertions = assertions..parser.unit.assertions.len();
            return Ok(Object { symbols: parser.symbols, assertions, withdrawn: parser.withdrawn });
        }
        forward_enums = parser.forward_enums;
        unit.exprs.truncate(exprs);
        unit.texts.truncate(texts);
        unit.assertions.truncate(assertions);
        unit.variables.truncate(variables);
        unit.functions.truncate(functions);
    }
    Err(Fault::unsupported(
        lexed.tokens[0].pos,
        "a chain of enums that are used before they are defined",
    ))
}

struct Parser<'a, 'f> {
    text: &'a str,
    tokens: &'f [Token],
    dialect: Dialect,
    pragmas: Pragmas<'a>,
    files: &'f Files,
    options: &'f Options,
    index: usize,
    nesting: usize,
    /// The number of parts that ranges and copies in initialisers have stood for.
    repeated: usize,
    unit: &'f mut Unit<'a>,

    names: Scopes<'a, Entity>,
    tags: Scopes<'a, Type>,
    local_labels: Scopes<'a, (FunctionId, LabelId)>,
    /// The symbol of each name with linkage, in whichever scope it was declared.
    linked: FxHashMap<&'a str, usize>,
    symbols: Vec<Symbol<'a>>,
    /// The assertions in code that is not part of the program.
    withdrawn: Vec<Range<usize>>,
    header_bodies: Vec<HeaderBody>,
    /// The functions whose inline body a definition has replaced.
    replaced_bodies: FxHashSet<FunctionId>,

    function: Option<Definition<'a>>,
    /// The functions that this one is nested in.
    enclosing: Vec<Definition<'a>>,
    /// What has to be evaluated for the types that were just read: see [`lengths`].
    lengths: Vec<ExprId>,
    is_in_static_initializer: bool,

    /// The values of constants that the tree has as unknown.
    literals: FxHashMap<ExprId, Number>,
    /// The width of each value whose type is that of a bit-field wider than `int`.
    precisions: FxHashMap<ExprId, u8>,
    /// The alignments that declarations ask for.
    alignments: FxHashMap<VariableId, i64>,

    /// The token at which each enum that is not yet defined was first named.
    open_enums: FxHashMap<(&'a str, Type), usize>,
    /// The types that those turn out to have, by that token.
    forward_enums: FxHashMap<usize, Integer>,
    /// One of them was taken for another type.
    is_outdated: bool,
}

/// The function whose body is being read.
struct Definition<'a> {
    id: FunctionId,
    result: Type,
    parameters: Vec<VariableId>,
    /// Automatic variables before this one belong to the functions around it.
    first_variable: usize,
    taken_labels: Vec<LabelId>,
    jumps: Jumps<'a>,
}

impl<'a> Parser<'a, '_> {
    fn file(&mut self) -> Parsed<()> {
        self.declare_builtin_types();
        while self.token().kind != Kind::End {
            self.check_time()?;
            self.external_declaration()?;
        }
        Ok(())
    }

    fn check_time(&self) -> Parsed<()> {
        if self.options.should_stop() { Err(self.fault("reading was stopped")) } else { Ok(()) }
    }

    fn token(&self) -> Token {
        self.tokens[self.index]
    }

    fn pos(&self) -> Pos {
        self.token().pos
    }

    fn text_at(&self, index: usize) -> &'a str {
        let Some(token) = self.tokens.get(index) else { return "" };
        let text = &self.text[token.start as usize..token.end as usize];
        if token.kind == Kind::Digraph { lexer::bracket_of(text) } else { text }
    }

    fn peek(&self) -> &'a str {
        self.text_at(self.index)
    }

    fn second(&self) -> &'a str {
        self.text_at(self.index + 1)
    }

    fn advance(&mut self) -> &'a str {
        let text = self.peek();
        self.index = (self.index + 1).min(self.tokens.len() - 1);
        text
    }

    fn accept(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.index += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.accept(text) {
            return Ok(());
        }
        let mut fault = self.expected(&format!("`{text}`"));
        if text == ";" {
            // It is missing from the end of what came before.
            fault.0.0 = self.tokens[self.index.saturating_sub(1)].pos;
        }
        Err(fault)
    }

    fn at_name(&self) -> bool {
        self.token().kind == Kind::Name
            && (!specifiers::is_keyword(self.peek()) || self.dialect.frees(self.peek()))
    }

    fn name(&mut self) -> Parsed<&'a str> {
        if self.at_name() { Ok(self.advance()) } else { Err(self.expected("a name")) }
    }

    fn expected(&self, what: &str) -> Fault {
        let found = match self.token().kind {
            Kind::End => "the end of the file".to_owned(),
            _ => format!("`{}`", text::excerpt(self.peek())),
        };
        self.fault(format!("syntax error: expected {what}, found {found}"))
    }

    fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(self.pos(), message)
    }

    /// Passes an opening bracket and all up to the one that closes it.
    fn skip_brackets(&mut self) -> Parsed<()> {
        let (open, mut depth) = (self.token(), 0_usize);
        loop {
            match self.advance() {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                "" => return Err(Fault::new(open.pos, "syntax error: a bracket is never closed")),
                _ => {}
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn in_parentheses<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect("(")?;
        let inner = self.nested(read)?;
        self.expect(")").map(|()| inner)
    }

    /// Runs `read` one level of nesting down. Every cycle of calls in the parser passes through here.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == limits::NESTING {
            return Err(Fault::too_deep(self.pos(), limits::NESTING));
        }
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }

    /// Runs `read` in a scope of its own.
    fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.names.enter();
        self.tags.enter();
        self.local_labels.enter();
        let open = self.function.as_ref().map(|function| function.jumps.open_variables());
        let result = read(self);
        if let Some((function, open)) = self.function.as_mut().zip(open) {
            function.jumps.close_variables(open, self.index);
        }
        self.local_labels.leave();
        self.tags.leave();
        self.names.leave();
        result
    }

    /// Runs `read` on code that is never evaluated, and so asserts nothing.
    fn unevaluated<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (assertions, lengths) = (self.unit.assertions.len(), self.lengths.len());
        let result = self.outside_initializer(read);
        self.withdraw_assertions(assertions);
        self.lengths.truncate(lengths);
        result
    }

    /// Runs `read` on code that need not be constant, even if it is written in a static initialiser.
    fn outside_initializer<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let was_static = std::mem::take(&mut self.is_in_static_initializer);
        let result = read(self);
        self.is_in_static_initializer = was_static;
        result
    }

    fn withdraw_assertions(&mut self, first: usize) {
        self.withdrawn
            .extend(Some(first..self.unit.assertions.len()).filter(|range| !range.is_empty()));
    }

    fn definition(&mut self) -> Parsed<&mut Definition<'a>> {
        let pos = self.pos();
        self.function.as_mut().ok_or_else(|| Fault::new(pos, "a statement outside a function"))
    }
}
