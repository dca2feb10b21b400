//! Values of any domain behind one type, so that the laws are compiled once and not for each domain.
//!
//! A [`Store`] keeps the real values, and a [`Value`] is the number of a slot in it.

mod store;

use std::cell::Cell;
use std::fmt::{self, Debug};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use ldrf_core::{Bounds, Change, Constraint, LinExpr, Thresholds, Var, VarSet};
use ldrf_semantics::{Concrete, Env};

use crate::failure::panic_message;
pub(crate) use store::{Meaning, Membership, NumericTable, Store};

#[derive(Clone, Copy)]
pub(crate) struct Slot(usize);

impl Debug for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("_")
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Make<'o, V: Debug + Default> {
    Top,
    Bottom,
    Clone(Slot),
    Project(Slot, &'o VarSet),
    Mix(&'o [Slot], &'o [VarSet]),
    Abstraction(&'o [Env<V>], &'o VarSet),
}

#[derive(Debug)]
pub(crate) enum Update<'o, S> {
    Apply(&'o S),
    ApplyBackward(&'o S),
    Initialize(Var),
    Retain(&'o VarSet),
    Forget(&'o VarSet),
    Meet(Slot),
    Widen(Slot, &'o Thresholds),
    Narrow(Slot),
    Numeric(NumericUpdate<'o>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum NumericUpdate<'o> {
    FromConstraints(&'o [Constraint]),
    Convert,
    Assume(&'o Constraint),
    AssumeAll(&'o [Constraint]),
    Assign(Var, &'o LinExpr),
    AssignParallel(&'o [(Var, LinExpr)]),
    AssignBackward(Var, &'o LinExpr),
    Rename(&'o [(Var, Var)]),
    Expand(Var, &'o VarSet),
    Fold(Var, &'o VarSet),
}

#[derive(Debug)]
pub(crate) enum Question<'o, V: Debug + Default> {
    IsBottom,
    Leq(Slot),
    Equivalent(Slot),
    Contains(&'o Env<V>),
    Entails(&'o Constraint),
}

/// All that is compiled for each domain.
pub(crate) trait Operations<S: Concrete> {
    fn make(&self, how: &Make<'_, S::Value>) -> Slot;
    fn free(&self, slot: Slot);
    fn update(&self, slot: Slot, how: &Update<'_, S>);
    fn join(&self, slot: Slot, other: Slot) -> Change;
    fn apply_by_cases(&self, slot: Slot, statement: &S) -> Vec<Slot>;
    fn ask(&self, slot: Slot, question: &Question<'_, S::Value>) -> bool;
    fn constraints(&self, slot: Slot) -> Vec<Constraint>;
    fn bounds(&self, slot: Slot, expr: &LinExpr) -> Option<Bounds>;
    fn vars(&self, slot: Slot) -> VarSet;
    /// A constraint of the value that `state` breaks, if the domain is numeric.
    fn objection(&self, slot: Slot, state: &Env<S::Value>) -> Option<Constraint>;
    fn show(&self, slot: Slot, f: &mut fmt::Formatter<'_>) -> fmt::Result;
}

/// The domain under test.
pub(crate) struct Domain<'a, S: Concrete> {
    operations: &'a dyn Operations<S>,
    /// The number of operations so far.
    pub(crate) work: Cell<u64>,
    /// The [tags](Value::tag) of the values that operations have used.
    pub(crate) used: Cell<u8>,
}

impl<'a, S: Concrete + Debug> Domain<'a, S> {
    pub(crate) fn new(operations: &'a dyn Operations<S>) -> Self {
        Self { operations, work: Cell::new(0), used: Cell::new(0) }
    }

    /// Runs one operation, and names it in a panic.
    fn run<T>(&self, name: &dyn Debug, operation: impl FnOnce(&dyn Operations<S>) -> T) -> T {
        self.work.set(self.work.get() + 1);
        catch_unwind(AssertUnwindSafe(|| operation(self.operations))).unwrap_or_else(|panic| {
            resume_unwind(Box::new(format!("{}, in {name:?}", panic_message(&*panic))))
        })
    }

    pub(crate) fn make(&'a self, how: Make<'_, S::Value>) -> Value<'a, S> {
        Value { domain: self, slot: self.run(&how, |it| it.make(&how)), tag: 0 }
    }

    pub(crate) fn top(&'a self) -> Value<'a, S> {
        self.make(Make::Top)
    }

    pub(crate) fn bottom(&'a self) -> Value<'a, S> {
        self.make(Make::Bottom)
    }

    /// The value in which all of `vars` are as a program starts.
    pub(crate) fn initial(&'a self, vars: &VarSet) -> Value<'a, S> {
        let mut value = self.top();
        vars.iter().for_each(|var| value.update(Update::Initialize(var)));
        value
    }

    pub(crate) fn import(&'a self, constraints: &[Constraint]) -> Value<'a, S> {
        self.top().numeric(NumericUpdate::FromConstraints(constraints))
    }
}

/// A value of the domain under test. Only `update` and `join_in_place` change it.
pub(crate) struct Value<'a, S: Concrete> {
    domain: &'a Domain<'a, S>,
    slot: Slot,
    /// A bit that tells which of a case's values this is, so that a report can leave out the others.
    pub(crate) tag: u8,
}

impl<S: Concrete + Debug> Value<'_, S> {
    /// Its slot, for use as an operand.
    pub(crate) fn slot(&self) -> Slot {
        self.domain.used.set(self.domain.used.get() | self.tag);
        self.slot
    }

    pub(crate) fn update(&mut self, how: Update<'_, S>) {
        self.domain.run(&how, |it| it.update(self.slot(), &how));
    }

    pub(crate) fn join_in_place(&mut self, other: &Self) -> Change {
        self.domain.run(&format_args!("Join"), |it| it.join(self.slot(), other.slot()))
    }

    pub(crate) fn with(&self, how: Update<'_, S>) -> Self {
        let mut value = self.clone();
        value.update(how);
        value
    }

    pub(crate) fn numeric(&self, how: NumericUpdate<'_>) -> Self {
        self.with(Update::Numeric(how))
    }

    pub(crate) fn after(&self, path: &[S]) -> Self {
        let mut value = self.clone();
        path.iter().for_each(|statement| value.update(Update::Apply(statement)));
        value
    }

    pub(crate) fn after_by_cases(&self, statement: &S) -> Vec<Self> {
        let name = Prefixed("ApplyByCases", statement);
        let slots = self.domain.run(&name, |it| it.apply_by_cases(self.slot(), statement));
        slots.into_iter().map(|slot| Self { domain: self.domain, slot, tag: 0 }).collect()
    }

    pub(crate) fn join(&self, other: &Self) -> Self {
        let mut value = self.clone();
        value.join_in_place(other);
        value
    }

    pub(crate) fn meet(&self, other: &Self) -> Self {
        self.with(Update::Meet(other.slot()))
    }

    pub(crate) fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        self.with(Update::Widen(newer.slot(), thresholds))
    }

    pub(crate) fn narrow(&self, newer: &Self) -> Self {
        self.with(Update::Narrow(newer.slot()))
    }

    pub(crate) fn forget(&self, vars: &VarSet) -> Self {
        self.with(Update::Forget(vars))
    }

    pub(crate) fn project(&self, vars: &VarSet) -> Self {
        self.domain.make(Make::Project(self.slot(), vars))
    }

    fn ask(&self, question: Question<'_, S::Value>) -> bool {
        self.domain.run(&question, |it| it.ask(self.slot(), &question))
    }

    pub(crate) fn is_bottom(&self) -> bool {
        self.ask(Question::IsBottom)
    }

    pub(crate) fn leq(&self, other: &Self) -> bool {
        self.ask(Question::Leq(other.slot()))
    }

    pub(crate) fn equivalent(&self, other: &Self) -> bool {
        self.ask(Question::Equivalent(other.slot()))
    }

    pub(crate) fn contains(&self, state: &Env<S::Value>) -> bool {
        self.ask(Question::Contains(state))
    }

    pub(crate) fn entails(&self, constraint: &Constraint) -> bool {
        self.ask(Question::Entails(constraint))
    }

    pub(crate) fn constraints(&self) -> Vec<Constraint> {
        self.domain.run(&format_args!("Constraints"), |it| it.constraints(self.slot()))
    }

    pub(crate) fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        self.domain.run(&Prefixed("Bounds", expr), |it| it.bounds(self.slot(), expr))
    }

    pub(crate) fn vars(&self) -> VarSet {
        self.domain.run(&format_args!("Vars"), |it| it.vars(self.slot()))
    }

    /// Says that it lacks `state`, and why if it can.
    pub(crate) fn lacks(&self, state: &Env<S::Value>) -> String {
        match self.domain.operations.objection(self.slot, state) {
            Some(constraint) => format!("lacks {state:?}, in which `{constraint}` fails"),
            None => format!("lacks {state:?}"),
        }
    }
}

struct Prefixed<'a>(&'static str, &'a dyn Debug);

impl Debug for Prefixed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(self.0).field(self.1).finish()
    }
}

impl<S: Concrete + Debug> Clone for Value<'_, S> {
    fn clone(&self) -> Self {
        self.domain.make(Make::Clone(self.slot()))
    }
}

impl<S: Concrete> Drop for Value<'_, S> {
    fn drop(&mut self) {
        self.domain.operations.free(self.slot);
    }
}

impl<S: Concrete> Debug for Value<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.domain.operations.show(self.slot, f)
    }
}
