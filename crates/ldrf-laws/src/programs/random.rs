//! Random choices, and the numeric statements made from them.

use ldrf_core::{Bounds, Comparison, Cond, Expr, Var};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// Draws from a runner's generator. If every draw is 0, as when a fuzzer's bytes have run out, every
/// choice is the one that ends generation soonest.
pub(super) struct Random<'a>(pub(super) &'a mut TestRunner);

impl Random<'_> {
    /// One of `0..count`, where `count` is from 1 to 65,536.
    pub(super) fn below(&mut self, count: usize) -> usize {
        let drawn = proptest::num::u16::ANY.new_tree(self.0).map_or(0, |tree| tree.current());
        usize::from(drawn) % count
    }

    pub(super) fn percent(&mut self, chance: usize) -> bool {
        self.below(100) >= 100 - chance
    }

    pub(super) fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.below(among.len())]
    }

    pub(super) fn weighted<T: Copy>(&mut self, among: &[(usize, T)]) -> T {
        let mut drawn = self.below(among.iter().map(|(weight, _)| weight).sum());
        for &(weight, choice) in among {
            match drawn.checked_sub(weight) {
                Some(rest) => drawn = rest,
                None => return choice,
            }
        }
        among[0].1
    }

    fn constant(&mut self) -> i32 {
        self.pick(&[1, 0, 1, 2, 2, 3, -1, 5])
    }

    /// A value for `target`, mostly of a form that a relational domain follows exactly.
    pub(super) fn value(&mut self, target: Var, readable: &[Var]) -> Expr {
        let [first, second] = [(); 2].map(|()| Expr::from(self.pick(readable)));
        match self.below(40) {
            0..=8 => self.constant().into(),
            9..=20 => self.increment(target),
            21..=27 => first,
            28..=31 => first + self.pick(&[1, 2]),
            32 | 33 => first + second,
            34 => first - second,
            35 => Expr::from(self.constant()) - first,
            36 | 37 => Expr::input(Bounds::new(0..=self.pick(&[1, 2]))),
            38 => first * self.pick(&[2, -1]),
            _ => match self.below(3) {
                0 => first * second,
                1 => (first + 1) % 3,
                _ => first / 2,
            },
        }
    }

    pub(super) fn increment(&mut self, target: Var) -> Expr {
        (target + self.pick(&[1, 1, 1, 2, -1])).into()
    }

    pub(super) fn cond(&mut self, readable: &[Var]) -> Cond {
        let first = self.comparison(readable);
        match self.below(12) {
            10 => first.and(self.comparison(readable)),
            11 => first.or(self.comparison(readable)),
            _ => first,
        }
    }

    fn comparison(&mut self, readable: &[Var]) -> Cond {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        let (left, other) = (self.pick(readable), self.pick(readable));
        let right = match other != left && self.percent(40) {
            true => other.into(),
            false => self.pick(&[0, 0, 1, 1, 2, 3]).into(),
        };
        Cond::Compare(self.pick(&[Eq, Eq, Ne, Le, Lt, Ge, Gt]), left.into(), right)
    }
}
