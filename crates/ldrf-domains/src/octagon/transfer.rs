//! Guards and assignments.

use std::sync::Arc;

use ldrf_core::{Constraint, LinExpr, Number, Relation, Var};
use smallvec::SmallVec;

use super::block::{Origin, UNBOUNDED, Vars};
use super::cells::Empty;
use super::lane::Lane;
use super::limit::{Limit, Literal, SumLimit, quotient};
use super::partition::{MAX_BLOCK, Partition, Relations};
use super::sum::{MAX_RELATED_TERMS, Sum};

type SumLimits = SmallVec<[SumLimit; 8]>;

fn require(condition: bool) -> Result<(), Empty> {
    if condition { Ok(()) } else { Err(Empty) }
}

fn is_integral(sum: &Sum) -> bool {
    sum.terms.iter().all(|(literal, _)| literal.var.is_integer())
}

/// The least distance between two values of a sum of integer variables, or 0 if it has no terms.
fn spacing(sum: &Sum) -> Number {
    match &sum.terms[..] {
        [(_, weight)] => weight.clone(),
        terms => terms.iter().fold(Number::ZERO, |gcd, (_, weight)| gcd.gcd(weight)),
    }
}

impl Partition {
    /// Adds `literal <= bound`.
    pub(super) fn add_bound(&mut self, literal: Literal, bound: Limit) -> Result<(), Empty> {
        let bound = if literal.var.is_integer() { bound.floor() } else { bound };
        match self.origin(literal.var) {
            Origin::Range(range) if bound < range[literal.side()] => {
                require(!(&bound + &range[(!literal).side()]).is_negative())?;
                let mut range = range.clone();
                range[literal.side()] = bound;
                self.set_range(literal.var, range);
                Ok(())
            }
            Origin::Block(block) if bound < block.bound(block.index(literal)) => {
                require(!(&bound + &block.bound(block.index(!literal))).is_negative())?;
                let sum = SumLimit::unary(literal, bound);
                self.update_block(block.vars()[0], Relations::MayVanish, |block| block.add(&sum))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn add(&mut self, sum: &SumLimit) -> Result<(), Empty> {
        let SumLimit { first, second, limit } = sum;
        if first == second {
            return self.add_bound(*first, limit.half());
        }
        if self.limit(*first, *second) <= *limit {
            return Ok(());
        }
        require(!(limit + &self.limit(!*first, !*second)).is_negative())?;
        if let Some(block) = self.block_of(first.var).filter(|block| block.contains(second.var)) {
            return self
                .update_block(block.vars()[0], Relations::MayVanish, |block| block.add(sum));
        }
        let vars = self.with_relatives([first.var, second.var]);
        if vars.len() > MAX_BLOCK {
            self.exceeded_budget = true;
            self.add_bound(*first, limit + &self.bound(!*second))?;
            return self.add_bound(*second, limit + &self.bound(!*first));
        }
        let mut block = self.gather(&vars);
        block.add(sum)?;
        self.store(Arc::new(block));
        Ok(())
    }

    /// Adds constraints that belong together, with one closure if that is cheaper.
    pub(super) fn add_all(&mut self, sums: &[SumLimit]) -> Result<(), Empty> {
        let is_new = |sum: &&SumLimit| sum.limit < self.limit(sum.first, sum.second);
        let sums: SumLimits = sums.iter().filter(is_new).cloned().collect();
        if sums.iter().filter(|sum| sum.first != sum.second).count() > 2 {
            let vars =
                self.with_relatives(sums.iter().flat_map(|sum| [sum.first.var, sum.second.var]));
            if vars.len() <= MAX_BLOCK {
                let mut block = self.gather(&vars);
                block.add_all(&sums)?;
                self.store(Arc::new(block));
                return Ok(());
            }
        }
        sums.iter().try_for_each(|sum| self.add(sum))
    }

    pub(super) fn assume(&mut self, constraint: &Constraint) -> Result<(), Empty> {
        let sum = self.sum_of(constraint.expr());
        if sum.terms.is_empty() {
            let rest = Constraint::new(sum.constant.into(), constraint.relation());
            return require(rest.as_constant() == Some(true));
        }
        match constraint.relation() {
            Relation::Le => self.assume_at_most_zero(sum),
            Relation::Lt => self.assume_negative(sum),
            Relation::Eq => {
                let negated = sum.negated();
                self.assume_at_most_zero(sum)?;
                self.assume_at_most_zero(negated)
            }
            // An octagon has no holes, so only an end can be cut off.
            Relation::Ne => [sum.negated(), sum].into_iter().try_for_each(|side| {
                if self.upper(&side).is_zero() { self.assume_negative(side) } else { Ok(()) }
            }),
        }
    }

    fn assume_negative(&mut self, mut sum: Sum) -> Result<(), Empty> {
        if is_integral(&sum) {
            let spacing = spacing(&sum);
            sum.constant = (quotient(&sum.constant, &spacing).floor() + Number::ONE) * spacing;
            return self.assume_at_most_zero(sum);
        }
        // Limits are never strict: the border stays, unless nothing else does.
        let negated = sum.negated();
        self.assume_at_most_zero(sum)?;
        require(self.upper(&negated) > Limit::ZERO)
    }

    fn assume_at_most_zero(&mut self, mut sum: Sum) -> Result<(), Empty> {
        if let [(literal, weight)] = &sum.terms[..] {
            return self.add_bound(*literal, Limit::Finite(quotient(&-&sum.constant, weight)));
        }
        if let Some(octagonal) = sum.as_sum_limit() {
            return self.add(&octagonal);
        }
        if is_integral(&sum) {
            let spacing = spacing(&sum);
            sum.constant = quotient(&sum.constant, &spacing).ceil() * spacing;
        }
        if self.upper(&sum) <= Limit::ZERO {
            return Ok(());
        }
        let slack = sum.negated();
        require(!self.upper(&slack).is_negative())?;
        if sum.terms.len() > MAX_RELATED_TERMS {
            self.exceeded_budget = true;
            return self.bound_each_term(&slack);
        }
        // As the slack is not negative, anything is at most itself plus the slack.
        let mut derived = SumLimits::new();
        for (position, (first, weight)) in sum.terms.iter().enumerate() {
            let bound = self.upper(&slack.clone().plus(*first, weight));
            derived.push(SumLimit::unary(*first, bound.map(|bound| quotient(bound, weight))));
            for (second, other) in &sum.terms[..position] {
                let shared = weight.min(other);
                let limit = self.upper(&slack.clone().plus(*first, shared).plus(*second, shared));
                derived.push(SumLimit::binary(*first, *second, limit.map(|l| quotient(l, shared))));
            }
        }
        self.add_all(&derived)
    }

    /// Bounds each term of `-slack <= 0` by what the bounds of the others leave, in linear time.
    fn bound_each_term(&mut self, slack: &Sum) -> Result<(), Empty> {
        let uppers: Vec<Limit> = slack.terms.iter().map(|term| self.upper_of_term(term)).collect();
        let unbounded = uppers.iter().filter(|upper| !upper.is_finite()).count();
        let total =
            uppers.iter().filter_map(Limit::finite).fold(slack.constant.clone(), |a, b| a + b);
        for ((literal, weight), upper) in slack.terms.iter().zip(&uppers) {
            if unbounded == usize::from(!upper.is_finite()) {
                let others = &total - upper.finite().unwrap_or(&Number::ZERO);
                self.add_bound(!*literal, Limit::Finite(quotient(&others, weight)))?;
            }
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, target: Var, value: &LinExpr) -> Result<(), Empty> {
        let sum = self.sum_of(value);
        let needs_no_rounding =
            !target.is_integer() || (is_integral(&sum) && sum.constant.is_integer());
        match &sum.terms[..] {
            [] if needs_no_rounding => {
                self.isolate(target, [sum.constant.clone(), -sum.constant].map(Limit::Finite));
                Ok(())
            }
            [(source, weight)] if needs_no_rounding && *weight == Number::ONE => {
                self.assign_shifted(target, *source, &sum)
            }
            _ => self.assign_linear(target, &sum),
        }
    }

    /// `target := value`, which is `source` plus a constant.
    fn assign_shifted(&mut self, target: Var, source: Literal, value: &Sum) -> Result<(), Empty> {
        let offset = &value.constant;
        match self.origin(source.var) {
            Origin::Block(block) if block.contains(target) => {
                let relations =
                    if source.var == target { Relations::Remain } else { Relations::MayVanish };
                self.update_block(block.vars()[0], relations, |block| {
                    block.copy(target, source, offset)
                })
            }
            Origin::Range(range) if source.var == target => {
                let upper = range[source.side()].map(|bound| bound + offset);
                let lower = range[(!source).side()].map(|bound| bound - offset);
                self.set_range(target, [upper, lower]);
                Ok(())
            }
            Origin::Block(block) if block.vars().len() == MAX_BLOCK => {
                self.assign_linear(target, value)
            }
            _ => {
                self.isolate(target, UNBOUNDED);
                let mut block = self.gather(&self.with_relatives([target, source.var]));
                block.copy(target, source, offset)?;
                self.store(Arc::new(block));
                Ok(())
            }
        }
    }

    /// Bounds the new value, and its sum with each variable of `value` and with each that the old
    /// value, if it is read, is related to. Closure finds the relations to all others.
    fn assign_linear(&mut self, target: Var, value: &Sum) -> Result<(), Empty> {
        let mut partners = Vars::new();
        if value.terms.len() <= MAX_RELATED_TERMS {
            partners.extend(value.terms.iter().map(|(literal, _)| literal.var));
            if partners.contains(&target) {
                partners.extend(self.with_relatives([target]));
                partners.sort_unstable();
                partners.dedup();
                partners.retain(|var| *var != target);
            }
        } else {
            // Of a term without bounds, only the relation tells anything.
            let vars = value.terms.iter().map(|(literal, _)| literal.var);
            let unbounded =
                vars.filter(|var| *var != target && !self.range(*var).iter().all(Limit::is_finite));
            partners.extend(unbounded.take(MAX_RELATED_TERMS));
            self.exceeded_budget = true;
        }
        let mut derived = SumLimits::new();
        for (literal, value) in Literal::both(target).into_iter().zip([value, &value.negated()]) {
            let bound = self.upper(value);
            for partner in partners.iter().flat_map(|var| Literal::both(*var)) {
                let limit = self.upper(&value.clone().plus(partner, &Number::ONE));
                if limit < &bound + &self.bound(partner) {
                    derived.push(SumLimit::binary(literal, partner, limit));
                }
            }
            derived.insert(0, SumLimit::unary(literal, bound));
        }
        self.isolate(target, UNBOUNDED);
        self.add_all(&derived)
    }
}
