//! The `.ldrf` language: its declarations.

mod expression;
mod graph;
mod lexer;
mod print;
mod procedure;
mod statement;
mod synchronisation;

use std::rc::Rc;

use ldrf_core::{
    Granularity, LockId, ProcedureId, Program, ProgramBuilder, Role, Routine, Scope, Sort,
    SyncModel, ThreadId, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use self::lexer::{Kind, Token, Tokens};
pub use self::print::print_ldrf;
use self::procedure::Signature;
use self::synchronisation::Primitive;
use crate::{Error, limits, stack, text};

/// Reads a program in the `.ldrf` language. `name` stands for the file in locations and errors.
///
/// ```
/// let error = ldrf_frontend::parse_ldrf("a.ldrf", "thread t { x := ; }").unwrap_err();
/// assert_eq!(error.to_string(), "a.ldrf:1:17: expected an expression, found `;`");
/// ```
///
/// # Errors
/// The text is not a valid program, or passes one of the [`limits`].
pub fn parse_ldrf(name: &str, text: &str) -> Result<Program, Error> {
    text::check(name, text.as_bytes())?;
    parse_decoded(name, &text::decode(text.as_bytes()))
}

pub(crate) fn parse_decoded(name: &str, text: &str) -> Result<Program, Error> {
    stack::with_large_stack(name, || {
        let mut parser = Parser::new(Tokens::new(name, text)?);
        parser.builder.source(name);
        parser.program()?;
        parser.builder.build().map_err(|error| {
            let (line, column) = error.location().map_or((0, 0), |at| (at.line, at.column));
            Error::at(name, line, column, error.problem())
        })
    })
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    builder: ProgramBuilder,
    /// The shared and the per-thread variables.
    globals: FxHashMap<&'a str, Var>,
    per_thread: FxHashSet<&'a str>,
    locals: FxHashMap<&'a str, Var>,
    locks: FxHashMap<&'a str, LockId>,
    primitives: FxHashMap<&'a str, Rc<Primitive>>,
    threads: FxHashMap<&'a str, ThreadId>,
    procedures: FxHashMap<&'a str, ProcedureId>,
    /// By procedure.
    signatures: Vec<Signature<'a>>,
    /// Whose body is being read.
    routine: Routine,
    /// The locals that the header of that procedure names as its results.
    named_results: Vec<Var>,
    nesting: usize,
    size: usize,
    operators: usize,
}

impl<'a> Parser<'a> {
    fn new(tokens: Tokens<'a>) -> Self {
        Self {
            tokens,
            builder: ProgramBuilder::new(),
            globals: FxHashMap::default(),
            per_thread: FxHashSet::default(),
            locals: FxHashMap::default(),
            locks: FxHashMap::default(),
            primitives: FxHashMap::default(),
            threads: FxHashMap::default(),
            procedures: FxHashMap::default(),
            signatures: Vec::new(),
            routine: Routine::Thread(ThreadId::new(0)),
            named_results: Vec::new(),
            nesting: 0,
            size: 0,
            operators: 0,
        }
    }

    /// Reads the declarations first and the bodies after, so that order does not matter.
    fn program(&mut self) -> Result<(), Error> {
        let (mut bodies, mut regions) = (Vec::new(), Vec::new());
        while self.tokens.next.kind != Kind::End {
            match self.tokens.next.text {
                "thread" | "Thread" | "spawned" => {
                    bodies.push((Routine::Thread(self.thread_header()?), self.tokens));
                    self.skip_body()?;
                }
                "procedure" => {
                    bodies.push((Routine::Procedure(self.procedure_header()?), self.tokens));
                    self.skip_body()?;
                }
                "thread_local" => {
                    self.tokens.advance().and_then(|_| self.variables(Scope::PerThread))?;
                }
                "region" => {
                    self.tokens.advance()?;
                    let name = self.tokens.name()?;
                    self.tokens.expect("{")?;
                    regions.push((name, self.tokens.names()?));
                    self.tokens.expect("}")?;
                }
                "var" => self.tokens.advance().and_then(|_| self.variables(Scope::Shared))?,
                "rational" => self.variables(Scope::Shared)?,
                "bookkeeping" => {
                    self.tokens.advance()?;
                    self.variables_as(Scope::Shared, Role::Bookkeeping)?;
                }
                "lock" | "atomic" | "family" => self.lock_declaration()?,
                "semaphore" | "condition" | "barrier" | "channel" => {
                    self.primitive_declaration()?
                }
                "granularity" => {
                    self.setting("access")?;
                    self.builder.set_granularity(Granularity::Access);
                }
                "synchronisation" => {
                    self.setting("partial")?;
                    self.builder.set_sync_model(SyncModel::Partial);
                }
                ";" => drop(self.tokens.advance()?),
                _ => return Err(self.tokens.expected("`thread` or a declaration")),
            }
            self.grow()?;
        }
        if self.threads.is_empty() {
            return Err(self.tokens.error(self.tokens.next, "the program has no thread"));
        }
        self.regions(regions)?;
        self.operators = 0;
        bodies.into_iter().try_for_each(|(routine, tokens)| {
            (self.routine, self.tokens, self.locals) = (routine, tokens, FxHashMap::default());
            match routine {
                _ if self.tokens.next.text == "graph" => self.graph(),
                Routine::Thread(thread) => self.thread_body(thread),
                Routine::Procedure(procedure) => self.procedure_body(procedure),
            }
        })
    }

    /// A keyword, `value` and `;`.
    fn setting(&mut self, value: &str) -> Result<(), Error> {
        self.tokens.advance()?;
        self.tokens.expect(value).and_then(|_| self.tokens.expect(";")).map(drop)
    }

    fn thread_header(&mut self) -> Result<ThreadId, Error> {
        let spawned = self.tokens.accept("spawned")?;
        if !self.tokens.accept("Thread")? {
            self.tokens.expect("thread")?;
        }
        let name = self.tokens.name()?;
        if self.tokens.accept("(")? {
            self.tokens.expect(")")?;
        }
        let thread = match spawned {
            true => self.builder.spawned_thread(name.text),
            false => self.builder.thread(name.text),
        };
        match self.threads.insert(name.text, thread) {
            Some(_) => Err(self.declared_twice(name)),
            None => Ok(thread),
        }
    }

    fn skip_body(&mut self) -> Result<(), Error> {
        self.tokens.accept("graph")?;
        let open = self.tokens.expect("{")?;
        let (mut depth, mut statements) = (1, 0);
        while depth > 0 {
            match self.tokens.advance()?.text {
                "{" => depth += 1,
                "}" => depth -= 1,
                ";" if statements == limits::STEPS => return Err(self.tokens.too_large()),
                ";" => statements += 1,
                "" => return Err(self.tokens.error(open, "this `{` is never closed")),
                // Counting them here refuses a huge program before anything is built.
                "-" if self.tokens.next.text == ">" => _ = self.tokens.advance()?,
                symbol if symbol != "=" && expression::is_operator(symbol) => {
                    self.count_operator()?
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// `[rational] a, b;`
    fn variables(&mut self, scope: Scope) -> Result<(), Error> {
        self.variables_as(scope, Role::Data)
    }

    fn variables_as(&mut self, scope: Scope, role: Role) -> Result<(), Error> {
        let is_rational =
            !matches!(self.tokens.second(), "," | ";") && self.tokens.accept("rational")?;
        let sort = if is_rational { Sort::Rational } else { Sort::Integer };
        for name in self.tokens.names()? {
            let var = self.declare(name, sort, scope)?;
            self.builder.set_role(var, role);
        }
        self.tokens.expect(";").map(drop)
    }

    fn declare(&mut self, name: Token<'a>, sort: Sort, scope: Scope) -> Result<Var, Error> {
        self.grow()?;
        let var = self.builder.var(name.text, sort, scope);
        self.per_thread.extend((scope == Scope::PerThread).then_some(name.text));
        let known = if scope.routine().is_some() { &mut self.locals } else { &mut self.globals };
        match known.insert(name.text, var) {
            Some(_) => Err(self.declared_twice(name)),
            None => Ok(var),
        }
    }

    fn regions(&mut self, regions: Vec<(Token<'a>, Vec<Token<'a>>)>) -> Result<(), Error> {
        let (mut names, mut placed) = (FxHashSet::default(), FxHashSet::default());
        for (name, members) in regions {
            if !names.insert(name.text) {
                return Err(self.declared_twice(name));
            }
            if let Some(member) = members.iter().find(|member| !placed.insert(member.text)) {
                let message = format!("`{}` is already in a region", text::excerpt(member.text));
                return Err(self.tokens.error(*member, message));
            }
            let is_per_thread = |member: &&Token<'_>| self.per_thread.contains(member.text);
            if let Some(member) = members.iter().find(is_per_thread) {
                let message = format!("`{}` is not shared", text::excerpt(member.text));
                return Err(self.tokens.error(*member, message));
            }
            let vars: ldrf_core::VarSet =
                members.iter().map(|name| self.variable(name.text)).collect();
            self.builder.region(name.text, vars);
        }
        Ok(())
    }

    /// The variable of this name; an undeclared one is a shared integer.
    fn variable(&mut self, name: &'a str) -> Var {
        match self.locals.get(name) {
            Some(local) => *local,
            None => *self.globals.entry(name).or_insert_with(|| self.builder.shared(name)),
        }
    }

    fn declared_twice(&self, name: Token<'_>) -> Error {
        self.tokens.error(name, format!("`{}` is declared twice", text::excerpt(name.text)))
    }

    /// Counts one step or declaration against the limit.
    fn grow(&mut self) -> Result<(), Error> {
        self.size += 1;
        if self.size > limits::STEPS { Err(self.tokens.too_large()) } else { Ok(()) }
    }

    /// Runs `read` one level of nesting down.
    fn nested<T>(
        &mut self,
        limit: usize,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.nesting >= limit {
            return Err(self.too_deep(limit));
        }
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }

    fn too_deep(&self, limit: usize) -> Error {
        self.tokens.error(self.tokens.next, format!("nested deeper than the limit of {limit}"))
    }
}
