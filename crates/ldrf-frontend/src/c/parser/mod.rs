//! A recursive-descent parser for GNU C11.
//!
//! It looks at each token a bounded number of times, and resolves names and types as it goes, since
//! C cannot be parsed without them.

mod attributes;
mod builtins;
mod declaration;
mod declarator;
mod expression;
mod initializer;
mod jumps;
mod literal;
mod operators;
mod scope;
mod specifiers;
mod statement;
mod typing;

use rustc_hash::FxHashMap;

use self::jumps::Jumps;
use self::scope::{Entity, Scopes};
use super::ast::{FunctionId, Unit};
use super::lexer::{Files, Kind, Token};
use super::types::{Type, Types};
use super::{Fault, Pos};
use crate::{limits, text};

type Parsed<T> = Result<T, Fault>;

pub(super) fn parse<'a>(text: &'a str, tokens: Vec<Token>, files: &Files) -> Parsed<Unit<'a>> {
    let unit = Unit {
        types: Types::new(Default::default()),
        texts: Vec::new(),
        exprs: Vec::new(),
        variables: Vec::new(),
        functions: Vec::new(),
        assertions: Vec::new(),
    };
    let mut parser = Parser {
        text,
        tokens,
        files,
        index: 0,
        nesting: 0,
        repeated: 0,
        unit,
        names: Scopes::default(),
        tags: Scopes::default(),
        linked: FxHashMap::default(),
        function: None,
    };
    parser.declare_builtin_types();
    while parser.token().kind != Kind::End {
        parser.external_declaration()?;
    }
    Ok(parser.unit)
}

struct Parser<'a, 'f> {
    text: &'a str,
    tokens: Vec<Token>,
    files: &'f Files,
    index: usize,
    nesting: usize,
    /// The number of parts that ranges in initialisers have stood for.
    repeated: usize,
    unit: Unit<'a>,
    names: Scopes<'a, Entity>,
    tags: Scopes<'a, Type>,
    /// The variables and functions with linkage, in whichever scope they were declared.
    linked: FxHashMap<&'a str, Entity>,
    function: Option<Definition<'a>>,
}

/// The function whose body is being read.
struct Definition<'a> {
    result: Type,
    callees: Vec<FunctionId>,
    jumps: Jumps<'a>,
}

impl<'a> Parser<'a, '_> {
    fn token(&self) -> Token {
        self.tokens[self.index]
    }

    fn pos(&self) -> Pos {
        self.token().pos
    }

    fn text_at(&self, index: usize) -> &'a str {
        self.tokens
            .get(index)
            .map_or("", |token| &self.text[token.start as usize..token.end as usize])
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
        self.token().kind == Kind::Name && !specifiers::is_keyword(self.peek())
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
        let open = self.function.as_ref().map(|function| function.jumps.open_variables());
        let result = read(self);
        if let Some((function, open)) = self.function.as_mut().zip(open) {
            function.jumps.close_variables(open, self.index);
        }
        self.tags.leave();
        self.names.leave();
        result
    }

    /// Runs `read` on code that is never evaluated, and so asserts nothing.
    fn unevaluated<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let assertions = self.unit.assertions.len();
        let result = read(self);
        self.unit.assertions.truncate(assertions);
        result
    }

    fn definition(&mut self) -> Parsed<&mut Definition<'a>> {
        let pos = self.pos();
        self.function.as_mut().ok_or_else(|| Fault::new(pos, "a statement outside a function"))
    }
}
