//! The procedures of the `.ldrf` language: headers, calls and returns.
//!
//! The names in a header are locals of each call. Their values travel in per-thread variables, which
//! the text cannot name: `f.n` for the parameter `n` of `f`.

use ldrf_core::{Action, Expr, ProcedureId, Routine, Scope, Sort, Stmt, Var};

use super::lexer::{Kind, Token};
use super::statement::{Flow, is_keyword};
use super::{Parser, expression};
use crate::{Error, text};

/// The parameters and the results, each with the variable that it travels in.
#[derive(Clone)]
pub(super) struct Signature<'a> {
    name: Token<'a>,
    parameters: Vec<(Token<'a>, Var)>,
    results: Vec<(Token<'a>, Var)>,
}

impl<'a> Parser<'a> {
    /// `procedure f(a, rational b) returns r, s`
    pub(super) fn procedure_header(&mut self) -> Result<ProcedureId, Error> {
        self.tokens.expect("procedure")?;
        let name = self.tokens.name()?;
        if is_keyword(name.text) || expression::is_function(name.text) {
            let message = format!("`{}` is built in, and cannot name a procedure", name.text);
            return Err(self.tokens.error(name, message));
        }
        let procedure = self.builder.procedure(name.text);
        if self.procedures.insert(name.text, procedure).is_some() {
            return Err(self.declared_twice(name));
        }
        let parameters = self.parenthesised(Self::formal)?;
        let results =
            if self.tokens.accept("returns")? { self.list(Self::formal)? } else { Vec::new() };
        // A graph has no steps that copy them, so there the names are those of the per-thread variables.
        let is_graph = self.tokens.next.text == "graph";
        let prefix =
            if is_graph { String::new() } else { format!("{}.", text::excerpt(name.text)) };
        let mut signature = Signature { name, parameters: Vec::new(), results: Vec::new() };
        for (part, sort) in parameters {
            let var = self.builder.parameter(procedure, format!("{prefix}{}", part.text), sort);
            signature.parameters.push((part, var));
        }
        for (part, sort) in results {
            let var = self.builder.result(procedure, format!("{prefix}{}", part.text), sort);
            signature.results.push((part, var));
        }
        for &(part, var) in
            signature.parameters.iter().chain(&signature.results).filter(|_| is_graph)
        {
            self.per_thread.insert(part.text);
            if self.globals.insert(part.text, var).is_some() {
                return Err(self.declared_twice(part));
            }
        }
        self.signatures.push(signature);
        Ok(procedure)
    }

    /// `[rational] a`
    fn formal(&mut self) -> Result<(Token<'a>, Sort), Error> {
        let is_rational =
            !matches!(self.tokens.second(), "," | ")" | "{") && self.tokens.accept("rational")?;
        Ok((self.tokens.name()?, if is_rational { Sort::Rational } else { Sort::Integer }))
    }

    /// One item or more, with commas between. Each counts as a step.
    fn list<T>(&mut self, item: fn(&mut Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        let mut items = Vec::new();
        while items.is_empty() || self.tokens.accept(",")? {
            self.grow()?;
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn parenthesised<T>(
        &mut self,
        item: fn(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.tokens.expect("(")?;
        let items = if self.tokens.next.text == ")" { Vec::new() } else { self.list(item)? };
        self.tokens.expect(")").map(|_| items)
    }

    pub(super) fn procedure_body(&mut self, procedure: ProcedureId) -> Result<(), Error> {
        let Signature { name, parameters, results } = self.signatures[procedure.index()].clone();
        let mut flow = Flow::At(self.builder.procedure_entry(procedure));
        for (parameter, passed) in parameters {
            let local = self.declare(parameter, passed.sort(), Scope::Frame(procedure))?;
            flow = self.then(flow, Stmt::assign(local, passed).into(), name);
        }
        self.named_results = results
            .into_iter()
            .map(|(result, passed)| self.declare(result, passed.sort(), Scope::Frame(procedure)))
            .collect::<Result<_, _>>()?;
        match self.block(flow)? {
            Flow::Leaving(edges) if edges.is_empty() => Ok(()),
            flow => self.leave(procedure, flow, None, self.tokens.previous),
        }
    }

    /// `return;` or `return a, b;`
    pub(super) fn return_statement(&mut self, flow: Flow) -> Result<Flow, Error> {
        let keyword = self.tokens.advance()?;
        let Routine::Procedure(procedure) = self.routine else {
            return Err(self.tokens.error(keyword, "only a procedure can `return`"));
        };
        let values = (self.tokens.next.text != ";").then(|| self.list(Self::expression));
        self.leave(procedure, flow, values.transpose()?, keyword)?;
        self.tokens.expect(";").map(|_| Flow::Leaving(Vec::new()))
    }

    /// Leads to the exit with `values` as the results, or else with what the named results hold.
    fn leave(
        &mut self,
        procedure: ProcedureId,
        mut flow: Flow,
        values: Option<Vec<Expr>>,
        at: Token<'_>,
    ) -> Result<(), Error> {
        let named = || self.named_results.iter().map(|result| Expr::Var(*result)).collect();
        let values = values.unwrap_or_else(named);
        let Signature { name, results, .. } = &self.signatures[procedure.index()];
        for (passed, value) in self.paired(*name, "result", results, values, at)? {
            self.grow()?;
            flow = self.then(flow, Stmt::Assign(passed, value).into(), at);
        }
        self.lead(flow, self.builder.procedure_exit(procedure), at);
        Ok(())
    }

    /// Whether a call comes next: `f(`, `x := f(` or `x, y`.
    pub(super) fn is_at_call(&self) -> bool {
        let (first, mut rest) = (self.tokens.next, self.tokens);
        if first.kind != Kind::Name || rest.advance().is_err() {
            return false;
        }
        match rest.next.text {
            "(" => !is_keyword(first.text),
            "," => true,
            ":=" | "=" => {
                rest.advance().is_ok()
                    && self.procedures.contains_key(rest.next.text)
                    && rest.second() == "("
            }
            _ => false,
        }
    }

    /// `f(a, b);` or `x, y := f(a, b);`
    pub(super) fn call(&mut self, mut flow: Flow) -> Result<Flow, Error> {
        let first = self.tokens.next;
        let mut targets = Vec::new();
        if self.tokens.second() != "(" {
            targets = self.list(|parser| parser.tokens.name())?;
            if !self.tokens.accept("=")? {
                self.tokens.expect(":=")?;
            }
        }
        let name = self.tokens.name()?;
        let Some(&callee) = self.procedures.get(name.text) else {
            let message = format!("there is no procedure `{}`", text::excerpt(name.text));
            return Err(self.tokens.error(name, message));
        };
        let arguments = self.parenthesised(Self::expression)?;
        if expression::is_operator(self.tokens.next.text) {
            return Err(self.tokens.expected("`;`, as a call is a statement of its own"));
        }
        self.tokens.expect(";")?;

        let Signature { parameters, results, .. } = &self.signatures[callee.index()];
        let arguments = self.paired(name, "parameter", parameters, arguments, name)?;
        let wanted = if targets.is_empty() { &[][..] } else { results };
        let targets = self.paired(name, "result", wanted, targets, first)?;
        for (passed, argument) in arguments {
            flow = self.then(flow, Stmt::Assign(passed, argument).into(), first);
        }
        flow = self.then(flow, Action::Call(callee), first);
        for (passed, target) in targets {
            let target = self.variable(target.text);
            flow = self.then(flow, Stmt::assign(target, passed).into(), first);
        }
        Ok(flow)
    }

    /// Each of the `declared` parameters or results of `procedure`, with what is `given` for it.
    fn paired<T>(
        &self,
        procedure: Token<'_>,
        noun: &str,
        declared: &[(Token<'_>, Var)],
        given: Vec<T>,
        at: Token<'_>,
    ) -> Result<Vec<(Var, T)>, Error> {
        if declared.len() == given.len() {
            return Ok(declared.iter().map(|(_, passed)| *passed).zip(given).collect());
        }
        let (name, count) = (text::excerpt(procedure.text), declared.len());
        let plural = if count == 1 { "" } else { "s" };
        Err(self
            .tokens
            .error(at, format!("`{name}` has {count} {noun}{plural}, not {}", given.len())))
    }
}
