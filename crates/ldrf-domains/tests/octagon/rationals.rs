//! Sequences of operations on rational variables, against one dense matrix that is closed from scratch.

use ldrf_core::{Bounds, Change, Lattice, LinExpr, Mix, Number, Numeric, Var, VarSet};
use ldrf_domains::Octagon;

use crate::random::{Random, assert_minimal, directions};

/// Cell `[i][j]` limits `literal(i) - literal(j)`, and `None` is no limit.
#[derive(Clone)]
struct Model {
    cells: Vec<Vec<Option<Number>>>,
    is_empty: bool,
}

fn at_most(left: &Option<Number>, right: &Option<Number>) -> bool {
    right.as_ref().is_none_or(|right| left.as_ref().is_some_and(|left| left <= right))
}

fn half() -> Number {
    Number::fraction(1, 2).unwrap()
}

/// The cell that limits an octagonal `expr` without its constant, and the factor between the two.
fn cell_of(vars: &[Var], expr: &LinExpr) -> (usize, usize, Number) {
    let literal = |(var, factor): &(Var, Number)| {
        2 * vars.iter().position(|other| other == var).unwrap() + usize::from(factor.is_negative())
    };
    match expr.terms() {
        [term] => (literal(term), literal(term) ^ 1, term.1.abs() * half()),
        [first, second] => (literal(first), literal(second) ^ 1, Number::ONE),
        _ => (0, 0, Number::ONE),
    }
}

impl Model {
    fn top(vars: usize) -> Self {
        let row = |i| (0..2 * vars).map(|j| (i == j).then_some(Number::ZERO)).collect();
        Self { cells: (0..2 * vars).map(row).collect(), is_empty: false }
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let size = self.cells.len();
        (0..size).flat_map(move |i| (0..size).map(move |j| (i, j)))
    }

    fn lower(&mut self, i: usize, j: usize, limit: Option<Number>) {
        if !at_most(&self.cells[i][j], &limit) {
            self.cells[i][j] = limit;
        }
    }

    fn close(&mut self) {
        let sum = |a: &Option<Number>, b: &Option<Number>| Some(a.as_ref()? + b.as_ref()?);
        for k in 0..self.cells.len() {
            self.is_empty |= !at_most(&Some(Number::ZERO), &self.cells[k][k]);
            if self.is_empty {
                return;
            }
            for (i, j) in self.pairs() {
                self.lower(i, j, sum(&self.cells[i][k], &self.cells[k][j]));
            }
        }
        for (i, j) in self.pairs() {
            let twice = sum(&self.cells[i][i ^ 1], &self.cells[j ^ 1][j]);
            self.lower(i, j, twice.map(|twice| twice * half()));
        }
    }

    /// `expr <= 0`, without closing.
    fn add(&mut self, vars: &[Var], expr: &LinExpr) {
        let (i, j, factor) = cell_of(vars, expr);
        let limit = (-expr.constant()).checked_div(&factor);
        self.lower(i, j, limit.clone());
        self.lower(j ^ 1, i ^ 1, limit);
    }

    fn upper(&self, vars: &[Var], expr: &LinExpr) -> Option<Number> {
        let (i, j, factor) = cell_of(vars, expr);
        Some(self.cells[i][j].as_ref()? * factor + expr.constant())
    }

    fn retain(&mut self, vars: &[Var], keep: impl Fn(Var) -> bool) {
        for (i, j) in
            self.pairs().filter(|(i, j)| i != j && !(keep(vars[i / 2]) && keep(vars[j / 2])))
        {
            self.cells[i][j] = None;
        }
    }

    /// Each new limit is the old limit of the expression with `value` in place of `target`.
    fn assign(&mut self, vars: &[Var], target: Var, value: &LinExpr) {
        let before = self.clone();
        let literal = |i: usize| {
            let expr = if vars[i / 2] == target { value.clone() } else { vars[i / 2].into() };
            if i.is_multiple_of(2) { expr } else { -expr }
        };
        for (i, j) in self.pairs().filter(|(i, j)| vars[i / 2] == target || vars[j / 2] == target) {
            self.cells[i][j] = before.upper(vars, &(literal(i) - literal(j)));
        }
    }

    fn leq(&self, other: &Self) -> bool {
        let cells_fit =
            || self.pairs().all(|(i, j)| at_most(&self.cells[i][j], &other.cells[i][j]));
        self.is_empty || (!other.is_empty && cells_fit())
    }

    fn join(&mut self, other: &Self) {
        if self.is_empty {
            *self = other.clone();
        } else if !other.is_empty {
            for (i, j) in self.pairs() {
                if at_most(&self.cells[i][j], &other.cells[i][j]) {
                    self.cells[i][j] = other.cells[i][j].clone();
                }
            }
        }
    }

    fn meet(&mut self, other: &Self) {
        self.is_empty |= other.is_empty;
        self.pairs().for_each(|(i, j)| self.lower(i, j, other.cells[i][j].clone()));
        self.close();
    }
}

fn run(seed: u64, size: usize, steps: usize, constant: fn(&mut Random) -> Number) {
    let random = &mut Random(seed);
    let spread = random.pick(&[1, 3, u32::MAX / size as u32]);
    let vars: Vec<Var> = (0..size as u32).map(|i| Var::rational(i * spread)).collect();
    let directions = directions(&vars);
    let mut registers = vec![(Octagon::top(), Model::top(size)); 3];
    for step in 0..steps {
        let (mut value, mut model) = random.pick(&registers);
        let (other, other_model) = random.pick(&registers);
        match random.below(16) {
            0..=5 => {
                let count = 1 + random.below(size);
                let exprs: Vec<_> =
                    (0..count).map(|_| random.octagonal(&vars) - constant(random)).collect();
                value.assume_all(&exprs.iter().map(|expr| expr.clone().le(0)).collect::<Vec<_>>());
                exprs.iter().for_each(|expr| model.add(&vars, expr));
                model.close();
            }
            6 => {
                let expr = random.octagonal(&vars) - constant(random);
                value.assume(&expr.clone().eq(0));
                [expr.clone(), -expr].iter().for_each(|side| model.add(&vars, side));
                model.close();
            }
            7..=9 => {
                let source = random.literal(&vars) * random.pick(&[0, 1, 1]) + constant(random);
                let target = random.pick(&vars);
                value.assign(target, &source);
                model.assign(&vars, target, &source);
            }
            10 => {
                let chosen: VarSet = random.subset(&vars);
                let rest: VarSet =
                    vars.iter().copied().filter(|var| !chosen.contains(*var)).collect();
                match random.below(3) {
                    0 => value.forget(&rest),
                    1 => value.retain(|var| chosen.contains(var)),
                    _ => value = value.project(&chosen),
                }
                model.retain(&vars, |var| chosen.contains(var));
            }
            11..=13 => {
                assert_eq!(value.join(&other), Change::when(!other_model.leq(&model)));
                model.join(&other_model);
            }
            _ => {
                value.meet(&other);
                model.meet(&other_model);
            }
        }
        let place = format!("seed {seed}, step {step}");
        assert_eq!(value.is_bottom(), model.is_empty, "{place}");
        assert_eq!(value.leq(&other), model.leq(&other_model), "{place}");
        if model.is_empty {
            continue;
        }
        for expr in &directions {
            let lower = model.upper(&vars, &-expr.clone()).map(|negated| -negated);
            let expected = Bounds::closed(lower, model.upper(&vars, expr));
            assert_eq!(value.bounds(expr), Some(expected), "{place}: {expr} in {value}");
        }
        if step % 8 == 0 {
            assert_minimal(&value);
        }
        let register = random.below(registers.len());
        registers[register] = (value, model);
    }
}

fn small(random: &mut Random) -> Number {
    random.between(-3, 12).into()
}

#[test]
fn small_constants_give_the_exact_result() {
    (0..300).for_each(|seed| run(seed, 1 + seed as usize % 6, 40, small));
}

#[test]
fn many_variables_give_the_exact_result() {
    (0..12).for_each(|seed| run(seed, 9 + seed as usize, 60, small));
}

#[test]
fn constants_at_the_ends_of_machine_numbers_give_the_exact_result() {
    (0..150).for_each(|seed| run(seed, 2 + seed as usize % 4, 30, Random::awkward));
}

#[test]
fn sums_that_outgrow_their_lanes_give_the_exact_result() {
    fn near<const POWER: u16>(random: &mut Random) -> Number {
        let eighths = Number::fraction(random.between(-9, 9), random.pick(&[1, 1, 8])).unwrap();
        Number::power_of_two(POWER) * Number::from(random.between(-1, 3)) + eighths
    }
    for seed in 0..40 {
        run(seed, 3 + seed as usize % 5, 40, near::<15>);
        run(seed, 3 + seed as usize % 5, 40, near::<39>);
        run(seed, 3 + seed as usize % 3, 20, near::<108>);
    }
}
