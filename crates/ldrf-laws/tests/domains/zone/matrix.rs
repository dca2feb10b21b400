//! A matrix of bounds on differences, over a sparse set of variables.

use std::borrow::Cow;

use ldrf_core::{IntType, Number, Var};

use super::bug::Bug;

/// An upper bound. Of two with one value, the strict one is less.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Limit {
    At { value: Number, is_reached: bool },
    None,
}

impl Limit {
    pub(super) fn at_most(value: Number) -> Self {
        Self::At { value, is_reached: true }
    }

    pub(super) fn value(&self) -> Option<&Number> {
        if let Self::At { value, .. } = self { Some(value) } else { None }
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        let (Self::At { value: a, is_reached: p }, Self::At { value: b, is_reached: q }) =
            (self, other)
        else {
            return Self::None;
        };
        let wraps = Bug::SumsWrapAt64Bits.is_planted() && a.is_integer() && b.is_integer();
        let value = if wraps { IntType::signed(64).wrap(&(a + b)) } else { a + b };
        Self::At { value, is_reached: *p && *q }
    }

    pub(super) fn times(&self, factor: &Number) -> Self {
        let Self::At { value, is_reached } = self else { return Self::None };
        Self::At { value: value * factor, is_reached: *is_reached }
    }

    pub(super) fn rounded(&self) -> Self {
        match self {
            Self::At { value, is_reached: true } => Self::at_most(value.floor()),
            Self::At { value, .. } => Self::at_most(value.ceil() - Number::ONE),
            Self::None => Self::None,
        }
    }
}

/// A variable, or with `None` the constant 0.
pub(super) type Term = Option<Var>;

#[derive(Clone)]
pub(super) struct Matrix {
    /// The first is 0.
    pub(super) terms: Vec<Term>,
    /// `rows[i][j]` bounds `terms[i] - terms[j]`.
    pub(super) rows: Vec<Vec<Limit>>,
    pub(super) is_closed: bool,
}

impl Matrix {
    pub(super) fn new() -> Self {
        Self { terms: vec![None], rows: vec![vec![Limit::at_most(Number::ZERO)]], is_closed: true }
    }

    pub(super) fn find(&self, term: Term) -> Option<usize> {
        let as_byte = |term: Term| term.map(|var| (var.index() as u8, var.sort()));
        match Bug::IndicesAreBytes.is_planted() {
            true => self.terms.iter().position(|it| as_byte(*it) == as_byte(term)),
            false => self.terms.iter().position(|it| *it == term),
        }
    }

    pub(super) fn place(&mut self, term: Term) -> usize {
        self.find(term).unwrap_or_else(|| {
            self.rows.iter_mut().for_each(|row| row.push(Limit::None));
            let mut row = vec![Limit::None; self.terms.len()];
            row.push(Limit::at_most(Number::ZERO));
            self.rows.push(row);
            self.terms.push(term);
            self.terms.len() - 1
        })
    }

    pub(super) fn get(&self, plus: Term, minus: Term) -> &Limit {
        self.find(plus).zip(self.find(minus)).map_or(&Limit::None, |(i, j)| &self.rows[i][j])
    }

    pub(super) fn tighten(&mut self, plus: Term, minus: Term, limit: Limit) {
        if limit < *self.get(plus, minus) {
            let (i, j) = (self.place(plus), self.place(minus));
            self.rows[i][j] = limit.min(self.rows[i][j].clone());
            self.is_closed = false;
        }
    }

    /// The finite bounds on differences of distinct terms.
    pub(super) fn entries(&self) -> Vec<(Term, Term, &Limit)> {
        let mut entries = Vec::new();
        for (&plus, row) in self.terms.iter().zip(&self.rows) {
            for (&minus, limit) in self.terms.iter().zip(row) {
                if plus != minus && limit.value().is_some() {
                    entries.push((plus, minus, limit));
                }
            }
        }
        entries
    }

    /// Replaces each finite bound.
    pub(super) fn replace(&mut self, mut new: impl FnMut(Term, Term, &Limit) -> Limit) {
        for (&plus, row) in self.terms.iter().zip(&mut self.rows) {
            for (&minus, limit) in self.terms.iter().zip(row) {
                if plus != minus && limit.value().is_some() {
                    *limit = new(plus, minus, limit);
                }
            }
        }
    }

    pub(super) fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        for at in (1..self.terms.len()).rev() {
            if !self.terms[at].is_some_and(&keep) {
                self.terms.remove(at);
                self.rows.remove(at);
                self.rows.iter_mut().for_each(|row| _ = row.remove(at));
            }
        }
    }

    /// With every bound as tight as the others imply, or `None` if there is no state.
    pub(super) fn closed(&self) -> Option<Cow<'_, Self>> {
        if self.is_closed {
            return Some(Cow::Borrowed(self));
        }
        let mut closed = self.clone();
        closed.shorten_paths()?;
        if closed.round() {
            closed.shorten_paths()?;
        }
        closed.is_closed = true;
        Some(Cow::Owned(closed))
    }

    fn shorten_paths(&mut self) -> Option<()> {
        let (size, zero) = (self.terms.len(), Limit::at_most(Number::ZERO));
        for k in 0..size {
            for i in (0..size).filter(|&i| i != k) {
                if self.rows[i][k].value().is_none() {
                    continue;
                }
                for j in (0..size).filter(|&j| j != k) {
                    let through = self.rows[i][k].plus(&self.rows[k][j]);
                    if i == j
                        && (through < zero
                            || through == zero && Bug::ZeroCyclesAreEmpty.is_planted())
                    {
                        return None;
                    }
                    if through < self.rows[i][j] {
                        self.rows[i][j] = through;
                    }
                }
            }
        }
        Some(())
    }

    /// Rounds the bounds between integers, and tells whether one changed.
    fn round(&mut self) -> bool {
        let mut has_changed = false;
        self.replace(|plus, minus, limit| {
            let are_integers =
                plus.is_none_or(Var::is_integer) && minus.is_none_or(Var::is_integer);
            let rounds = are_integers || Bug::RationalsAreRounded.is_planted();
            let rounded = if rounds { limit.rounded() } else { limit.clone() };
            has_changed |= rounded != *limit;
            rounded
        });
        has_changed
    }
}
