//! Which cases lose the least by being joined, judged with lattice operations alone.
//!
//! Cases are compared variable by variable. A variable that takes few distinct values among them, such
//! as a flag, separates them more than one that takes many, such as a counter.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ldrf_core::{Mix, Var, VarSet};

/// The distance for a variable on which neither of two cases contains the other, before it is divided
/// by the number of values that the variable takes.
const APART: u64 = 1 << 20;
/// Likewise, if one contains the other.
const NESTED: u64 = APART / 4;
/// The distance for a different relation among variables that look alike one by one.
const UNRELATED: u64 = APART / 2;

/// Large cases agree on most variables, so these are first compared this many at a time.
const BATCH: usize = 64;

/// What all cases say of one variable.
struct Column {
    var: Var,
    /// For each case, the number of its projection among the distinct ones.
    class_of: Vec<usize>,
    /// For each two distinct projections, whether the first is within the second.
    within: Vec<Vec<bool>>,
}

impl Column {
    fn new<D: Mix>(var: Var, cases: &[D]) -> Self {
        let (only, mut classes) = (VarSet::from([var]), Vec::<D>::new());
        let classify = |case: &D| {
            let projection = case.project(&only);
            classes.iter().position(|class| class.equivalent(&projection)).unwrap_or_else(|| {
                classes.push(projection);
                classes.len() - 1
            })
        };
        let class_of = cases.iter().map(classify).collect();
        let within = classes.iter().map(|a| classes.iter().map(|b| a.leq(b)).collect()).collect();
        Self { var, class_of, within }
    }

    fn distance(&self, first: usize, second: usize) -> u64 {
        let (a, b) = (self.class_of[first], self.class_of[second]);
        let distance = match (self.within[a][b], self.within[b][a]) {
            (true, true) => 0,
            (false, false) => APART,
            _ => NESTED,
        };
        distance / self.within.len() as u64
    }
}

/// The variables that `retain` asks about, which are those that the cases know.
fn vars_of<D: Mix>(cases: &[D]) -> VarSet {
    let vars = RefCell::new(Vec::new());
    for case in cases {
        case.clone().retain(|var| {
            vars.borrow_mut().push(var);
            true
        });
    }
    vars.into_inner().into_iter().collect()
}

/// The distances between some cases, which are named by their positions.
pub(super) struct Closeness<'a, D> {
    cases: &'a [D],
    columns: Vec<Column>,
}

impl<'a, D: Mix> Closeness<'a, D> {
    pub(super) fn new(cases: &'a [D]) -> Self {
        let differ_on = |vars: &&[Var]| {
            let vars: VarSet = vars.iter().copied().collect();
            let mut projections = cases.iter().map(|case| case.project(&vars));
            projections.next().is_some_and(|first| !projections.all(|it| it.equivalent(&first)))
        };
        let vars = vars_of(cases);
        let differing = vars.as_slice().chunks(BATCH).filter(differ_on).flatten();
        Self { cases, columns: differing.map(|var| Column::new(*var, cases)).collect() }
    }

    /// A lower bound on the distance that takes no operation of the domain.
    pub(super) fn estimate(&self, first: usize, second: usize) -> u64 {
        self.columns.iter().map(|column| column.distance(first, second)).sum()
    }

    pub(super) fn distance(&self, first: usize, second: usize) -> u64 {
        let alike = self.columns.iter().filter(|it| it.class_of[first] == it.class_of[second]);
        let alike: VarSet = alike.map(|column| column.var).collect();
        let unrelated = alike.len() > 1 && {
            let [a, b] = [first, second].map(|case| self.cases[case].project(&alike));
            !a.leq(&b) && !b.leq(&a)
        };
        self.estimate(first, second) + if unrelated { UNRELATED } else { 0 }
    }

    /// The pairs that `allowed` accepts, with their distances: the closest first, and of equally close
    /// ones those that stand next to each other. The lesser position comes first in a pair.
    pub(super) fn pairs(
        &self,
        allowed: impl Fn(usize, usize) -> bool,
    ) -> impl Iterator<Item = (u64, usize, usize)> {
        let all = (0..self.cases.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let mut queue: BinaryHeap<_> = all
            .filter(|&(a, b)| allowed(a, b))
            .map(|(a, b)| Reverse((self.estimate(a, b), b - a, a, false)))
            .collect();
        std::iter::from_fn(move || {
            loop {
                let Reverse((distance, gap, a, is_final)) = queue.pop()?;
                if is_final {
                    return Some((distance, a, a + gap));
                }
                queue.push(Reverse((self.distance(a, a + gap), gap, a, true)));
            }
        })
    }
}
