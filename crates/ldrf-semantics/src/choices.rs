//! The nondeterminism of one statement.

use ldrf_core::{Bounds, Number};

/// Answers the nondeterministic choices of a statement, which is run once for each combination of
/// answers.
#[derive(Debug, Default)]
pub struct Choices {
    /// For each choice of this run, the answer and the answers that are still to be tried.
    open: Vec<(Number, Vec<Number>)>,
    asked: usize,
    incomplete: bool,
}

impl Choices {
    /// A range of up to this many integers is tried in full; a wider one is sampled.
    pub const MAX_RANGE: usize = 16;

    /// The most runs of one statement from one state.
    pub const MAX_RUNS: usize = 4096;

    /// One of `0..count`; all are tried. A `count` of 0 counts as 1.
    pub fn pick(&mut self, count: usize) -> usize {
        let answer = self.among(|| (0..count as u64).map(Number::from).collect());
        let index = answer.and_then(|answer| usize::try_from(answer.to_i64()?).ok());
        index.filter(|index| *index < count).unwrap_or(0)
    }

    /// An integer within `bounds`, or `None` if there is none. Of more than [`Self::MAX_RANGE`], only
    /// the ends and a few near 0 are tried, and the exploration counts as incomplete.
    pub fn integer(&mut self, bounds: &Bounds) -> Option<Number> {
        let mut sampled = false;
        let answer = self.among(|| {
            all_integers(bounds, Self::MAX_RANGE).unwrap_or_else(|| {
                sampled = true;
                landmarks(bounds)
            })
        });
        self.incomplete |= sampled;
        answer.filter(|answer| answer.is_integer() && bounds.contains(answer))
    }

    /// Records that some behaviour of the statement is left out, so the exploration is incomplete.
    pub fn mark_incomplete(&mut self) {
        self.incomplete = true;
    }

    /// Gives these answers in order.
    pub(crate) fn scripted(answers: &[Number]) -> Self {
        let open = answers.iter().map(|answer| (answer.clone(), Vec::new())).collect();
        Self { open, ..Self::default() }
    }

    pub(crate) fn among(&mut self, candidates: impl FnOnce() -> Vec<Number>) -> Option<Number> {
        if self.asked == self.open.len() {
            let mut rest = candidates();
            rest.reverse();
            self.open.push((rest.pop()?, rest));
        }
        self.asked += 1;
        Some(self.open[self.asked - 1].0.clone())
    }

    /// The answers given in this run.
    pub(crate) fn answers(&self) -> impl Iterator<Item = Number> {
        self.open[..self.asked].iter().map(|(answer, _)| answer.clone())
    }

    /// Calls `run` once for each combination of answers, and tells whether that left nothing out.
    pub(crate) fn for_each(mut run: impl FnMut(&mut Self)) -> bool {
        let mut choices = Self::default();
        for _ in 0..Self::MAX_RUNS {
            run(&mut choices);
            if !choices.advance() {
                return !choices.incomplete;
            }
        }
        false
    }

    fn advance(&mut self) -> bool {
        self.open.truncate(std::mem::take(&mut self.asked));
        while let Some((_, mut rest)) = self.open.pop() {
            if let Some(next) = rest.pop() {
                self.open.push((next, rest));
                return true;
            }
        }
        false
    }
}

/// The integers within `bounds`, nearest to 0 first, unless there are more than `limit`.
pub(crate) fn all_integers(bounds: &Bounds, limit: usize) -> Option<Vec<Number>> {
    let bounds = bounds.integers();
    let (low, high) = bounds.infimum().zip(bounds.supremum())?;
    let span = (high - low).max(-Number::ONE).to_i64().filter(|span| *span < limit as i64)?;
    let mut all: Vec<Number> = (0..=span).map(|offset| low + Number::from(offset)).collect();
    all.sort_by_key(Number::abs);
    Some(all)
}

/// The integer within `bounds` that is nearest to `wanted`, if there is any.
pub(crate) fn nearest(bounds: &Bounds, wanted: Number) -> Number {
    let bounds = bounds.integers();
    let raised = bounds.infimum().cloned().into_iter().fold(wanted, Number::max);
    bounds.supremum().cloned().into_iter().fold(raised, Number::min)
}

/// The ends of `bounds`, and its integers around the one nearest to 0.
pub(crate) fn landmarks(bounds: &Bounds) -> Vec<Number> {
    let bounds = bounds.integers();
    let centre = nearest(&bounds, Number::ZERO);
    let near = [0, 1, -1, 2].map(|offset| &centre + Number::from(offset));
    let ends = bounds.infimum().into_iter().chain(bounds.supremum());
    let far = ends.filter(|end| !near.contains(end)).cloned();
    near.iter().cloned().chain(far).filter(|value| bounds.contains(value)).collect()
}
