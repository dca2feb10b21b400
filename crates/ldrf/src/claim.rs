//! What the ladder is asked to prove.

use ldrf_core::EdgeId;

/// A statement about all executions of one program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    /// The assertions on these edges hold.
    Holds(Vec<EdgeId>),
    /// At no time does a thread instance stand before an edge of the first list, another before one of
    /// the second, and so on.
    Never(Vec<Vec<EdgeId>>),
}

impl Claim {
    /// The same claim on a program with at least those executions, which has the `copies` of each edge.
    pub(crate) fn on<Copies: IntoIterator<Item = EdgeId>>(
        &self,
        copies: impl Fn(EdgeId) -> Copies,
    ) -> Self {
        let copied = |edges: &Vec<EdgeId>| sorted(edges.iter().flat_map(|&edge| copies(edge)));
        match self {
            Self::Holds(checks) => Self::Holds(copied(checks)),
            Self::Never(parties) => Self::Never(parties.iter().map(copied).collect()),
        }
    }
}

/// The edges that some claims speak of, each list sorted.
pub(crate) struct Focus {
    /// What they read matters.
    pub(crate) checks: Vec<EdgeId>,
    /// It only matters when a thread stands before them.
    pub(crate) watched: Vec<EdgeId>,
}

impl Focus {
    pub(crate) fn of<'a>(claims: impl IntoIterator<Item = &'a Claim>) -> Self {
        let (mut checks, mut watched) = (Vec::new(), Vec::new());
        for claim in claims {
            match claim {
                Claim::Holds(edges) => checks.extend(edges),
                Claim::Never(parties) => watched.extend(parties.iter().flatten()),
            }
        }
        Self { checks: sorted(checks), watched: sorted(watched) }
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = &EdgeId> {
        self.checks.iter().chain(&self.watched)
    }
}

fn sorted(edges: impl IntoIterator<Item = EdgeId>) -> Vec<EdgeId> {
    let mut edges = Vec::from_iter(edges);
    edges.sort_unstable();
    edges.dedup();
    edges
}
