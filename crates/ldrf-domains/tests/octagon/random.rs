//! Seeded random operands, and checks that every octagon must pass.

use ldrf_core::{Constraint, Lattice, LinExpr, Number, Numeric, Var, VarSet};
use ldrf_domains::Octagon;

/// SplitMix64.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % end as u64) as usize
    }

    pub(crate) fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low + 1) as usize) as i64
    }

    pub(crate) fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub(crate) fn subset(&mut self, vars: &[Var]) -> VarSet {
        let share = 1 + self.below(3);
        vars.iter().copied().filter(|_| self.below(4) < share).collect()
    }

    pub(crate) fn literal(&mut self, vars: &[Var]) -> LinExpr {
        self.pick(vars) * self.pick(&[1, -1])
    }

    /// `±x`, `±2x`, `±x ±y`, and now and then 0.
    pub(crate) fn octagonal(&mut self, vars: &[Var]) -> LinExpr {
        let first = self.literal(vars);
        if self.below(3) == 0 { first } else { first + self.literal(vars) }
    }

    pub(crate) fn linear(&mut self, vars: &[Var]) -> LinExpr {
        let terms = 1 + self.below(3);
        (0..terms).fold(self.between(-3, 3).into(), |sum: LinExpr, _| {
            sum + self.literal(vars) * self.pick(&[1, 1, 1, 2, 3])
        })
    }

    /// Small, or close to a power of two at which some machine number runs out.
    pub(crate) fn awkward(&mut self) -> Number {
        let power =
            Number::power_of_two(self.pick(&[
                15, 16, 17, 24, 31, 32, 33, 36, 40, 41, 53, 59, 60, 63, 64, 67, 95, 110, 117,
            ]));
        let whole =
            power * Number::from(self.pick(&[0, 0, 1, 1, -1])) + Number::from(self.between(-3, 9));
        whole * Number::fraction(1, self.pick(&[1, 1, 1, 1, 2, 3, 8, 16, 256, 512])).unwrap()
    }
}

/// Every `x`, `x + y` and `x - y`.
pub(crate) fn directions(vars: &[Var]) -> Vec<LinExpr> {
    let with_earlier = |(position, &x): (usize, &Var)| {
        vars[..position].iter().flat_map(move |&y| [x + y, x - y]).chain([x.into()])
    };
    vars.iter().enumerate().flat_map(with_earlier).collect()
}

/// Its constraints describe it, and none of them can be left out.
pub(crate) fn assert_minimal(value: &Octagon) {
    let constraints = value.constraints();
    assert_eq!(Octagon::from_constraints(&constraints), *value);
    assert_eq!(value.vars(), constraints.iter().flat_map(|c| c.expr().vars()).collect());
    for left_out in 0..constraints.len() {
        let mut rest: Vec<Constraint> = constraints.clone();
        let constraint = rest.remove(left_out);
        assert!(
            !Octagon::from_constraints(&rest).leq(value),
            "{constraint} is redundant in {value}"
        );
    }
}
