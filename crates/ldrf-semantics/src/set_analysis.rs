//! The paper's sync-CFG analyses over explicit sets of environments, with nothing lost to a domain.

use ldrf_core::{Action, Change, Edge, EdgeId, NodeId, ProcedureId, Program, Start, Stmt, VarSet};

use crate::explore::FxIndexSet;
use crate::frames::is_in_frame;
use crate::semantics::{Footprint, Partition, is_shared};
use crate::{Choices, Concrete, Cutoff, Limits, VersionedEnv};

/// An analysis of the paper. All but `VRel` leave every version at 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetAnalysis {
    /// Versioned environments. An acquire updates from any one released environment, or from none;
    /// updating from all at once, as the paper does, is not monotone.
    VRel,
    /// Environments. An acquire mixes the fact before it with the released ones, variable by variable.
    Rel,
    /// Like `Rel`, but it mixes region by region.
    RegRel,
    /// A set of values for each variable, given here as their product.
    ValSet,
}

type Set<V> = FxIndexSet<VersionedEnv<V>>;

/// The state of a [`SetAnalysis`]: a set of environments for each node.
///
/// At a fixed point the sets are sound for the variables that the thread owns, if the program has no
/// races (for `RegRel`, no region races). They are often infinite, and then [`solve`](Self::solve) stops
/// at the limit. All calls of a procedure share its sets.
///
/// ```
/// use ldrf_core::{Action, ProgramBuilder, Stmt};
/// use ldrf_semantics::{Limits, SetAnalysis, SetFacts};
///
/// let mut builder = ProgramBuilder::new();
/// let (x, m) = (builder.shared("x"), builder.mutex("m"));
/// let (writer, reader) = (builder.thread("writer"), builder.thread("reader"));
/// builder.body(writer, [Action::Acquire(m), Stmt::assign(x, 7).into(), Action::Release(m)]);
/// builder.body(reader, [Action::Acquire(m)]);
/// let program = builder.build()?;
///
/// let mut facts = SetFacts::new(&program, SetAnalysis::Rel, Limits::new());
/// assert_eq!(facts.solve(), Ok(()));
/// assert_eq!(facts.at(program.thread(reader).exit).len(), 2); // x is 0 or 7
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Debug)]
pub struct SetFacts<'p, S: Concrete = Stmt> {
    program: &'p Program<S>,
    analysis: SetAnalysis,
    partition: Partition,
    facts: Vec<Set<S::Value>>,
    limit: usize,
}

impl<'p, S: Concrete> SetFacts<'p, S> {
    /// The initial state. The limit on states bounds the environments at each node.
    pub fn new(program: &'p Program<S>, analysis: SetAnalysis, limits: Limits) -> Self {
        let partition = match analysis {
            SetAnalysis::RegRel => Partition::of_regions(program),
            _ => Partition::of_variables(program),
        };
        let mut facts = vec![Set::default(); program.nodes().len()];
        for (_, thread) in program.threads().filter(|(_, thread)| thread.start == Start::Initial) {
            facts[thread.entry.index()].insert(VersionedEnv::default());
        }
        Self { program, analysis, partition, facts, limit: limits.states }
    }

    /// The environments at `node`.
    pub fn at(&self, node: NodeId) -> impl ExactSizeIterator<Item = &VersionedEnv<S::Value>> {
        self.facts[node.index()].iter()
    }

    /// Applies transfer functions until nothing changes.
    ///
    /// # Errors
    /// The limit that was met. The sets are then too small.
    pub fn solve(&mut self) -> Result<(), Cutoff> {
        let program = self.program;
        let round = |facts: &mut Self| {
            program
                .edges()
                .try_fold(Change::Unchanged, |all, (edge, _)| Ok(all | facts.apply(edge)?))
        };
        while round(self)?.is_changed() {}
        Ok(())
    }

    /// Applies the transfer function of `edge`, which only adds environments.
    ///
    /// # Errors
    /// The limit that was met. The sets are then too small.
    pub fn apply(&mut self, id: EdgeId) -> Result<Change, Cutoff> {
        let (program, edge) = (self.program, self.program.edge(id));
        let before = &self.facts[edge.source.index()];
        let mut change = Change::Unchanged;
        let after = match &edge.action {
            _ if before.is_empty() => return Ok(change),
            Action::Statement(statement) => self.execute(before, statement, id)?,
            Action::Acquire(lock)
            | Action::AcquireShared(lock)
            | Action::AcquireMember(lock, ..) => {
                let edges = program.edges().map(|(_, edge)| edge);
                let edges: Vec<_> = edges.filter(|it| it.action.lock() == Some(*lock)).collect();
                let releases = edges.iter().filter(|it| {
                    matches!(it.action, Action::Release(_) | Action::ReleaseMember(..))
                });
                let releases: Vec<_> = releases.map(|release| release.target).collect();
                let is_plain = |it: &&Edge<S>| {
                    matches!(it.action, Action::Acquire(_) | Action::Release(_) | Action::Busy(_))
                };
                match edges.iter().all(is_plain) {
                    true => self.import(before, releases.into_iter())?,
                    false => self.import_many(before, &releases)?,
                }
            }
            Action::Join(thread) => self.import_many(before, &[program.thread(*thread).exit])?,
            Action::Spawn(child) => {
                let (own, inherited) = (before.clone(), before.iter().map(|it| it.shared(program)));
                change = self.add(program.thread(*child).entry, inherited.collect())?;
                own
            }
            Action::Call(callee) => {
                let (entered, returned) =
                    (self.enter(before, *callee), self.leave(before, *callee)?);
                change = self.add(program.procedure(*callee).entry, entered)?;
                returned
            }
            _ => before.clone(),
        };
        Ok(change | self.add(edge.target, after)?)
    }

    fn enter(&self, callers: &Set<S::Value>, callee: ProcedureId) -> Set<S::Value> {
        let entered = callers.iter().cloned().map(|mut env| {
            env.remove_locals(|var| is_in_frame(self.program, callee, var));
            env
        });
        entered.collect()
    }

    /// Each environment at the exit of `callee`, with the locals of each of `callers`.
    fn leave(&self, callers: &Set<S::Value>, callee: ProcedureId) -> Result<Set<S::Value>, Cutoff> {
        let is_local = |var| self.program.var(var).scope.routine().is_some();
        let locals: FxIndexSet<_> =
            callers.iter().map(|env| env.clone().remove_locals(is_local)).collect();
        let mut returned = Set::default();
        for at_exit in self.at(self.program.procedure(callee).exit) {
            returned.extend(locals.iter().map(|locals| {
                let mut env = at_exit.clone();
                env.remove_locals(is_local);
                env.set_locals(locals.iter().cloned());
                env
            }));
            self.bounded(returned.len())?;
        }
        Ok(returned)
    }

    fn bounded(&self, size: usize) -> Result<(), Cutoff> {
        if size <= self.limit { Ok(()) } else { Err(Cutoff::States) }
    }

    fn add(&mut self, node: NodeId, mut envs: Set<S::Value>) -> Result<Change, Cutoff> {
        let known = self.facts[node.index()].len();
        envs.extend(self.facts[node.index()].iter().cloned());
        if self.analysis == SetAnalysis::ValSet && !envs.is_empty() {
            envs = self.mix(&envs, &Set::default())?;
        }
        self.bounded(envs.len())?;
        self.facts[node.index()].extend(envs);
        Ok(Change::when(self.facts[node.index()].len() > known))
    }

    fn execute(
        &self,
        before: &Set<S::Value>,
        statement: &S,
        id: EdgeId,
    ) -> Result<Set<S::Value>, Cutoff> {
        let footprint = Footprint::of(self.program, id);
        let counted = (self.analysis == SetAnalysis::VRel).then_some(&self.partition);
        let mut after = Set::default();
        for env in before {
            let is_complete = Choices::for_each(|choices| {
                let mut env = env.clone();
                if env
                    .execute((self.program, counted), (statement, &footprint), choices)
                    .continues()
                {
                    after.insert(env);
                }
            });
            is_complete.then_some(()).ok_or(Cutoff::Values)?;
            self.bounded(after.len())?;
        }
        Ok(after)
    }

    /// `own`, which is not empty, and what it becomes on learning the facts at `sources`.
    fn import(
        &self,
        own: &Set<S::Value>,
        sources: impl Iterator<Item = NodeId>,
    ) -> Result<Set<S::Value>, Cutoff> {
        let told = sources.flat_map(|node| self.at(node)).map(|env| env.shared(self.program));
        let told: Set<S::Value> = told.collect();
        if self.analysis != SetAnalysis::VRel {
            return self.mix(own, &told);
        }
        let mut after = own.clone();
        for (env, other) in own.iter().flat_map(|env| told.iter().map(move |other| (env, other))) {
            let add = |choices: &mut Choices| after.extend([env.updated(&[other], choices)]);
            Choices::for_each(add).then_some(()).ok_or(Cutoff::Values)?;
            self.bounded(after.len())?;
        }
        Ok(after)
    }

    /// Where many instances have finished or held a lock at once, each may have the newest version of
    /// something.
    fn import_many(
        &self,
        own: &Set<S::Value>,
        sources: &[NodeId],
    ) -> Result<Set<S::Value>, Cutoff> {
        let mut after = own.clone();
        loop {
            let more = self.import(&after, sources.iter().copied())?;
            if std::mem::replace(&mut after, more).len() == after.len() {
                return Ok(after);
            }
        }
    }

    /// Each part from any environment; locals come from `own` alone.
    fn mix(&self, own: &Set<S::Value>, told: &Set<S::Value>) -> Result<Set<S::Value>, Cutoff> {
        let vars: VarSet =
            own.iter().chain(told).flat_map(|env| Vec::from_iter(&env.vars())).collect();
        let parts: FxIndexSet<&VarSet> = vars.iter().map(|var| self.partition.part(var)).collect();
        let mut mixed = vec![VersionedEnv::default()];
        for part in parts {
            let is_told = part.iter().all(|var| is_shared(self.program, var));
            let sources = own.iter().chain(told.iter().filter(|_| is_told));
            let options: FxIndexSet<Vec<_>> =
                sources.map(|env| part.iter().map(|var| (var, env.get(var))).collect()).collect();
            self.bounded(mixed.len().saturating_mul(options.len()))?;
            let extended = |env: &VersionedEnv<_>, option: &Vec<_>| {
                let mut env = env.clone();
                env.extend(option.iter().cloned());
                env
            };
            mixed =
                mixed.iter().flat_map(|env| options.iter().map(|it| extended(env, it))).collect();
        }
        Ok(mixed.into_iter().collect())
    }
}
