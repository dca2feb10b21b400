//! Operands, read from the fuzzer's bytes.

use ldrf_core::{
    BinOp, Comparison, Cond, Constraint, Expr, IntType, LinExpr, Number, Overflow, Var,
};

/// Longer inputs only make numbers longer and runs slower.
const MAX_BYTES: usize = 256;

/// The exponents at which some lane, inline number or count of digits ends.
const EDGES: [u16; 16] = [14, 15, 30, 31, 33, 36, 53, 59, 60, 62, 63, 64, 67, 95, 127, 191];

/// Yields zeros once the bytes run out.
pub struct Input<'a>(std::slice::Iter<'a, u8>);

impl<'a> Input<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes[..bytes.len().min(MAX_BYTES)].iter())
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.next().map_or(0, |byte| usize::from(*byte) % count)
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Mostly small; sometimes a fraction, or next to a power of two at which machine numbers fail.
    pub fn number(&mut self) -> Number {
        let code = self.below(256) as i64;
        let small = code % 16 - 8;
        match code / 16 {
            0..=11 => small.into(),
            12 | 13 => Number::fraction(small, self.pick(&[2, 3, 7])).unwrap(),
            sign => {
                let edge = Number::power_of_two(self.pick(&EDGES));
                Number::from(small) + if sign == 14 { edge } else { -edge }
            }
        }
    }

    pub fn linear(&mut self, vars: &[Var]) -> LinExpr {
        let mut sum = LinExpr::from(self.number());
        for _ in 0..self.below(4) {
            let factor = match self.below(4) {
                0 => self.number(),
                1 => Number::from(-1),
                _ => Number::ONE,
            };
            sum = sum + self.pick(vars) * factor;
        }
        sum
    }

    fn comparison(&mut self) -> Comparison {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        self.pick(&[Le, Ge, Le, Ge, Eq, Lt, Gt, Ne])
    }

    pub fn constraint(&mut self, vars: &[Var]) -> Constraint {
        Constraint::compare(self.linear(vars), self.comparison(), 0.into())
    }

    pub fn expr(&mut self, vars: &[Var], depth: u32) -> Expr {
        use BinOp::{Add, And, Div, Mul, Or, Ratio, Rem, Shl, Shr, Sub, Xor};
        match self.below(if depth == 0 { 3 } else { 6 }) {
            0 => self.pick(vars).into(),
            1 => self.number().into(),
            2 => self.linear(vars).into(),
            3 => {
                let to =
                    self.pick(&[IntType::signed, IntType::unsigned])(self.pick(&[2, 3, 32, 64]));
                self.expr(vars, depth - 1)
                    .cast(to, self.pick(&[Overflow::Wrap, Overflow::Undefined]))
            }
            _ => {
                let op = self.pick(&[Add, Sub, Mul, Div, Rem, Ratio, And, Or, Xor, Shl, Shr]);
                Expr::binary(op, self.expr(vars, depth - 1), self.expr(vars, depth - 1))
            }
        }
    }

    pub fn cond(&mut self, vars: &[Var], depth: u32) -> Cond {
        match self.below(if depth == 0 { 2 } else { 4 }) {
            0 => self.constraint(vars).into(),
            1 => Cond::Compare(self.comparison(), self.expr(vars, 2), self.expr(vars, 1)),
            2 => self.cond(vars, depth - 1).and(self.cond(vars, depth - 1)),
            _ => self.cond(vars, depth - 1).or(self.cond(vars, depth - 1)),
        }
    }
}
