//! Values and conditions.

use ldrf_core::{self as core, BinOp, Comparison, Overflow};

use super::Emitter;
use super::term::{Term, hull};
use crate::ir::{Cond, Content, Expr, Int, ObjectId, Reg, Storage};
use crate::passes::graph::Node;
use crate::passes::pointers::{FIRST_ADDRESS, Others, PointsTo, Target};

/// A term of more nodes goes into a temporary, and so does a condition, to keep steps shallow.
const SIZE: u16 = 200;
const ADDRESS: &str = "the number of an address";

impl Emitter<'_, '_> {
    /// The value of `expr`. Its variables are read by the step that uses it.
    pub(super) fn value(&mut self, expr: &Expr) -> Term {
        if let Some(term) = self.ahead.get(&std::ptr::from_ref(expr)) {
            return term.clone();
        }
        let word = self.cells.module.word;
        let term = match expr {
            Expr::Const(value) => Term::constant(*value),
            Expr::Reg(reg) => {
                let range = self.cells.module.int_of(self.code().sort(*reg)).range();
                match self.register(*reg) {
                    Some(var) => Term::variable(var, range),
                    None => self.unknown(range, ""),
                }
            }
            Expr::Address(object) => Term::constant(self.symbols.address(*object, 0)),
            Expr::Load(access) => self.load(access),
            Expr::Old => self.old.clone().unwrap_or_else(|| Term::unknown(word.range())),
            Expr::Input(range) => Term::input(**range),
            Expr::Unknown(unknown) => {
                unknown.operands.iter().for_each(|operand| self.discard(operand));
                self.unknown(unknown.range, unknown.note.clone())
            }
            Expr::Binary(op, int, overflow, operands) => {
                let [left, right] = operands.each_ref().map(|operand| self.observed(operand, *int));
                left.apply(*op, *int, *overflow, right)
            }
            Expr::Convert(from, to, value) if to.bits < word.bits => {
                self.observed(value, *from).cast(*to, Overflow::Wrap)
            }
            Expr::Convert(from, _, value) if from.bits == word.bits && self.is_address(value) => {
                self.value(value)
            }
            Expr::Convert(_, to, value) => self.value(value).cast(*to, Overflow::Wrap),
            Expr::Step(..) | Expr::Index(..) => self.address_value(expr),
            Expr::Difference(scale, operands) => self.difference(*scale, operands),
            Expr::Truth(cond) => self.choose(cond, |_, holds| Term::constant(holds.into())),
            Expr::Choice(cond, operands) => {
                self.choose(cond, |this, holds| this.value(&operands[usize::from(!holds)]))
            }
            Expr::Then(operands) => {
                self.discard(&operands[0]);
                self.value(&operands[1])
            }
            Expr::Either(reg, now) => {
                match self.register(*reg).filter(|_| self.peeks.contains(reg)) {
                    Some(early) => {
                        let range = self.cells.module.int_of(self.code().sort(*reg)).range();
                        self.merge([true, false], |this, is_now| {
                            if is_now { this.value(now) } else { Term::variable(early, range) }
                        })
                    }
                    None => self.value(now),
                }
            }
        };
        self.bounded(term)
    }

    /// Whether `expr` is null or a made-up address, and so not negative.
    pub(super) fn is_address(&self, expr: &Expr) -> bool {
        let set = self.cells.pointers.value(expr);
        set.may_be_object() && !set.others.is_open() && !set.others.any_of(Others::SMALL)
    }

    pub(super) fn bounded(&mut self, term: Term) -> Term {
        if term.size > SIZE { self.snapshot(term) } else { term }
    }

    /// The value of an operand of type `int` whose bits matter.
    fn observed(&mut self, expr: &Expr, int: Int) -> Term {
        if int.bits < self.cells.module.word.bits
            || !self.cells.pointers.value(expr).may_be_object()
        {
            return self.value(expr);
        }
        self.discard(expr);
        self.unknown(int.range(), ADDRESS)
    }

    /// Makes the loads in `expr`, whose value is not needed.
    pub(super) fn discard(&mut self, expr: &Expr) {
        match expr {
            _ if self.ahead.contains_key(&std::ptr::from_ref(expr)) => {}
            Expr::Load(access) if !self.cells.may_read_value(access) => drop(self.load(access)),
            Expr::Load(_) | Expr::Old => {
                let term = self.value(expr);
                self.read_only(term);
            }
            Expr::Either(_, now) => self.discard(now),
            Expr::Truth(cond)
                if matches!(**cond, Cond::And(_) | Cond::Or(_)) && !expr.is_repeatable() =>
            {
                drop(self.value(expr))
            }
            Expr::Choice(cond, operands) if !expr.is_repeatable() => {
                self.either(cond, |this, holds| this.discard(&operands[usize::from(!holds)]));
            }
            _ => expr.for_each_operand(&mut |operand| self.discard(operand)),
        }
    }

    /// Reads the variables of `term`.
    pub(super) fn read_only(&mut self, term: Term) {
        if term.as_constant().is_none() && !term.is_unknown() {
            let sink = self.sink.unwrap_or_else(|| self.temporary());
            self.sink = Some(sink);
            self.assign(sink, term.expr);
        }
    }

    /// The value that `path` gives in any of `cases`.
    pub(super) fn merge<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut path: impl FnMut(&mut Self, T) -> Term,
    ) -> Term {
        let (result, mut range) = (self.temporary(), None);
        self.any_of(cases, |this, case| {
            let term = path(this, case);
            range = Some(range.map_or(term.range, |range| hull(range, term.range)));
            this.assign(result, term.expr);
        });
        Term::variable(result, range.unwrap_or_default())
    }

    fn choose(&mut self, cond: &Cond, mut arm: impl FnMut(&mut Self, bool) -> Term) -> Term {
        let (result, mut range) = (self.temporary(), None);
        self.either(cond, |this, holds| {
            let term = arm(this, holds);
            range = Some(range.map_or(term.range, |range| hull(range, term.range)));
            this.assign(result, term.expr);
        });
        Term::variable(result, range.unwrap_or_default())
    }

    fn either(&mut self, cond: &Cond, mut arm: impl FnMut(&mut Self, bool)) {
        let [yes, no, end] = [(); 3].map(|()| self.node());
        self.branch(cond, Some(yes), Some(no));
        for (start, holds) in [(yes, true), (no, false)] {
            self.here = start;
            arm(self, holds);
            self.arrive(end);
        }
    }

    /// Goes on at `yes` if `cond` holds, and else at `no`.
    pub(super) fn branch(&mut self, cond: &Cond, yes: Option<Node>, no: Option<Node>) {
        match cond {
            Cond::And(parts) | Cond::Or(parts) if !self.is_one_step(cond) => {
                let undecided = self.node();
                match cond {
                    Cond::And(_) => self.branch(&parts[0], Some(undecided), no),
                    _ => self.branch(&parts[0], yes, Some(undecided)),
                }
                self.here = undecided;
                self.branch(&parts[1], yes, no);
            }
            _ => {
                let (cond, start) = (self.condition(cond), self.here);
                for (target, cond) in [(yes, cond.clone()), (no, !cond)] {
                    if let Some(target) = target {
                        self.here = start;
                        let first = self.symbols.graph.nodes;
                        self.assume(cond);
                        self.end_at(target, first);
                    }
                }
            }
        }
    }

    /// `cond` must be a comparison, or be one step.
    pub(super) fn condition(&mut self, cond: &Cond) -> core::Cond {
        match cond {
            Cond::Const(holds) => (*holds).into(),
            Cond::Compare(comparison, int, operands) => {
                self.evaluate_ahead(&operands.each_ref());
                self.compare(*comparison, *int, operands)
            }
            Cond::And(parts) => match (self.condition(&parts[0]), self.condition(&parts[1])) {
                (never @ core::Cond::Const(false), _) => never,
                (core::Cond::Const(true), only) | (only, core::Cond::Const(true)) => only,
                (first, second) => first.and(second),
            },
            Cond::Or(parts) => match (self.condition(&parts[0]), self.condition(&parts[1])) {
                (always @ core::Cond::Const(true), _) => always,
                (core::Cond::Const(false), only) | (only, core::Cond::Const(false)) => only,
                (first, second) => first.or(second),
            },
        }
    }

    /// How far the made-up numbers of two values compare as the real ones do.
    pub(super) fn comparability(
        &self,
        comparison: Comparison,
        int: Int,
        operands: &[Expr; 2],
    ) -> Comparability {
        let (word, objects) = (self.cells.module.word, &self.cells.census.objects);
        let [left, right] = operands.each_ref().map(|operand| self.cells.pointers.value(operand));
        if int.bits < word.bits
            || !left.may_be_object() && !right.may_be_object()
            || self.is_within_one(left, right)
        {
            return Comparability::Exact;
        }
        let is_small = |expr: &Expr| {
            expr.as_const().is_some_and(|value| word.wrap(value).abs() < FIRST_ADDRESS)
        };
        let mixes = |made_up: PointsTo<'_>, real: PointsTo<'_>| {
            made_up.may_be_object() && real.others.is_open()
        };
        let is_ambiguous = |object: ObjectId, other: PointsTo<'_>| {
            let is_many = !objects[object.index()].is_single;
            other.targets().any(|it| {
                if it.object == object { is_many } else { !self.symbols.has_room(object) }
            })
        };
        match comparison {
            Comparison::Eq | Comparison::Ne if operands.iter().any(is_small) => {
                Comparability::Exact
            }
            Comparison::Eq | Comparison::Ne
                if !mixes(left, right)
                    && !mixes(right, left)
                    && !self.may_coincide(int, left, right) =>
            {
                let pairs = [(left, right), (right, left)];
                match pairs
                    .iter()
                    .any(|(one, other)| one.targets().any(|it| is_ambiguous(it.object, *other)))
                {
                    true => Comparability::WhereDifferent,
                    false => Comparability::Exact,
                }
            }
            _ => Comparability::Not,
        }
    }

    /// Whether two values may be equal although they lead to different objects.
    fn may_coincide(&self, int: Int, left: PointsTo<'_>, right: PointsTo<'_>) -> bool {
        let module = self.cells.module;
        let coincide = |first: Target, second: Target| {
            let (one, other) = (&module[first.object], &module[second.object]);
            let is_past_the_end = first.stride == 0 && one.size == Some(first.offset);
            // A pointer to what has been freed has no value, but a number that was made of it does.
            let is_reused = one.storage == Storage::Heap
                && other.storage == Storage::Heap
                && self.symbols.freed.contains(&first.object)
                && (!int.is_signed || other.is_moved);
            let is_literal = [one, other].iter().all(|it| matches!(it.content, Content::Text(_)));
            first.object != second.object
                && (is_reused || is_literal || is_past_the_end && second.offset == 0)
        };
        left.targets().any(|first| {
            right.targets().any(|second| coincide(first, second) || coincide(second, first))
        })
    }

    fn is_within_one(&self, left: PointsTo<'_>, right: PointsTo<'_>) -> bool {
        left.only_object().is_some_and(|it| {
            right.only_object() == Some(it) && self.cells.census.objects[it.index()].is_single
        })
    }

    fn compare(&mut self, comparison: Comparison, int: Int, operands: &[Expr; 2]) -> core::Cond {
        const NOTE: &str = "a comparison of addresses";
        let comparability = self.comparability(comparison, int, operands);
        if comparability == Comparability::Not {
            operands.iter().for_each(|operand| self.discard(operand));
            return self.unsure(NOTE);
        }
        let [left, right] = operands.each_ref().map(|operand| self.value(operand));
        if comparability == Comparability::Exact {
            return left.compare(comparison, right);
        }
        let left = self.steady(left);
        let is_same = left.clone().compare(Comparison::Eq, Term::constant(0)).or(self.unsure(NOTE));
        let is_equal = left.compare(Comparison::Eq, right).and(is_same);
        if comparison == Comparison::Eq { is_equal } else { !is_equal }
    }

    fn difference(&mut self, scale: i64, operands: &[Expr; 2]) -> Term {
        let word = self.cells.module.word;
        let [left, right] = operands.each_ref().map(|operand| self.cells.pointers.value(operand));
        let is_real = !left.may_be_object() && !right.may_be_object();
        // It is undefined unless both are in the same one of many.
        if !is_real && (left.only_object().is_none() || left.only_object() != right.only_object()) {
            operands.iter().for_each(|operand| self.discard(operand));
            return self.unknown(word.range(), "the distance between two addresses");
        }
        let [left, right] = operands.each_ref().map(|operand| self.value(operand));
        let bytes = left.exact(BinOp::Sub, right).cast(word, Overflow::Wrap);
        bytes.apply(BinOp::Div, word, Overflow::Wrap, Term::constant(scale.into()))
    }

    /// Sets a register, or only makes the loads if nothing depends on it.
    pub(super) fn set_to(&mut self, reg: Reg, value: &Expr) {
        match self.register(reg) {
            Some(var) => {
                let term = self.value(value);
                self.assign(var, term.expr);
            }
            None => self.discard(value),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comparability {
    Exact,
    /// Equal numbers may be the addresses of different objects.
    WhereDifferent,
    Not,
}
