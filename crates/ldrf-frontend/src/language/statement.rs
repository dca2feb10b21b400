//! The statements of the `.ldrf` language.

use ldrf_core::{
    Action, Expr, Location, LockMode, NodeId, OnFailure, Routine, Scope, SourceId, Stmt, ThreadId,
};

use super::Parser;
use super::lexer::{Kind, Token};
use crate::{Error, limits, text};

/// Where control is between two statements. Edges wait for their target, so that branches meet
/// without extra steps.
pub(super) enum Flow {
    At(NodeId),
    /// After a `return`, there are none.
    Leaving(Vec<(NodeId, Action, Location)>),
}

pub(super) fn location(token: Token<'_>) -> Location {
    Location::new(SourceId::MAIN, token.line, token.column)
}

impl Flow {
    pub(super) fn step(from: NodeId, action: Action, at: Token<'_>) -> Self {
        Self::Leaving(vec![(from, action, location(at))])
    }

    fn into_edges(self, at: Token<'_>) -> Vec<(NodeId, Action, Location)> {
        match self {
            Self::At(node) => vec![(node, Action::Skip, location(at))],
            Self::Leaving(edges) => edges,
        }
    }
}

/// The statements that are a keyword with one argument in parentheses.
pub(super) const COMMANDS: [&str; 8] =
    ["acquire", "release", "busy", "spawn", "join", "assume", "assert", "check"];

/// Whether `name (` starts a statement that is no call.
pub(super) fn is_keyword(name: &str) -> bool {
    COMMANDS.contains(&name) || matches!(name, "if" | "else" | "while" | "return" | "try_acquire")
}

impl Parser<'_> {
    pub(super) fn thread_body(&mut self, thread: ThreadId) -> Result<(), Error> {
        let open = self.tokens.next;
        let flow = self.block(Flow::At(self.builder.entry(thread)))?;
        self.lead(flow, self.builder.exit(thread), open);
        Ok(())
    }

    /// One more step after `flow`.
    pub(super) fn then(&mut self, flow: Flow, action: Action, at: Token<'_>) -> Flow {
        Flow::step(self.node(flow), action, at)
    }

    pub(super) fn lead(&mut self, flow: Flow, target: NodeId, at: Token<'_>) {
        for (source, action, location) in flow.into_edges(at) {
            self.builder.set_location(Some(location));
            self.builder.edge(source, target, action);
        }
    }

    pub(super) fn node(&mut self, flow: Flow) -> NodeId {
        match flow {
            Flow::At(node) => node,
            flow => {
                let node = self.builder.node_in(self.routine);
                self.lead(flow, node, self.tokens.next);
                node
            }
        }
    }

    pub(super) fn block(&mut self, mut flow: Flow) -> Result<Flow, Error> {
        self.tokens.expect("{")?;
        loop {
            self.skip_labels()?;
            if self.tokens.accept("}")? {
                return Ok(flow);
            }
            flow = self.statement(flow)?;
        }
    }

    fn skip_labels(&mut self) -> Result<(), Error> {
        while self.tokens.next.kind == Kind::Number {
            self.tokens.advance()?;
            self.tokens.expect(":")?;
        }
        Ok(())
    }

    fn statement(&mut self, flow: Flow) -> Result<Flow, Error> {
        self.skip_labels()?;
        self.grow()?;
        let first = self.tokens.next;
        let action = match first.text {
            "{" => return self.nested(limits::NESTING, |parser| parser.block(flow)),
            ";" => return self.tokens.advance().map(|_| flow),
            _ if self.is_at_synchronisation() => return self.synchronisation(flow),
            _ if self.is_at_call() => return self.call(flow),
            _ if self.is_at_assignment() => self.assignment()?.into(),
            "if" => return self.conditional(flow),
            "while" => return self.repetition(flow),
            "local" => return self.local_declaration().map(|()| flow),
            "return" => return self.return_statement(flow),
            "skip" => self.tokens.advance().map(|_| Action::Skip)?,
            keyword if COMMANDS.contains(&keyword) => self.command()?,
            _ if first.kind == Kind::Name => {
                self.tokens.advance()?;
                return Err(self
                    .tokens
                    .expected(&format!("`:=` after `{}`", text::excerpt(first.text))));
            }
            _ => return Err(self.tokens.expected("a statement")),
        };
        self.tokens.expect(";")?;
        Ok(self.then(flow, action, first))
    }

    pub(super) fn local_declaration(&mut self) -> Result<(), Error> {
        self.tokens.expect("local")?;
        self.variables(match self.routine {
            Routine::Thread(thread) => Scope::Local(thread),
            Routine::Procedure(procedure) => Scope::Frame(procedure),
        })
    }

    pub(super) fn is_at_assignment(&self) -> bool {
        matches!(self.tokens.second(), ":=" | "=" | "++" | "--" | "+=" | "-=")
    }

    pub(super) fn assignment(&mut self) -> Result<Stmt, Error> {
        let name = self.tokens.name()?;
        let target = self.variable(name.text);
        let value = match self.tokens.advance()?.text {
            "++" => Expr::Var(target) + 1,
            "--" => Expr::Var(target) - 1,
            "+=" => Expr::Var(target) + self.expression()?,
            "-=" => Expr::Var(target) - self.expression()?,
            _ => self.expression()?,
        };
        Ok(Stmt::Assign(target, value))
    }

    /// A keyword with one argument in parentheses.
    pub(super) fn command(&mut self) -> Result<Action, Error> {
        let keyword = self.tokens.advance()?;
        self.tokens.expect("(")?;
        let action = match keyword.text {
            "acquire" => self.locking(Some(LockMode::Exclusive))?,
            "release" => self.locking(None)?,
            "busy" => Action::Busy(self.lock()?),
            "spawn" => Action::Spawn(self.thread_name()?),
            "join" => Action::Join(self.thread_name()?),
            "assume" => Stmt::Assume(self.condition()?).into(),
            _ => {
                let first = self.tokens.next;
                let cond = self.condition()?;
                self.builder.set_location(Some(location(keyword)));
                let assertion = self.builder.assertion(self.tokens.text_since(first));
                let goes_on = keyword.text == "check";
                let on_failure = if goes_on { OnFailure::Continue } else { OnFailure::Stop };
                Stmt::Assert(assertion, cond, on_failure).into()
            }
        };
        self.tokens.expect(")")?;
        Ok(action)
    }

    fn thread_name(&mut self) -> Result<ThreadId, Error> {
        let name = self.tokens.name()?;
        self.threads.get(name.text).copied().ok_or_else(|| {
            self.tokens.error(name, format!("there is no thread `{}`", text::excerpt(name.text)))
        })
    }

    /// A keyword and its test in parentheses: the ways on from `from` when it holds and when not.
    fn branch(&mut self, from: NodeId) -> Result<(Flow, Flow), Error> {
        self.grow()?;
        let keyword = self.tokens.advance()?;
        self.tokens.expect("(")?;
        let (holds, fails) = match (self.tokens.next.text, self.tokens.second()) {
            ("*", _) => self.tokens.advance().map(|_| (Action::Skip, Action::Skip))?,
            ("try_acquire", "(") => self.try_acquire()?,
            ("!", "try_acquire") => {
                self.tokens.advance()?;
                self.try_acquire().map(|(taken, busy)| (busy, taken))?
            }
            _ => {
                let cond = self.condition()?;
                (Stmt::Assume(cond.clone()).into(), Stmt::Assume(!cond).into())
            }
        };
        self.tokens.expect(")")?;
        Ok((Flow::step(from, holds, keyword), Flow::step(from, fails, keyword)))
    }

    fn try_acquire(&mut self) -> Result<(Action, Action), Error> {
        self.tokens.advance()?;
        self.tokens.expect("(")?;
        let lock = self.lock()?;
        self.tokens.expect(")")?;
        Ok((Action::Acquire(lock), Action::Busy(lock)))
    }

    /// The body of a branch or a loop, with or without braces.
    fn arm(&mut self, flow: Flow) -> Result<Flow, Error> {
        self.nested(limits::NESTING, |parser| match parser.tokens.next.text {
            "{" => parser.block(flow),
            _ => parser.statement(flow),
        })
    }

    fn conditional(&mut self, mut flow: Flow) -> Result<Flow, Error> {
        let first = self.tokens.next;
        let mut ends = Vec::new();
        let last = loop {
            let from = self.node(flow);
            let (holds, fails) = self.branch(from)?;
            ends.extend(self.arm(holds)?.into_edges(first));
            self.skip_labels()?;
            if !self.tokens.accept("else")? {
                break fails;
            }
            if self.tokens.next.text != "if" {
                break self.arm(fails)?;
            }
            flow = fails;
        };
        ends.extend(last.into_edges(first));
        Ok(Flow::Leaving(ends))
    }

    fn repetition(&mut self, flow: Flow) -> Result<Flow, Error> {
        let first = self.tokens.next;
        // A node of its own, so that no edge leads back to an entry.
        let head = self.builder.node_in(self.routine);
        self.lead(flow, head, first);
        let (holds, fails) = self.branch(head)?;
        let end = self.arm(holds)?;
        self.lead(end, head, first);
        Ok(fails)
    }
}
