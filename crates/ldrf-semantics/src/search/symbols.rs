//! Integers that were read but not yet chosen, and what comparisons have settled about them.
//!
//! That is a range for each, and an order between some. The ranges are kept tight, so every value in a
//! range is part of a solution.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use ldrf_core::{Bounds, EdgeId, Number};

use super::fingerprint::Fingerprint;
use crate::choices::nearest;

/// With more orders than this, one of the two symbols is chosen instead.
const MAX_ORDERS: usize = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SymbolId(u32);

/// What a symbol is compared with.
#[derive(Clone, Debug)]
pub(super) enum Operand {
    Symbol(SymbolId),
    Integer(Number),
}

/// One case of a split: `symbol` compares with `other` in one of these ways.
#[derive(Clone, Debug)]
pub(super) struct Case {
    pub(super) symbol: SymbolId,
    pub(super) other: Operand,
    pub(super) orderings: RangeInclusive<Ordering>,
}

#[derive(Clone)]
struct Symbol {
    range: Bounds,
    edge: EdgeId,
    /// The cells that hold it, and the orders that it is part of.
    references: u32,
    /// The least number that no other symbol in use had. It stands for the symbol in fingerprints, so
    /// that a loop which reads an input comes back to the same state.
    name: u32,
}

/// `lesser + gap <= greater`, where the gap is 0 or 1.
#[derive(Clone, Copy)]
struct Order {
    lesser: SymbolId,
    greater: SymbolId,
    gap: u8,
}

#[derive(Clone)]
enum Change {
    Created,
    Narrowed(SymbolId, Bounds),
    Ordered,
}

#[derive(Clone, Default)]
pub(super) struct Symbols {
    /// In the order of their creation.
    symbols: Vec<Symbol>,
    orders: Vec<Order>,
    /// One bit for each name.
    names_in_use: Vec<u64>,
    in_use: usize,
    changes: Vec<Change>,
    /// Of the ranges of the symbols in use, and of the orders.
    pub(super) fingerprint: Fingerprint,
}

impl Symbols {
    pub(super) fn are_in_use(&self) -> bool {
        self.in_use > 0
    }

    /// What creating, comparing or narrowing a symbol takes from the budget.
    pub(super) fn cost(&self) -> u64 {
        (6 + self.names_in_use.len() / 32 + self.orders.len() * (1 + self.orders.len() / 32)) as u64
    }

    pub(super) fn range(&self, id: SymbolId) -> &Bounds {
        &self.symbols[id.0 as usize].range
    }

    /// The edge that read it.
    pub(super) fn edge(&self, id: SymbolId) -> EdgeId {
        self.symbols[id.0 as usize].edge
    }

    pub(super) fn name(&self, id: SymbolId) -> u32 {
        self.symbols[id.0 as usize].name
    }

    pub(super) fn can_be_ordered(&self) -> bool {
        self.orders.len() < MAX_ORDERS
    }

    /// A new symbol, which must be [retained](Self::retain) before the next is made.
    pub(super) fn create(&mut self, edge: EdgeId, range: Bounds) -> SymbolId {
        let word =
            self.names_in_use.iter().position(|word| *word != u64::MAX).unwrap_or_else(|| {
                self.names_in_use.push(0);
                self.names_in_use.len() - 1
            });
        let name = 64 * word as u32 + self.names_in_use[word].trailing_ones();
        self.symbols.push(Symbol { range, edge, references: 0, name });
        self.changes.push(Change::Created);
        SymbolId(self.symbols.len() as u32 - 1)
    }

    pub(super) fn retain(&mut self, id: SymbolId) {
        let Symbol { range, references, name, .. } = &mut self.symbols[id.0 as usize];
        *references += 1;
        if *references == 1 {
            self.names_in_use[*name as usize / 64] |= 1 << (*name % 64);
            self.fingerprint += Fingerprint::of_range(*name, range);
            self.in_use += 1;
        }
    }

    pub(super) fn release(&mut self, id: SymbolId) {
        let Symbol { range, references, name, .. } = &mut self.symbols[id.0 as usize];
        *references -= 1;
        if *references == 0 {
            self.names_in_use[*name as usize / 64] &= !(1 << (*name % 64));
            self.fingerprint -= Fingerprint::of_range(*name, range);
            self.in_use -= 1;
        }
    }

    /// The ways in which `symbol` may still compare with `other`.
    pub(super) fn orderings(&self, symbol: SymbolId, other: &Operand) -> RangeInclusive<Ordering> {
        let own = self.range(symbol);
        let (low, high, gap_below, gap_above) = match other {
            Operand::Integer(it) => (Some(it), Some(it), None, None),
            Operand::Symbol(it) => {
                let range = self.range(*it);
                (range.infimum(), range.supremum(), self.gap(*it, symbol), self.gap(symbol, *it))
            }
        };
        let least = own.infimum().zip(high).map_or(Ordering::Less, |(own, high)| own.cmp(high));
        let greatest = own.supremum().zip(low).map_or(Ordering::Greater, |(own, low)| own.cmp(low));
        least.max(gap_below.map_or(Ordering::Less, |gap| gap.cmp(&0)))
            ..=greatest.min(gap_above.map_or(Ordering::Greater, |gap| 0.cmp(&gap)))
    }

    /// If a chain of orders leads from `lesser` to `greater`: 1 if some such chain is strict, or else 0.
    fn gap(&self, lesser: SymbolId, greater: SymbolId) -> Option<u8> {
        let (mut reached, mut next) = (vec![(lesser, 0)], 0);
        while let Some(&(from, gap)) = reached.get(next) {
            for order in self.orders.iter().filter(|order| order.lesser == from) {
                let further = (order.greater, gap | order.gap);
                if !reached.contains(&further) {
                    reached.push(further);
                }
            }
            next += 1;
        }
        reached.iter().filter(|(symbol, _)| *symbol == greater).map(|(_, gap)| *gap).max()
    }

    /// Enters a case that [`orderings`](Self::orderings) allows.
    pub(super) fn assume(&mut self, Case { symbol, other, orderings }: &Case) {
        let gap_below = orderings.start().is_ge().then(|| u8::from(orderings.start().is_gt()));
        let gap_above = orderings.end().is_le().then(|| u8::from(orderings.end().is_lt()));
        match other {
            Operand::Integer(it) => {
                let low = gap_below.map(|gap| it + Number::from(i64::from(gap)));
                self.narrow(*symbol, low, gap_above.map(|gap| it - Number::from(i64::from(gap))));
            }
            Operand::Symbol(it) => {
                let below = gap_below.map(|gap| Order { lesser: *it, greater: *symbol, gap });
                let above = gap_above.map(|gap| Order { lesser: *symbol, greater: *it, gap });
                below.into_iter().chain(above).for_each(|order| self.add(order));
            }
        }
        while (0..self.orders.len()).filter(|index| self.tighten(self.orders[*index])).count() > 0 {
        }
    }

    fn add(&mut self, order: Order) {
        self.retain(order.lesser);
        self.retain(order.greater);
        self.fingerprint += self.fingerprint_of(order);
        self.orders.push(order);
        self.changes.push(Change::Ordered);
    }

    fn fingerprint_of(&self, Order { lesser, greater, gap }: Order) -> Fingerprint {
        Fingerprint::of_order(self.name(lesser), self.name(greater), gap)
    }

    /// Tells whether a range changed, as does [`narrow`](Self::narrow).
    fn tighten(&mut self, Order { lesser, greater, gap }: Order) -> bool {
        let gap = Number::from(i64::from(gap));
        let low = self.range(lesser).infimum().map(|low| low + &gap);
        let high = self.range(greater).supremum().map(|high| high - &gap);
        self.narrow(greater, low, None) | self.narrow(lesser, None, high)
    }

    fn narrow(&mut self, id: SymbolId, low: Option<Number>, high: Option<Number>) -> bool {
        let old = self.range(id);
        let low = low.into_iter().chain(old.infimum().cloned()).max();
        let new = Bounds::closed(low, high.into_iter().chain(old.supremum().cloned()).min());
        let is_narrower = new != *old;
        if is_narrower {
            let old = self.replace_range(id, new);
            self.changes.push(Change::Narrowed(id, old));
        }
        is_narrower
    }

    fn replace_range(&mut self, id: SymbolId, new: Bounds) -> Bounds {
        let Symbol { range, references, name, .. } = &mut self.symbols[id.0 as usize];
        if *references > 0 {
            self.fingerprint -= Fingerprint::of_range(*name, range);
            self.fingerprint += Fingerprint::of_range(*name, &new);
        }
        std::mem::replace(range, new)
    }

    /// A point to [`rewind`](Self::rewind) to.
    pub(super) fn mark(&self) -> u32 {
        self.changes.len() as u32
    }

    pub(super) fn rewind(&mut self, mark: u32) {
        while self.mark() > mark {
            match self.changes.pop() {
                Some(Change::Narrowed(id, old)) => _ = self.replace_range(id, old),
                Some(Change::Ordered) => {
                    let Some(order) = self.orders.pop() else { continue };
                    self.fingerprint -= self.fingerprint_of(order);
                    self.release(order.lesser);
                    self.release(order.greater);
                }
                Some(Change::Created) | None => _ = self.symbols.pop(),
            }
        }
    }

    /// A value near 0 for each symbol, in the order of their creation.
    pub(super) fn solution(&self) -> impl Iterator<Item = Number> {
        let mut chosen = self.clone();
        (0..self.symbols.len() as u32).map(SymbolId).map(move |symbol| {
            let value = nearest(chosen.range(symbol), Number::ZERO);
            if chosen.orders.iter().any(|it| it.lesser == symbol || it.greater == symbol) {
                let (other, orderings) = (Operand::Integer(value.clone()), EQUAL);
                chosen.assume(&Case { symbol, other, orderings });
            }
            value
        })
    }
}

pub(super) const EQUAL: RangeInclusive<Ordering> = Ordering::Equal..=Ordering::Equal;
