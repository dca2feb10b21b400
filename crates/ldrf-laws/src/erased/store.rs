//! The real values of one domain.

use std::cell::{Ref, RefCell};
use std::fmt::{self, Debug};

use ldrf_core::{Bounds, Change, Constraint, LinExpr, Mix, Number, Numeric, Transfer, VarSet};
use ldrf_semantics::{Concrete, Env};

use super::{Make, NumericUpdate, Operations, Question, Slot, Update};

pub(crate) type Membership<D, V> = Box<dyn Fn(&D, &Env<V>) -> bool>;
type Abstraction<D, V> = Box<dyn Fn(&[Env<V>], &VarSet) -> D>;

/// What the user has told about `D`, whose variables hold a `V`.
pub(crate) struct Meaning<D, V> {
    pub(crate) contains: Membership<D, V>,
    pub(crate) abstraction: Option<Abstraction<D, V>>,
    pub(crate) numeric: Option<NumericTable<D, V>>,
}

impl<D, V> Meaning<D, V> {
    pub(crate) fn objection(&self, value: &D, state: &Env<V>) -> Option<Constraint> {
        let table = self.numeric.as_ref()?;
        (table.constraints)(value).into_iter().find(|constraint| !(table.holds)(constraint, state))
    }
}

/// The methods of [`Numeric`], for code that has no such bound.
pub(crate) struct NumericTable<D, V> {
    update: fn(&mut D, NumericUpdate<'_>),
    constraints: fn(&D) -> Vec<Constraint>,
    bounds: fn(&D, &LinExpr) -> Option<Bounds>,
    entails: fn(&D, &Constraint) -> bool,
    vars: fn(&D) -> VarSet,
    holds: fn(&Constraint, &Env<V>) -> bool,
}

impl<D: Numeric> NumericTable<D, Number> {
    pub(crate) fn new() -> Self {
        Self {
            update: |value, how| match how {
                NumericUpdate::FromConstraints(all) => *value = D::from_constraints(all),
                NumericUpdate::Convert => *value = value.convert(),
                NumericUpdate::Assume(constraint) => value.assume(constraint),
                NumericUpdate::AssumeAll(all) => value.assume_all(all),
                NumericUpdate::Assign(target, expr) => value.assign(target, expr),
                NumericUpdate::AssignParallel(pairs) => value.assign_parallel(pairs),
                NumericUpdate::AssignBackward(target, expr) => value.assign_backward(target, expr),
                NumericUpdate::Rename(pairs) => value.rename(pairs),
                NumericUpdate::Expand(original, copies) => value.expand(original, copies),
                NumericUpdate::Fold(summary, others) => value.fold(summary, others),
            },
            constraints: D::constraints,
            bounds: D::bounds,
            entails: D::entails,
            vars: D::vars,
            holds: crate::values::holds,
        }
    }
}

pub(crate) struct Store<'m, D, V> {
    meaning: &'m Meaning<D, V>,
    slots: RefCell<Vec<Option<D>>>,
}

impl<'m, D, V> Store<'m, D, V> {
    pub(crate) fn new(meaning: &'m Meaning<D, V>) -> Self {
        Self { meaning, slots: RefCell::new(Vec::new()) }
    }

    fn add(&self, value: D) -> Slot {
        let mut slots = self.slots.borrow_mut();
        let vacant = slots.iter().position(Option::is_none).unwrap_or(slots.len());
        if vacant == slots.len() {
            slots.push(None);
        }
        slots[vacant] = Some(value);
        Slot(vacant)
    }

    fn get(&self, slot: Slot) -> Ref<'_, D> {
        Ref::map(self.slots.borrow(), |slots| slots[slot.0].as_ref().expect("the slot is in use"))
    }

    /// Takes a value out of the store, so that it can change while others are read.
    fn lend(&self, slot: Slot) -> Loan<'_, D> {
        Loan { value: self.slots.borrow_mut()[slot.0].take(), slots: &self.slots, slot }
    }

    fn table(&self) -> &NumericTable<D, V> {
        self.meaning.numeric.as_ref().expect("only a numeric domain gets the numeric laws")
    }
}

/// It goes back even after a panic, or its slot would be given out twice.
struct Loan<'a, D> {
    value: Option<D>,
    slots: &'a RefCell<Vec<Option<D>>>,
    slot: Slot,
}

impl<D> Loan<'_, D> {
    fn value(&mut self) -> &mut D {
        self.value.as_mut().expect("the slot is in use")
    }
}

impl<D> Drop for Loan<'_, D> {
    fn drop(&mut self) {
        self.slots.borrow_mut()[self.slot.0] = self.value.take();
    }
}

impl<D: Transfer<S> + Mix + Debug, S: Concrete> Operations<S> for Store<'_, D, S::Value> {
    fn make(&self, how: &Make<'_, S::Value>) -> Slot {
        let value = match *how {
            Make::Top => D::top(),
            Make::Bottom => D::bottom(),
            Make::Clone(slot) => D::clone(&self.get(slot)),
            Make::Project(slot, vars) => self.get(slot).project(vars),
            Make::Mix(operands, regions) => {
                let slots = self.slots.borrow();
                let facts = operands.iter().filter_map(|slot| slots[slot.0].as_ref());
                D::mix(&Vec::from_iter(facts), regions)
            }
            Make::Abstraction(states, vars) => {
                self.meaning.abstraction.as_ref().map_or_else(D::top, |alpha| alpha(states, vars))
            }
        };
        self.add(value)
    }

    fn free(&self, slot: Slot) {
        self.slots.borrow_mut()[slot.0] = None;
    }

    fn update(&self, slot: Slot, how: &Update<'_, S>) {
        let mut loan = self.lend(slot);
        let value = loan.value();
        match *how {
            Update::Apply(statement) => value.apply(statement),
            Update::ApplyBackward(statement) => value.apply_backward(statement),
            Update::Initialize(var) => value.initialize(var),
            Update::Retain(vars) => value.retain(|var| vars.contains(var)),
            Update::Forget(vars) => value.forget(vars),
            Update::Meet(other) => value.meet(&self.get(other)),
            Update::Widen(newer, thresholds) => value.widen(&self.get(newer), thresholds),
            Update::Narrow(newer) => value.narrow(&self.get(newer)),
            Update::Numeric(how) => (self.table().update)(value, how),
        }
    }

    fn join(&self, slot: Slot, other: Slot) -> Change {
        let mut loan = self.lend(slot);
        loan.value().join(&self.get(other))
    }

    fn apply_by_cases(&self, slot: Slot, statement: &S) -> Vec<Slot> {
        let mut cases = Vec::new();
        self.get(slot).apply_by_cases(statement, &mut cases);
        cases.into_iter().map(|case| self.add(case)).collect()
    }

    fn ask(&self, slot: Slot, question: &Question<'_, S::Value>) -> bool {
        let value = self.get(slot);
        match *question {
            Question::IsBottom => value.is_bottom(),
            Question::Leq(other) => value.leq(&self.get(other)),
            Question::Equivalent(other) => value.equivalent(&self.get(other)),
            Question::Contains(state) => (self.meaning.contains)(&value, state),
            Question::Entails(constraint) => (self.table().entails)(&value, constraint),
        }
    }

    fn constraints(&self, slot: Slot) -> Vec<Constraint> {
        (self.table().constraints)(&self.get(slot))
    }

    fn bounds(&self, slot: Slot, expr: &LinExpr) -> Option<Bounds> {
        (self.table().bounds)(&self.get(slot), expr)
    }

    fn vars(&self, slot: Slot) -> VarSet {
        (self.table().vars)(&self.get(slot))
    }

    fn objection(&self, slot: Slot, state: &Env<S::Value>) -> Option<Constraint> {
        self.meaning.objection(&self.get(slot), state)
    }

    fn show(&self, slot: Slot, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get(slot).fmt(f)
    }
}
