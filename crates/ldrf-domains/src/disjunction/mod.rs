//! A bounded disjunction of any domain.

mod closeness;
mod numeric;
mod widening;

use std::fmt;
use std::sync::Arc;

use ldrf_core::{
    Change, DisplayWith, Lattice, Mix, Names, Thresholds, Transfer, Unnamed, Var, VarSet,
};

use closeness::Closeness;
use widening::Chain;

/// The states of up to `N` values of `D`, called its cases. `N` is at least 1.
///
/// Joins, projections and meets keep cases apart, so they survive a lock. Past `N` cases the closest
/// are joined: those that differ in the fewest variables, counters before flags. `leq` asks that each
/// case lie within a single case, so it may miss an inclusion. Most operations cost up to N² of `D`'s.
///
/// ```
/// use ldrf_core::{Lattice, Numeric, Var};
/// use ldrf_domains::{Disjunction, Intervals};
///
/// let x = Var::integer(0);
/// let mut fact = Disjunction::<Intervals, 4>::from_constraints(&[x.ne(0)]);
/// assert_eq!(fact.to_string(), "x0 <= -1 || x0 >= 1");
/// fact.assume(&x.eq(0));
/// assert!(fact.is_bottom());
/// ```
#[derive(Clone)]
pub struct Disjunction<D, const N: usize> {
    /// None is bottom, and none is within another.
    cases: Vec<D>,
    /// Set by a widening, and dropped by any other change.
    chain: Option<Arc<Chain<D>>>,
}

fn hull<D: Lattice>(cases: &[D]) -> D {
    let Some((first, rest)) = cases.split_first() else { return D::bottom() };
    let mut hull = first.clone();
    rest.iter().for_each(|case| _ = hull.join(case));
    hull
}

/// Adds `case` unless one of `cases` covers it, and drops those that it covers.
fn insert<D: Lattice>(cases: &mut Vec<D>, case: D) {
    if !case.is_bottom() && !cases.iter().any(|old| case.leq(old)) {
        cases.retain(|old| !old.leq(&case));
        cases.push(case);
    }
}

fn without_redundant<D: Lattice>(all: impl IntoIterator<Item = D>) -> Vec<D> {
    let mut cases = Vec::new();
    all.into_iter().for_each(|case| insert(&mut cases, case));
    cases
}

/// Joins the closest of `cases` until at most `limit` are left, but only pairs that `may_join` accepts.
fn merged<D: Mix>(cases: Vec<D>, limit: usize, may_join: impl Fn(usize, usize) -> bool) -> Vec<D> {
    let mut cluster_of: Vec<usize> = (0..cases.len()).collect();
    let mut surplus = cases.len().saturating_sub(limit);
    if surplus > 0 {
        for (_, first, second) in Closeness::new(&cases).pairs(may_join) {
            let (kept, absorbed) = (cluster_of[first], cluster_of[second]);
            cluster_of.iter_mut().filter(|it| **it == absorbed).for_each(|it| *it = kept);
            surplus -= usize::from(kept != absorbed);
            if surplus == 0 {
                break;
            }
        }
    }
    let mut clusters = vec![D::bottom(); cases.len()];
    cases.iter().zip(cluster_of).for_each(|(case, cluster)| _ = clusters[cluster].join(case));
    without_redundant(clusters)
}

impl<D, const N: usize> Disjunction<D, N> {
    /// Its cases: none for bottom, and none within another.
    pub fn cases(&self) -> &[D] {
        &self.cases
    }

    fn write(
        &self,
        f: &mut fmt::Formatter<'_>,
        write_case: impl Fn(&D, &mut fmt::Formatter<'_>) -> fmt::Result,
    ) -> fmt::Result {
        let Some((first, rest)) = self.cases.split_first() else { return f.write_str("false") };
        write_case(first, f)?;
        rest.iter().try_for_each(|case| f.write_str(" || ").and_then(|()| write_case(case, f)))
    }
}

impl<D: Mix, const N: usize> Disjunction<D, N> {
    /// The join of its cases.
    pub fn hull(&self) -> D {
        hull(&self.cases)
    }

    /// None of `cases` is redundant.
    fn bounded(cases: Vec<D>) -> Self {
        const { assert!(N > 0, "a disjunction needs room for one case") };
        let cases = if cases.len() > N { merged(cases, N, |_, _| true) } else { cases };
        Self { cases, chain: None }
    }

    fn covers(&self, case: &D) -> bool {
        self.cases.iter().any(|ours| case.leq(ours))
    }

    fn update(&mut self, mut change: impl FnMut(&mut D)) {
        self.cases.iter_mut().for_each(&mut change);
        *self = std::mem::take(&mut self.cases).into_iter().collect();
    }

    /// Replaces each case by parts of it. Only parts of one case are joined, so no state is added.
    fn split(&mut self, parts_of: impl Fn(&D) -> Vec<D>) {
        let (mut origins, mut parts) = (Vec::new(), Vec::new());
        for (origin, case) in self.cases.iter().enumerate() {
            parts.extend(without_redundant(parts_of(case)));
            origins.resize(parts.len(), origin);
        }
        let distinct = without_redundant(parts.iter().cloned());
        *self = Self::bounded(match distinct.len() <= N {
            true => distinct,
            false => merged(parts, N, |first, second| origins[first] == origins[second]),
        });
    }

    /// The parts that `case` has in common with each of its cases.
    fn parts_within(&self, case: &D) -> Vec<D> {
        if self.covers(case) {
            return vec![case.clone()];
        }
        let common = |ours: &D| {
            let mut part = case.clone();
            part.meet(ours);
            part
        };
        self.cases.iter().map(common).collect()
    }
}

impl<D: Mix, const N: usize> Lattice for Disjunction<D, N> {
    fn bottom() -> Self {
        Self::bounded(Vec::new())
    }

    fn top() -> Self {
        D::top().into()
    }

    fn is_bottom(&self) -> bool {
        self.cases.is_empty()
    }

    fn leq(&self, other: &Self) -> bool {
        self.cases.iter().all(|case| other.covers(case))
    }

    fn join(&mut self, other: &Self) -> Change {
        let new: Vec<D> = other.cases.iter().filter(|case| !self.covers(case)).cloned().collect();
        if new.is_empty() {
            return Change::Unchanged;
        }
        let mut cases = std::mem::take(&mut self.cases);
        cases.retain(|old| !new.iter().any(|case| old.leq(case)));
        cases.extend(new);
        *self = Self::bounded(cases);
        Change::Changed
    }

    /// New cases are kept apart while there is room, up to 3·N times along one chain. The others widen
    /// the nearest cases, within the widening of the hull.
    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        if newer.leq(self) {
            return;
        }
        if self.is_bottom() {
            return *self = Self::bounded(newer.cases.clone());
        }
        let chain = self.chain.get_or_insert_with(|| Arc::new(Chain::new(&self.cases, N)));
        self.cases = Arc::make_mut(chain).widen(&self.cases, &newer.cases, thresholds);
    }

    fn narrow(&mut self, newer: &Self) {
        self.update(|case| match hull(&newer.parts_within(case)) {
            common if common.is_bottom() => *case = common,
            common => case.narrow(&common),
        });
    }

    fn weight(&self) -> u64 {
        let all = self.cases.iter().map(D::weight).fold(1, u64::saturating_add);
        all.saturating_mul(1 + self.cases.len() as u64 / 2)
    }

    fn effort() -> u64 {
        D::effort()
    }
}

impl<D: Mix, const N: usize> Mix for Disjunction<D, N> {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.update(|case| case.retain(&keep));
    }

    fn meet(&mut self, other: &Self) {
        self.split(|case| other.parts_within(case));
    }

    fn project(&self, vars: &VarSet) -> Self {
        self.cases.iter().map(|case| case.project(vars)).collect()
    }

    fn forget(&mut self, vars: &VarSet) {
        self.update(|case| case.forget(vars));
    }
}

impl<D: Transfer<S> + Mix, S, const N: usize> Transfer<S> for Disjunction<D, N> {
    fn apply(&mut self, statement: &S) {
        let mut parts = Vec::with_capacity(self.cases.len());
        self.cases.iter().for_each(|case| case.apply_by_cases(statement, &mut parts));
        *self = parts.into_iter().collect();
    }

    fn initialize(&mut self, var: Var) {
        self.update(|case| case.initialize(var));
    }

    fn apply_backward(&mut self, statement: &S) {
        self.update(|case| case.apply_backward(statement));
    }
}

impl<D: Mix, const N: usize> From<D> for Disjunction<D, N> {
    fn from(case: D) -> Self {
        Self::from_iter([case])
    }
}

/// The states of any of the cases.
impl<D: Mix, const N: usize> FromIterator<D> for Disjunction<D, N> {
    fn from_iter<I: IntoIterator<Item = D>>(all: I) -> Self {
        let mut cases = Vec::new();
        for case in all {
            insert(&mut cases, case);
            // Merging takes quadratic time, so a long list is merged in batches.
            if cases.len() > N.saturating_mul(4) {
                cases = Self::bounded(cases).cases;
            }
        }
        Self::bounded(cases)
    }
}

/// Case by case, in any order.
impl<D: Mix, const N: usize> PartialEq for Disjunction<D, N> {
    fn eq(&self, other: &Self) -> bool {
        self.equivalent(other)
    }
}

impl<D: DisplayWith, const N: usize> DisplayWith for Disjunction<D, N> {
    fn fmt_with(&self, names: &dyn Names, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, |case, f| case.fmt_with(names, f))
    }
}

impl<D: DisplayWith, const N: usize> fmt::Display for Disjunction<D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_with(&Unnamed, f)
    }
}

impl<D: fmt::Debug, const N: usize> fmt::Debug for Disjunction<D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, D::fmt)
    }
}
