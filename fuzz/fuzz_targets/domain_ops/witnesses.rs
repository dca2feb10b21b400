//! Concrete states follow each value through statements, and must stay inside it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use ldrf_core::{Number, Numeric, Stmt, Thresholds, Transfer, Var};

use crate::input::Input;

const VARS: [Var; 4] = [Var::integer(0), Var::integer(1), Var::integer(70_000), Var::rational(2)];
const MAX_STATES: usize = 24;
const MAX_BITS: u64 = 512;

type State = BTreeMap<Var, Number>;

fn stored(state: &State, var: Var, value: Number) -> Option<State> {
    let mut state = state.clone();
    let fits = (value.is_integer() || !var.is_integer()) && value.bits() <= MAX_BITS;
    state.insert(var, value);
    fits.then_some(state)
}

pub fn run<D: Numeric + Transfer<Stmt> + Debug>(input: &mut Input) {
    let mut start = D::top();
    VARS.iter().for_each(|var| start.initialize(*var));
    let origin = State::from(VARS.map(|var| (var, Number::ZERO)));
    let mut registers = [(); 3].map(|()| (start.clone(), BTreeSet::from([origin.clone()])));
    while !input.is_empty() {
        let (target, (other, theirs)) = (input.below(3), registers[input.below(3)].clone());
        let (value, states) = &mut registers[target];
        match input.below(10) {
            0..=2 => {
                let (var, expr) = (input.pick(&VARS), input.expr(&VARS, 3));
                let next = |it: &State| stored(it, var, expr.eval(&mut |var| it[&var].clone())?);
                *states = states.iter().filter_map(next).collect();
                value.apply(&Stmt::assign(var, expr));
            }
            3 | 4 => {
                let cond = input.cond(&VARS, 2);
                states.retain(|it| cond.eval(&mut |var| it[&var].clone()) == Some(true));
                value.apply(&Stmt::assume(cond));
            }
            5 => {
                let (var, number) = (input.pick(&VARS), input.number());
                let varied = states.iter().filter_map(|it| stored(it, var, number.clone()));
                states.extend(varied.collect::<Vec<_>>());
                value.forget(&[var].into());
            }
            6 => {
                states.extend(theirs);
                value.join(&other);
            }
            7 => {
                states.extend(theirs);
                value.widen(&other, &Thresholds::from_iter([input.constraint(&VARS)]));
            }
            8 => {
                states.retain(|state| theirs.contains(state));
                input.pick(&[D::meet, D::narrow])(value, &other);
            }
            _ => (*value, *states) = (other, theirs),
        }
        *states = std::mem::take(states).into_iter().take(MAX_STATES).collect();
        let (constraints, probe) = (value.constraints(), input.linear(&VARS));
        let bounds = value.bounds(&probe);
        for state in states.iter() {
            let at = |var: Var| state[&var].clone();
            assert!(constraints.iter().all(|it| it.holds(at)), "{value:?} loses {state:?}");
            let within = bounds.as_ref().is_some_and(|it| it.contains(&probe.eval(at)));
            assert!(within, "{probe} is in {bounds:?} by {value:?}, but not in {state:?}");
        }
    }
}
