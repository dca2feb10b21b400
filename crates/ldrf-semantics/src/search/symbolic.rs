//! Statements that read symbols. A copy keeps the symbol, a comparison splits the state into the cases
//! that decide it, and anything else needs the symbol's value.

use std::cmp::Ordering;

use ldrf_core::{Bounds, Comparison, Cond, Expr, Nondet, Number, Stmt, Var};

use super::evaluate::{Value, leaves_a_choice};
use super::plan::for_each_part;
use super::small::accepts;
use super::symbols::{Case, Operand, SymbolId, Symbols};
use crate::choices::nearest;

/// What a statement comes to without a value for any symbol.
pub(super) enum Resolution {
    Copies(SymbolId),
    Decided(bool),
    /// The cases, which leave nothing out.
    Splits(Vec<Case>),
    Needs(SymbolId),
    /// Symbols have no say in it.
    Ordinary,
}

/// The range of `expr`, if it is one choice of this `origin` and no more.
pub(super) fn free_choice(expr: &Expr, origin: Nondet) -> Option<Bounds> {
    match expr {
        Expr::Nondet(it, bounds) if *it == origin && leaves_a_choice(bounds) => {
            Some(bounds.integers())
        }
        Expr::Cast(to, _, operand) => free_choice(operand, origin).filter(|range| fits(range, *to)),
        _ => None,
    }
}

fn fits(range: &Bounds, to: ldrf_core::IntType) -> bool {
    [range.infimum(), range.supremum()].iter().all(|end| end.is_some_and(|end| to.contains(end)))
}

pub(super) struct Resolver<'a, Load> {
    pub(super) symbols: &'a Symbols,
    pub(super) load: Load,
}

impl<'v, Load: Fn(Var) -> &'v Value> Resolver<'_, Load> {
    pub(super) fn resolve(&self, statement: &Stmt) -> Resolution {
        let (mut first, mut meets_unknown) = (None, false);
        for_each_part(statement, &mut |part| {
            first = first.or_else(|| self.symbol(part));
            meets_unknown |= match part {
                Expr::Var(var) => matches!((self.load)(*var), Value::Unknown(_)),
                Expr::Nondet(origin, _) => *origin != Nondet::Input,
                _ => false,
            };
        });
        match (statement, first) {
            (_, None) => Resolution::Ordinary,
            // The result is unknown whatever the symbol is.
            (Stmt::Assign(..), _) if meets_unknown => Resolution::Ordinary,
            (Stmt::Assign(_, value), Some(first)) => {
                self.symbol(value).map_or(Resolution::Needs(first), Resolution::Copies)
            }
            (Stmt::Assume(cond) | Stmt::Assert(_, cond, _), Some(first)) => {
                self.decide(cond).unwrap_or(Resolution::Needs(first))
            }
            (_, Some(first)) => Resolution::Needs(first),
        }
    }

    /// The symbol that `expr` is, unless only one value is left for it.
    fn symbol(&self, expr: &Expr) -> Option<SymbolId> {
        match expr {
            Expr::Var(var) => match (self.load)(*var) {
                Value::Symbol(id) => {
                    Some(*id).filter(|id| self.symbols.range(*id).as_point().is_none())
                }
                _ => None,
            },
            Expr::Cast(to, _, operand) => {
                self.symbol(operand).filter(|id| fits(self.symbols.range(*id), *to))
            }
            _ => None,
        }
    }

    fn known(&self, expr: &Expr) -> Option<Number> {
        let mut is_known = true;
        let value = expr.eval(&mut |var| {
            let value = match (self.load)(var) {
                Value::Known(value) => Some(value),
                Value::Symbol(id) => self.symbols.range(*id).as_point(),
                Value::Unknown(_) => None,
            };
            is_known &= value.is_some();
            value.cloned().unwrap_or_default()
        });
        value.filter(|_| is_known)
    }

    fn decide(&self, cond: &Cond) -> Option<Resolution> {
        let in_turn = |first, second, goes_on| match self.decide(first)? {
            Resolution::Decided(holds) if holds == goes_on => self.decide(second),
            other => Some(other),
        };
        match cond {
            Cond::Const(holds) => Some(Resolution::Decided(*holds)),
            Cond::And(first, second) => in_turn(first, second, true),
            Cond::Or(first, second) => in_turn(first, second, false),
            Cond::Compare(comparison, left, right) => {
                self.compare(*comparison, left, right).or_else(|| {
                    let mut needed = None;
                    for side in [left, right] {
                        side.for_each_part(&mut |part| {
                            needed = needed.or_else(|| self.symbol(part))
                        });
                    }
                    needed.map(Resolution::Needs)
                })
            }
            _ => None,
        }
    }

    fn compare(&self, comparison: Comparison, left: &Expr, right: &Expr) -> Option<Resolution> {
        let integer = |expr| self.known(expr).filter(Number::is_integer).map(Operand::Integer);
        let (comparison, symbol, other) = match (self.symbol(left), self.symbol(right)) {
            (Some(left), Some(right)) => (comparison, left, Operand::Symbol(right)),
            (Some(left), None) => (comparison, left, integer(right)?),
            (None, Some(right)) => (comparison.mirrored(), right, integer(left)?),
            (None, None) => {
                let holds = comparison.holds(&self.known(left)?, &self.known(right)?);
                return Some(Resolution::Decided(holds));
            }
        };
        let allowed = self.symbols.orderings(symbol, &other);
        let mut possible = vec![Ordering::Less, Ordering::Equal, Ordering::Greater];
        possible.retain(|ordering| allowed.contains(ordering));
        let alike = possible.chunk_by(|a, b| accepts(comparison, *a) == accepts(comparison, *b));
        let case = |run: &[Ordering]| Case {
            symbol,
            other: other.clone(),
            orderings: run[0]..=run[run.len() - 1],
        };
        let mut cases: Vec<Case> = alike.map(case).collect();
        match &other {
            _ if cases.len() == 1 => Some(Resolution::Decided(accepts(comparison, possible[0]))),
            Operand::Symbol(_) => {
                self.symbols.can_be_ordered().then_some(Resolution::Splits(cases))
            }
            // Small values first, as they make short executions.
            Operand::Integer(other) => {
                let least = nearest(self.symbols.range(symbol), Number::ZERO).cmp(other);
                cases
                    .sort_by_key(|it| (!it.orderings.contains(&least), it.orderings.end().is_lt()));
                Some(Resolution::Splits(cases))
            }
        }
    }
}
