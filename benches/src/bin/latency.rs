//! The slowest polyhedra operations in long random runs over variables with the bounds of machine types.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use cpu_time::ThreadTime;
use ldrf_core::{Constraint, IntType, Lattice, LinExpr, Mix, Numeric, Thresholds, Var, VarSet};
use ldrf_domains::Polyhedron;

const USAGE: &str = "usage: latency [STEPS [SEED]]";

/// The count, the total and the greatest of some times, and the total weight of the operands.
#[derive(Default)]
struct Times {
    count: u32,
    total: Duration,
    worst: Duration,
    weight: u64,
}

struct Run<'a> {
    /// Of SplitMix64.
    state: u64,
    vars: Vec<Var>,
    of_type: IntType,
    times: &'a mut BTreeMap<&'static str, Times>,
    lost: u32,
}

impl Run<'_> {
    fn below(&mut self, end: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % end as u64) as usize
    }

    fn var(&mut self) -> Var {
        let index = self.below(self.vars.len());
        self.vars[index]
    }

    fn expr(&mut self) -> LinExpr {
        let constant = LinExpr::from(self.below(21) as i64 - 10);
        let terms = [1, 1, 2, 2, 2, 3, 4][self.below(7)];
        (0..terms)
            .fold(constant, |sum, _| sum + self.var() * [1, 1, 1, -1, -1, 2, -3][self.below(7)])
    }

    fn typed(&self, var: Var) -> Vec<Constraint> {
        let bounds = self.of_type.bounds();
        let lower = bounds.infimum().map(|end| var.ge(end));
        lower.into_iter().chain(bounds.supremum().map(|end| var.le(end))).collect()
    }

    fn time<R>(
        &mut self,
        name: &'static str,
        value: &mut Polyhedron,
        operation: impl FnOnce(&mut Polyhedron) -> R,
    ) -> R {
        let (weight, start) = (value.weight(), ThreadTime::now());
        let result = operation(value);
        let (elapsed, times) = (start.elapsed(), self.times.entry(name).or_default());
        *times = Times {
            count: times.count + 1,
            total: times.total + elapsed,
            worst: times.worst.max(elapsed),
            weight: times.weight + weight,
        };
        result
    }

    fn check(&mut self, value: &mut Polyhedron, fact: &Constraint) {
        self.lost += u32::from(!self.time("entails", value, |value| value.entails(fact)));
    }

    fn step(&mut self, value: &mut Polyhedron, other: &Polyhedron) {
        let (var, expr) = (self.var(), self.expr());
        match self.below(24) {
            0..=5 => {
                let guard = if self.below(8) == 0 { var.eq(expr) } else { var.lt(expr) };
                self.time("assume", value, |value| value.assume(&guard));
                self.check(value, &guard);
            }
            6..=11 => {
                self.time("assign", value, |value| value.assign(var, &expr));
                if expr.coefficient(var).is_zero() {
                    self.check(value, &var.eq(expr));
                }
                if self.below(2) == 0 {
                    let typed = self.typed(var);
                    self.time("assume", value, |value| value.assume_all(&typed));
                }
            }
            12 | 13 => {
                let typed = self.typed(var);
                self.time("forget", value, |value| value.forget(&[var].into()));
                self.time("assume", value, |value| value.assume_all(&typed));
            }
            14..=16 => _ = self.time("join", value, |value| value.join(other)),
            17 => self.time("meet", value, |value| value.meet(other)),
            18 => {
                let constants = [0.into(), 100.into()];
                let thresholds = Thresholds::new(constants, self.typed(var));
                let mut head = value.clone();
                self.time("widen", &mut head, |head| head.widen(other, &thresholds));
                self.time("narrow", &mut head, |head| head.narrow(value));
            }
            19 => {
                let kept: VarSet = (0..=self.below(self.vars.len())).map(|_| self.var()).collect();
                self.time("project", value, |value| value.project(&kept));
                self.time("constraints", value, |value| value.constraints());
            }
            20 => {
                self.time("leq", value, |value| value.leq(other));
                self.time("bounds", value, |value| value.bounds(&expr));
            }
            _ => value.clone_from(other),
        }
    }

    /// Three values take turns. One that becomes empty is left as it was, and now and then all start afresh.
    fn run(&mut self, steps: u64) {
        let typed: Vec<_> = self.vars.iter().flat_map(|var| self.typed(*var)).collect();
        let start = [(); 3].map(|()| Polyhedron::from_constraints(&typed));
        let mut values = start.clone();
        for _ in 0..steps {
            if self.below(150) == 0 {
                values.clone_from(&start);
            }
            let (target, other) = (self.below(3), self.below(3));
            let mut value = values[target].clone();
            self.step(&mut value, &values[other]);
            if !value.is_bottom() {
                values[target] = value;
            }
        }
    }
}

fn main() -> ExitCode {
    let arguments = std::env::args_os().skip(1).map(|text| text.to_str()?.parse::<u64>().ok());
    let (steps, seed) = match arguments.collect::<Option<Vec<_>>>().as_deref() {
        Some([]) => (1000, 0),
        Some(&[steps]) => (steps, 0),
        Some(&[steps, seed]) => (steps, seed),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    let (mut times, mut lost, mut state) = (BTreeMap::new(), 0, seed);
    for count in [10, 14, 20, 30] {
        for of_type in [IntType::signed(32), IntType::unsigned(32), IntType::signed(64)] {
            let vars = (0..count).map(Var::integer).collect();
            let mut run = Run { state, vars, of_type, times: &mut times, lost };
            run.run(steps);
            (state, lost) = (run.state, run.lost);
        }
    }
    println!("| Operation | Count | Mean, ms | Slowest, ms | Mean weight |\n|---|--:|--:|--:|--:|");
    for (name, Times { count, total, worst, weight }) in times {
        let [mean, worst] = [total / count, worst].map(|time| time.as_secs_f64() * 1e3);
        println!("| {name} | {count} | {mean:.2} | {worst:.1} | {} |", weight / u64::from(count));
    }
    println!("\nGuards and assignments that were not entailed afterwards: {lost}");
    ExitCode::from(u8::from(lost > 0))
}
