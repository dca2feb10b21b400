//! Seeded expressions and constraints.

use ldrf_core::{Constraint, LinExpr, Number, Var};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Constants {
    Small,
    /// Also fractions, and numbers around 2^31, 2^53, 2^63 and 2^127.
    Large,
}

pub(crate) struct Random {
    state: u64,
    pub(crate) vars: Vec<Var>,
    constants: Constants,
}

impl Random {
    pub(crate) fn new(seed: u64, vars: impl Iterator<Item = Var>, constants: Constants) -> Self {
        Self { state: seed, vars: vars.collect(), constants }
    }

    /// SplitMix64.
    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ z >> 31) % limit as u64) as usize
    }

    pub(crate) fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub(crate) fn var(&mut self) -> Var {
        let index = self.below(self.vars.len());
        self.vars[index]
    }

    pub(crate) fn constant(&mut self) -> Number {
        let small = Number::from(self.below(7) as i64 - 3);
        if self.constants == Constants::Small || self.below(2) == 0 {
            return small;
        }
        let scale = self.pick(&[(1, 1), (-1, 1), (1, 7), (-2, 3)]);
        let large = Number::power_of_two(self.pick(&[31, 53, 63, 127])) + small;
        large * Number::fraction(scale.0, scale.1).unwrap()
    }

    pub(crate) fn expr(&mut self) -> LinExpr {
        let mut expr = LinExpr::from(self.constant());
        for _ in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
            let factor = match self.below(8) {
                0 => self.constant(),
                _ => self.pick(&[1, 1, -1, -1, 2, -2]).into(),
            };
            expr = expr + self.var() * factor;
        }
        expr
    }

    pub(crate) fn constraint(&mut self) -> Constraint {
        match self.below(8) {
            0 => self.expr().eq(0),
            1 | 2 => self.expr().lt(1),
            _ => self.expr().le(1),
        }
    }

    /// A few constraints, often a box and sometimes with more.
    pub(crate) fn constraints(&mut self) -> Vec<Constraint> {
        let mut constraints = Vec::new();
        if self.below(3) > 0 {
            for var in self.vars.clone() {
                let (low, width) = (self.constant(), self.constant().abs());
                constraints.push(if self.below(6) == 0 { var.gt(&low) } else { var.ge(&low) });
                constraints.extend((self.below(6) > 0).then(|| var.le(low + width)));
            }
        }
        let extra = self.below(if constraints.is_empty() { 6 } else { 2 });
        constraints.extend((0..extra).map(|_| self.constraint()));
        constraints
    }
}
