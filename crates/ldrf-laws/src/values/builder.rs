//! The operations with which a history builds a value, typed or not.

use ldrf_core::{Mix, Thresholds, Transfer, VarSet};

use super::Tested;
use crate::erased::{Update, Value};

pub(super) trait Builder<S>: Clone {
    fn apply(&mut self, statement: &S);
    fn join(&mut self, other: &Self);
    fn meet(&mut self, other: &Self);
    fn widen(&mut self, newer: &Self);
    fn forget(&mut self, vars: &VarSet);
    fn is_bottom(&self) -> bool;
}

#[derive(Clone)]
pub(super) struct Typed<D>(pub(super) D);

impl<D: Transfer<S> + Mix, S> Builder<S> for Typed<D> {
    fn apply(&mut self, statement: &S) {
        self.0.apply(statement);
    }

    fn join(&mut self, other: &Self) {
        self.0.join(&other.0);
    }

    fn meet(&mut self, other: &Self) {
        self.0.meet(&other.0);
    }

    fn widen(&mut self, newer: &Self) {
        self.0.widen(&newer.0, &Thresholds::NONE);
    }

    fn forget(&mut self, vars: &VarSet) {
        self.0.forget(vars);
    }

    fn is_bottom(&self) -> bool {
        self.0.is_bottom()
    }
}

impl<S: Tested> Builder<S> for Value<'_, S> {
    fn apply(&mut self, statement: &S) {
        self.update(Update::Apply(statement));
    }

    fn join(&mut self, other: &Self) {
        self.join_in_place(other);
    }

    fn meet(&mut self, other: &Self) {
        self.update(Update::Meet(other.slot()));
    }

    fn widen(&mut self, newer: &Self) {
        self.update(Update::Widen(newer.slot(), &Thresholds::NONE));
    }

    fn forget(&mut self, vars: &VarSet) {
        self.update(Update::Forget(vars));
    }

    fn is_bottom(&self) -> bool {
        Value::is_bottom(self)
    }
}
