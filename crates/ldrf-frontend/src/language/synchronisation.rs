//! Locks, touches, semaphores, condition variables, barriers and channels in the `.ldrf` language.

use std::rc::Rc;

use ldrf_core::{
    AccessKind, Action, Barrier, Channel, Element, LockId, LockKind, LockMode, Semaphore, Touch,
};

use super::Parser;
use super::lexer::Token;
use super::statement::{Flow, location};
use crate::{Error, text};

/// These statements give way to a procedure of the same name.
const WORDS: [&str; 9] =
    ["acquire_shared", "read", "write", "wait", "post", "signal", "broadcast", "send", "receive"];

pub(super) enum Primitive {
    Semaphore(Semaphore),
    Condition,
    Barrier(Barrier),
    Channel(Channel),
}

impl<'a> Parser<'a> {
    /// `[atomic] lock a, b;` or `family a, b;`
    pub(super) fn lock_declaration(&mut self) -> Result<(), Error> {
        let kind = match self.tokens.advance()?.text {
            "atomic" => self.tokens.expect("lock").map(|_| LockKind::Atomic)?,
            "family" => LockKind::Family,
            _ => LockKind::Mutex,
        };
        for name in self.tokens.names()? {
            self.grow()?;
            if self.locks.insert(name.text, self.builder.lock(name.text, kind)).is_some() {
                return Err(self.declared_twice(name));
            }
        }
        self.tokens.expect(";").map(drop)
    }

    /// `semaphore a = 1, b;` and the like.
    pub(super) fn primitive_declaration(&mut self) -> Result<(), Error> {
        let keyword = self.tokens.advance()?.text;
        loop {
            let name = self.tokens.name()?;
            let primitive = match keyword {
                "condition" => Primitive::Condition,
                "semaphore" => {
                    let has_permits = self.tokens.next.text == "=";
                    let permits = if has_permits { self.size_within(0, u32::MAX)? } else { 0 };
                    Primitive::Semaphore(self.builder.semaphore(name.text, permits))
                }
                "barrier" => {
                    let parties = self.size_within(1, u32::MAX)?;
                    Primitive::Barrier(self.builder.barrier(name.text, parties))
                }
                _ => {
                    let capacity = self.size_within(1, Channel::MAX_CAPACITY)?;
                    self.size += capacity as usize;
                    Primitive::Channel(self.builder.channel(name.text, capacity))
                }
            };
            self.grow()?;
            if self.primitives.insert(name.text, Rc::new(primitive)).is_some() {
                return Err(self.declared_twice(name));
            }
            if !self.tokens.accept(",")? {
                return self.tokens.expect(";").map(drop);
            }
        }
    }

    /// `= 3`
    fn size_within(&mut self, least: u32, most: u32) -> Result<u32, Error> {
        self.tokens.expect("=")?;
        let size = self.tokens.next.text.parse().ok().filter(|size| (least..=most).contains(size));
        let size =
            size.ok_or_else(|| self.tokens.expected(&format!("a number from {least} to {most}")))?;
        self.tokens.advance().map(|_| size)
    }

    /// The lock of this name; an undeclared one is of `kind`.
    fn lock_named(&mut self, name: Token<'a>, kind: LockKind) -> LockId {
        *self.locks.entry(name.text).or_insert_with(|| self.builder.lock(name.text, kind))
    }

    pub(super) fn lock(&mut self) -> Result<LockId, Error> {
        self.tokens.name().map(|name| self.lock_named(name, LockKind::Mutex))
    }

    /// Acquires `m` or `f[key]` in this mode, or without one releases it.
    pub(super) fn locking(&mut self, mode: Option<LockMode>) -> Result<Action, Error> {
        if self.tokens.second() != "[" {
            return Ok(match mode {
                Some(LockMode::Exclusive) => Action::Acquire(self.lock()?),
                Some(LockMode::Shared) => Action::AcquireShared(self.lock()?),
                None => Action::Release(self.lock()?),
            });
        }
        let family = self.tokens.name().map(|name| self.lock_named(name, LockKind::Family))?;
        self.tokens.expect("[")?;
        let key = self.tokens.name().map(|name| self.variable(name.text))?;
        self.tokens.expect("]")?;
        Ok(mode.map_or(Action::ReleaseMember(family, key), |it| {
            Action::AcquireMember(family, key, it)
        }))
    }

    pub(super) fn is_at_synchronisation(&self) -> bool {
        let word = self.tokens.next.text;
        WORDS.contains(&word) && self.tokens.second() == "(" && !self.procedures.contains_key(word)
    }

    pub(super) fn synchronisation(&mut self, flow: Flow) -> Result<Flow, Error> {
        let word = self.tokens.next;
        let flow = if let "read" | "write" | "acquire_shared" = word.text {
            let action = self.hold_or_touch()?;
            self.then(flow, action, word)
        } else {
            self.tokens.advance().and_then(|_| self.tokens.expect("("))?;
            self.operation(flow, word)?
        };
        self.tokens.expect(";").map(|_| flow)
    }

    /// A `read`, a `write` or an `acquire_shared`.
    pub(super) fn hold_or_touch(&mut self) -> Result<Action, Error> {
        let word = self.tokens.advance()?;
        self.tokens.expect("(")?;
        match word.text {
            "read" => self.touch(AccessKind::Read).map(Action::from),
            "write" => self.touch(AccessKind::Write).map(Action::from),
            _ => {
                let action = self.locking(Some(LockMode::Shared))?;
                self.tokens.expect(")").map(|_| action)
            }
        }
    }

    /// `x)`, `x[*])` or `x[key])`, and then perhaps `holding f, shared g`.
    fn touch(&mut self, kind: AccessKind) -> Result<Touch, Error> {
        let var = self.tokens.name().map(|name| self.variable(name.text))?;
        let mut touch = Touch::new(var, kind, Element::Whole);
        if self.tokens.accept("[")? {
            touch.element = match self.tokens.accept("*")? {
                true => Element::Any,
                false => self.tokens.name().map(|key| Element::At(self.variable(key.text)))?,
            };
            self.tokens.expect("]")?;
        }
        self.tokens.expect(")")?;
        while self.tokens.accept(if touch.guards.is_empty() { "holding" } else { "," })? {
            self.grow()?;
            let is_shared =
                !matches!(self.tokens.second(), "," | ";") && self.tokens.accept("shared")?;
            let family = self.tokens.name().map(|name| self.lock_named(name, LockKind::Family))?;
            touch = touch
                .guarded_by(family, if is_shared { LockMode::Shared } else { LockMode::Exclusive });
        }
        Ok(touch)
    }

    /// The arguments of `word`, which works on a primitive, with their closing parenthesis.
    fn operation(&mut self, flow: Flow, word: Token<'a>) -> Result<Flow, Error> {
        let name = self.tokens.name()?;
        let (primitive, from) = (self.primitives.get(name.text).cloned(), self.node(flow));
        self.builder.set_location(Some(location(word)));
        let end = match (word.text, primitive.as_deref()) {
            ("wait", Some(Primitive::Semaphore(it))) => it.wait(&mut self.builder, from),
            ("post", Some(Primitive::Semaphore(it))) => it.post(&mut self.builder, from),
            ("wait", Some(Primitive::Barrier(it))) => it.wait(&mut self.builder, from),
            ("wait", Some(Primitive::Condition)) => {
                let mutex = self.tokens.expect(",").and_then(|_| self.lock())?;
                self.builder.condition_wait(from, mutex)
            }
            ("signal" | "broadcast", Some(Primitive::Condition)) => {
                self.builder.step(from, Action::Skip)
            }
            ("send", Some(Primitive::Channel(it))) => {
                let value = self.tokens.expect(",").and_then(|_| self.expression())?;
                it.send(&mut self.builder, from, value)
            }
            ("receive", Some(Primitive::Channel(it))) => {
                let target = self.tokens.expect(",").and_then(|_| self.tokens.name())?;
                let target = self.variable(target.text);
                it.receive(&mut self.builder, from, target)
            }
            _ => {
                let wanted = match word.text {
                    "wait" => "semaphore, barrier or condition",
                    "post" => "semaphore",
                    "send" | "receive" => "channel",
                    _ => "condition",
                };
                let message = format!("there is no {wanted} `{}`", text::excerpt(name.text));
                return Err(self.tokens.error(name, message));
            }
        };
        // Nodes are numbered in order, so the difference counts the new steps.
        self.size += (end.index() - from.index()).min(4 * Channel::MAX_CAPACITY as usize);
        self.grow()?;
        self.tokens.expect(")").map(|_| Flow::At(end))
    }
}
