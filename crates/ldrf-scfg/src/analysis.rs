//! The choice of what crosses a synchronisation.

/// Whether one of the paper's analyses tags each fact with the threads that have written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Recency {
    /// An acquire takes in every release of its lock.
    Off,
    /// A thread that is not replicated drops the facts that nobody else has written to.
    On,
}

/// What to do about variables that are not shown to be race free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RacePolicy {
    /// Each has a hidden lock of its own around its accesses. Sound under sequential consistency.
    LockEach,
    /// They share one hidden lock, which costs more and keeps relations between them.
    LockAll,
    /// The user vouches that neither they nor the declared regions race. If they do, the facts may be
    /// wrong. On a program whose synchronisation is [partial](ldrf_core::SyncModel::Partial) it is
    /// taken as `LockAll`.
    AssumeRaceFree,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    ValSet,
    Rel,
    RegRel,
    Default,
}

/// What crosses a synchronisation.
///
/// The default infers regions, keeps what a thread owns across an acquire, and takes in only the
/// sections that may write in parallel. It is the most precise and the only one that scales linearly.
/// The others are the paper's, in which every release hands every variable to every acquire.
///
/// ```
/// use ldrf_scfg::{Analysis, Recency};
///
/// assert_ne!(Analysis::rel().with_recency(Recency::On), Analysis::default());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Analysis {
    pub(crate) kind: Kind,
    pub(crate) recency: Recency,
    pub(crate) races: RacePolicy,
    pub(crate) region_limit: usize,
}

impl Default for Analysis {
    fn default() -> Self {
        Self::of(Kind::Default).with_recency(Recency::On)
    }
}

impl Analysis {
    const fn of(kind: Kind) -> Self {
        Self { kind, recency: Recency::Off, races: RacePolicy::LockEach, region_limit: 16 }
    }

    /// The paper's ValSet: no relation between variables survives a step.
    pub const fn val_set() -> Self {
        Self::of(Kind::ValSet)
    }

    /// The paper's Rel: no relation between variables survives an acquire.
    pub const fn rel() -> Self {
        Self::of(Kind::Rel)
    }

    /// The paper's RegRel: relations within a region survive an acquire. If the program declares no
    /// region, they are inferred. Each thread's locals are one more.
    pub const fn reg_rel() -> Self {
        Self::of(Kind::RegRel)
    }

    /// Sets recency, which is off in the paper's analyses. The default analysis has it on, and needs
    /// it only for variables that are assumed to be race free.
    #[must_use]
    pub const fn with_recency(mut self, recency: Recency) -> Self {
        self.recency = recency;
        self
    }

    /// Sets the treatment of variables that may race. The default is [`RacePolicy::LockEach`].
    #[must_use]
    pub const fn with_race_policy(mut self, policy: RacePolicy) -> Self {
        self.races = policy;
        self
    }

    /// The treatment of variables that may race.
    pub const fn race_policy(&self) -> RacePolicy {
        self.races
    }

    /// Sets the most variables that inference puts in one region. The default is 16; 1 suits a domain
    /// without relations.
    #[must_use]
    pub const fn with_region_limit(mut self, variables: usize) -> Self {
        self.region_limit = variables;
        self
    }
}
