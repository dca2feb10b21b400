//! Linear expressions as sums of literals, and their upper bounds in an octagon.

use std::cmp::{Ordering, Reverse};

use ldrf_core::{LinExpr, Number};
use smallvec::SmallVec;

use super::limit::{Limit, Literal, SumLimit, quotient};
use super::partition::Partition;

/// The most terms among which relations are looked for, because that takes quadratic time.
pub(super) const MAX_RELATED_TERMS: usize = 12;

/// Literals of distinct variables with positive weights, plus a constant.
#[derive(Clone, Debug)]
pub(super) struct Sum {
    pub(super) terms: SmallVec<[(Literal, Number); 3]>,
    pub(super) constant: Number,
}

impl Sum {
    pub(super) fn of(expr: &LinExpr) -> Self {
        let term = |(var, factor): &(_, Number)| (Literal::of_term(*var, factor), factor.abs());
        Self { terms: expr.terms().iter().map(term).collect(), constant: expr.constant().clone() }
    }

    pub(super) fn negated(&self) -> Self {
        let terms = self.terms.iter().map(|(literal, weight)| (!*literal, weight.clone()));
        Self { terms: terms.collect(), constant: -&self.constant }
    }

    /// `self + weight * literal`, for a positive weight.
    pub(super) fn plus(mut self, literal: Literal, weight: &Number) -> Self {
        match self.terms.iter().position(|(other, _)| other.var == literal.var) {
            None => self.terms.push((literal, weight.clone())),
            Some(at) if self.terms[at].0 == literal => self.terms[at].1 += weight,
            Some(at) => match &self.terms[at].1 - weight {
                rest if rest.is_zero() => _ = self.terms.remove(at),
                rest if rest.is_negative() => self.terms[at] = (literal, -rest),
                rest => self.terms[at].1 = rest,
            },
        }
        self
    }

    /// The constraint `self <= 0`, if it is octagonal.
    pub(super) fn as_sum_limit(&self) -> Option<SumLimit> {
        let limit = |weight| Limit::Finite(quotient(&-&self.constant, weight));
        match &self.terms[..] {
            [(literal, weight)] => Some(SumLimit::unary(*literal, limit(weight))),
            [(first, weight), (second, other)] if weight == other => {
                Some(SumLimit::binary(*first, *second, limit(weight)))
            }
            _ => None,
        }
    }
}

fn scaled(limit: Limit, weight: &Number) -> Limit {
    if *weight == Number::ONE { limit } else { limit.map(|limit| limit * weight) }
}

impl Partition {
    /// `expr`, with each variable that has only one value replaced by it.
    pub(super) fn sum_of(&self, expr: &LinExpr) -> Sum {
        let mut sum = Sum { terms: SmallVec::new(), constant: expr.constant().clone() };
        for (var, factor) in expr.terms() {
            match self.constant(*var) {
                Some(value) => sum.constant += factor * value,
                None => sum.terms.push((Literal::of_term(*var, factor), factor.abs())),
            }
        }
        sum
    }

    /// The upper bound of one term, from the bound of its literal.
    pub(super) fn upper_of_term(&self, (literal, weight): &(Literal, Number)) -> Limit {
        scaled(self.bound(*literal), weight)
    }

    /// An upper bound. With one or two terms it is the least one over the rationals.
    pub(super) fn upper(&self, sum: &Sum) -> Limit {
        let constant = Limit::Finite(sum.constant.clone());
        match &sum.terms[..] {
            [(first, weight), (second, other)] => {
                let both = &constant + &scaled(self.limit(*first, *second), weight.min(other));
                match weight.cmp(other) {
                    Ordering::Equal => both,
                    Ordering::Greater => &both + &scaled(self.bound(*first), &(weight - other)),
                    Ordering::Less => &both + &scaled(self.bound(*second), &(other - weight)),
                }
            }
            terms if (3..=MAX_RELATED_TERMS).contains(&terms.len()) => {
                &constant + &self.upper_by_pairs(terms)
            }
            terms => terms.iter().fold(constant, |total, term| &total + &self.upper_of_term(term)),
        }
    }

    /// Pairs terms greedily: first those without bounds, then those whose relation gains most.
    fn upper_by_pairs(&self, terms: &[(Literal, Number)]) -> Limit {
        let bounds: SmallVec<[Limit; 4]> = terms.iter().map(|term| self.bound(term.0)).collect();
        let mut pairs = SmallVec::<[_; 4]>::new();
        for (i, (first, _)) in terms.iter().enumerate() {
            let Some(block) = self.block_of(first.var) else { continue };
            for (j, (second, _)) in terms[..i].iter().enumerate() {
                if block.contains(second.var)
                    && let limit = block.cells.at(block.index(*first), block.index(*second))
                    && limit < &bounds[i] + &bounds[j]
                    && let Limit::Finite(limit) = limit
                {
                    let finite = [i, j].into_iter().filter_map(|k| bounds[k].finite());
                    let gain = finite.clone().fold(-&limit, |gain, bound| gain + bound);
                    pairs.push(((finite.count(), Reverse(gain)), i, j, limit));
                }
            }
        }
        pairs.sort_unstable();
        let mut weights: SmallVec<[Number; 4]> = terms.iter().map(|term| term.1.clone()).collect();
        let mut total = Number::ZERO;
        for (_, i, j, limit) in pairs {
            let shared = (&weights[i]).min(&weights[j]).clone();
            total += limit * &shared;
            weights[i] -= &shared;
            weights[j] -= &shared;
        }
        let rest = bounds.into_iter().zip(&weights).filter(|(_, weight)| !weight.is_zero());
        rest.fold(Limit::Finite(total), |total, (bound, weight)| &total + &scaled(bound, weight))
    }
}
