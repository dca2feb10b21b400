//! The race and deadlock candidates of a program, with the claims that would drop them.

use ldrf_core::{AccessKind, Action, EdgeId, Program, Statement, Var};
use ldrf_scfg::{Candidates, DeadlockCandidate, DeadlockKind, RaceCandidate, Site};
use rustc_hash::FxHashMap;

use crate::claim::Claim;
use crate::slice::Slicer;

/// The most candidates that are looked at one by one: for one variable, and for all together.
const MAX_CANDIDATES: usize = 256;
const MAX_CANDIDATES_IN_ALL: usize = 8192;
/// With more pairs of edges for a variable, or for all, a claim speaks of whole classes.
const MAX_PAIRS: usize = 1024;
const MAX_PAIRS_IN_ALL: usize = 32_768;

/// A variable that is race free if all its claims hold.
pub(super) struct RacyVar {
    /// At least one, and perhaps not all.
    pub(super) candidates: Vec<RaceCandidate>,
    pub(super) claims: Vec<Claim>,
    /// By claim: the candidate to show if it stays open.
    origins: Vec<usize>,
}

pub(super) fn racy_vars(program: &Program, candidates: &Candidates<'_>) -> Vec<RacyVar> {
    let vars = Vec::from_iter(candidates.racy_vars());
    let [most, most_pairs] =
        [(MAX_CANDIDATES, MAX_CANDIDATES_IN_ALL), (MAX_PAIRS, MAX_PAIRS_IN_ALL)]
            .map(|(each, all)| (all / vars.len().max(1)).clamp(1, each));
    let mut accesses = None;
    let racy_var = |var| {
        let candidates = Vec::from_iter(candidates.races(var).take(most + 1));
        let pairs = candidates.iter().map(|it| it.write.edges.len() * it.other.edges.len());
        let (claims, origins) = if candidates.len() > most {
            let accesses = accesses.get_or_insert_with(|| Accesses::of(program));
            (vec![accesses.never_conflict(var)], vec![0])
        } else if pairs.sum::<usize>() > most_pairs {
            candidates.iter().map(|it| apart([&it.write, &it.other])).zip(0..).unzip()
        } else {
            let numbered = candidates.iter().zip(0..);
            numbered.flat_map(|(it, number)| by_pairs(it).map(move |claim| (claim, number))).unzip()
        };
        RacyVar { candidates, claims, origins }
    };
    vars.into_iter().map(racy_var).collect()
}

/// `None` if only the search can drop it.
pub(super) fn claim_against(deadlock: &DeadlockCandidate) -> Option<Claim> {
    (deadlock.kind != DeadlockKind::Tangle).then(|| apart(&deadlock.sites))
}

fn apart<'a>(sites: impl IntoIterator<Item = &'a Site>) -> Claim {
    Claim::Never(sites.into_iter().map(|site| site.edges.to_vec()).collect())
}

/// One claim for each pair of edges, starting with those that the sites describe.
fn by_pairs(candidate: &RaceCandidate) -> impl Iterator<Item = Claim> {
    fn edges(site: &Site) -> impl Iterator<Item = EdgeId> {
        [site.edge].into_iter().chain(site.edges.iter().copied().filter(|&it| it != site.edge))
    }
    let pair = |write, other| Claim::Never(vec![vec![write], vec![other]]);
    edges(&candidate.write)
        .flat_map(move |write| edges(&candidate.other).map(move |it| pair(write, it)))
}

impl RacyVar {
    /// The candidate for its claim with this position, at the edges that the claim speaks of.
    pub(super) fn shown(&self, claim: usize, slicer: &Slicer<'_>) -> RaceCandidate {
        let mut shown = self.candidates[self.origins[claim]].clone();
        if let Claim::Never(parties) = &self.claims[claim] {
            for (site, edges) in [&mut shown.write, &mut shown.other].into_iter().zip(parties) {
                if let [edge] = edges[..]
                    && let Some(calls) = calls_to(edge, site, slicer)
                {
                    (site.edge, site.calls) = (edge, calls);
                }
            }
        }
        shown
    }
}

/// Calls by which the thread of `site` gets to another edge of its class.
fn calls_to(edge: EdgeId, site: &Site, slicer: &Slicer<'_>) -> Option<Vec<EdgeId>> {
    match slicer.routine(edge) == slicer.routine(site.edge) {
        true => Some(site.calls.clone()),
        false => slicer.shortest_calls(site.thread, slicer.routine(edge)),
    }
}

/// By variable: the edges that write it, and those that access it.
struct Accesses(FxHashMap<Var, [Vec<EdgeId>; 2]>);

impl Accesses {
    fn of(program: &Program) -> Self {
        let mut accesses = FxHashMap::<Var, [Vec<EdgeId>; 2]>::default();
        for (id, edge) in program.edges() {
            let mut note = |var, kind| {
                let [writes, all] = accesses.entry(var).or_default();
                writes.extend((kind == AccessKind::Write).then_some(id));
                all.push(id);
            };
            match &edge.action {
                Action::Statement(statement) => {
                    statement.writes().iter().for_each(|var| note(var, AccessKind::Write));
                    statement.reads().iter().for_each(|var| note(var, AccessKind::Read));
                }
                Action::Touch(touch) => note(touch.var, touch.kind),
                _ => {}
            }
        }
        Self(accesses)
    }

    /// One claim for all the candidates of `var`, however many.
    fn never_conflict(&self, var: Var) -> Claim {
        Claim::Never(self.0[&var].to_vec())
    }
}
