//! The laws can fail: a small sync-CFG analysis passes them, and with any one fault it does not.

use ldrf_core::{
    Action, Change, Edge, Lattice, Mix, NodeId, Program, Scope, Start, Stmt, ThreadId, Thresholds,
    Transfer, VarSet,
};
use ldrf_domains::Octagon;
use ldrf_laws::{ProgramFailure, ProgramLaws, Programs, Races, satisfies};
use ldrf_scfg::{Analysis, Ownership, RacePolicy, Solver};
use ldrf_semantics::{ExactOwnership, Interleaving, Limits, Semantics};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    MixIsAJoin,
    /// One region for all variables, although it races.
    RacingRegion,
    /// A thread drops what it has released itself, even if it is replicated.
    RecencyWhenReplicated,
    /// An acquire takes the released values only, so the first one has none.
    FirstAcquire,
    /// A thread that has once released a lock learns nothing on taking it again.
    Relocking,
    JoinTellsNothing,
    /// A join passes only if the thread has run.
    JoinNeedsASpawn,
    /// A new thread sees the memory as it was at the start.
    SpawnTellsNothing,
    TryLockNeverFails,
    /// Facts are not cut down to the owned variables.
    EverythingOwned,
}

struct Rel<'p> {
    program: &'p Program,
    fault: Fault,
    facts: Vec<Octagon>,
    shared: VarSet,
    regions: Vec<VarSet>,
    ownership: Ownership,
}

impl<'p> Rel<'p> {
    fn solve(program: &'p Program, fault: Fault) -> Vec<Octagon> {
        let shared = program.vars().iter().filter(|it| it.scope == Scope::Shared);
        let shared: VarSet = shared.map(|it| it.var).collect();
        let regions = match fault {
            Fault::RacingRegion => vec![shared.clone()],
            _ => shared.iter().map(|var| [var].into()).collect(),
        };
        let (facts, ownership) =
            (vec![Octagon::bottom(); program.nodes().len()], Ownership::of(program));
        let mut rel = Self { program, fault, facts, shared, regions, ownership };
        for (id, thread) in program.threads().filter(|(_, it)| it.start == Start::Initial) {
            rel.facts[thread.entry.index()] = rel.start(id, None);
        }
        for round in 0.. {
            let changes = program.edges().map(|(_, edge)| rel.apply(edge, round));
            if changes.fold(Change::Unchanged, |a, b| a | b) == Change::Unchanged {
                break;
            }
        }
        let reachable = Interleaving::new(program).explore(Limits::new());
        let exact = ExactOwnership::of(program, &reachable);
        for (node, fact) in program.nodes().zip(&mut rel.facts) {
            fact.retain(|var| {
                exact.owns(node, var) || fault == Fault::EverythingOwned && rel.shared.contains(var)
            });
        }
        rel.facts
    }

    fn start(&self, thread: ThreadId, parent: Option<&Octagon>) -> Octagon {
        let mut fact = parent.map_or_else(Octagon::top, |parent| parent.project(&self.shared));
        let is_fresh = |scope: Scope| scope.thread().map_or(parent.is_none(), |it| it == thread);
        let fresh = self.program.vars().iter().filter(|it| is_fresh(it.scope));
        fresh.for_each(|it| Transfer::<Stmt>::initialize(&mut fact, it.var));
        fact
    }

    fn mix(&self, own: &Octagon, sources: &[NodeId]) -> Octagon {
        let mut facts: Vec<&Octagon> = sources.iter().map(|it| &self.facts[it.index()]).collect();
        facts.extend(Some(own).filter(|_| self.fault != Fault::FirstAcquire || sources.is_empty()));
        let mut mixed = match self.fault {
            Fault::MixIsAJoin => facts.iter().fold(Octagon::bottom(), |mut all, fact| {
                all.join(&fact.project(&self.shared));
                all
            }),
            _ => Octagon::mix(&facts, &self.regions),
        };
        let mut locals = own.clone();
        locals.forget(&self.shared);
        mixed.meet(&locals);
        mixed
    }

    fn apply(&mut self, edge: &Edge, round: usize) -> Change {
        let (program, fault) = (self.program, self.fault);
        let (mut fact, thread) =
            (self.facts[edge.source.index()].clone(), program.thread_of(edge.source));
        let mut change = Change::Unchanged;
        match edge.action {
            _ if fact.is_bottom() => {}
            Action::Statement(ref statement) => fact.apply(statement),
            Action::Acquire(lock) => {
                let releases = program.edges().filter(|(_, it)| it.action == Action::Release(lock));
                let mut sources: Vec<NodeId> = releases.map(|(_, it)| it.source).collect();
                let is_own = |node: &NodeId| program.thread_of(*node) == thread;
                if fault == Fault::RecencyWhenReplicated && self.ownership.is_replicated(thread) {
                    sources.retain(|it| !is_own(it));
                }
                if fault == Fault::Relocking
                    && sources.iter().any(|it| is_own(it) && *it < edge.source)
                {
                    sources.clear();
                }
                fact = self.mix(&fact, &sources);
            }
            Action::Join(other) if fault != Fault::JoinTellsNothing => {
                let exit = program.thread(other).exit;
                let blocks =
                    fault == Fault::JoinNeedsASpawn && self.facts[exit.index()].is_bottom();
                fact = if blocks { Octagon::bottom() } else { self.mix(&fact, &[exit]) };
            }
            Action::Spawn(child) => {
                let start =
                    self.start(child, Some(&fact).filter(|_| fault != Fault::SpawnTellsNothing));
                change = self.grow(program.thread(child).entry, &start, round);
            }
            Action::Busy(_) if fault == Fault::TryLockNeverFails => fact = Octagon::bottom(),
            _ => {}
        }
        change | self.grow(edge.target, &fact, round)
    }

    fn grow(&mut self, node: NodeId, fact: &Octagon, round: usize) -> Change {
        let known = &mut self.facts[node.index()];
        let change = Change::when(!fact.leq(known));
        match change {
            Change::Changed if round > 2 => known.widen(fact, &Thresholds::NONE),
            _ => _ = known.join(fact),
        }
        change
    }
}

fn check(fault: Fault) -> Result<(), ProgramFailure> {
    let laws = ProgramLaws::on(Programs::new().with_races(Races::RaceFree));
    laws.check_facts(|program| Rel::solve(program, fault), satisfies)
}

#[track_caller]
fn assert_caught(verdict: Result<(), ProgramFailure>, fault: impl std::fmt::Debug) {
    let Err(failure) = verdict else { panic!("{fault:?} was not caught") };
    assert!(
        failure.case().lines().count() <= 25 && !failure.reason().contains("panicked"),
        "{failure}"
    );
}

#[test]
fn the_analysis_without_a_fault_passes() {
    check(Fault::None).unwrap();
}

#[test]
fn each_fault_is_caught() {
    for fault in [
        Fault::MixIsAJoin,
        Fault::RacingRegion,
        Fault::RecencyWhenReplicated,
        Fault::FirstAcquire,
        Fault::Relocking,
        Fault::JoinTellsNothing,
        Fault::JoinNeedsASpawn,
        Fault::SpawnTellsNothing,
        Fault::TryLockNeverFails,
        Fault::EverythingOwned,
    ] {
        assert_caught(check(fault), fault);
    }
}

#[test]
fn trusting_a_racy_program_is_caught() {
    let trusting = Analysis::default().with_race_policy(RacePolicy::AssumeRaceFree);
    let verdict = ProgramLaws::new().check_solver(
        |program| Solver::new(program).with_analysis(trusting).solve::<Octagon>(),
        satisfies,
    );
    assert_caught(verdict, trusting);
}

#[test]
fn owning_everything_under_any_lock_is_caught() {
    let verdict = ProgramLaws::new().check_ownership(|program| {
        let ownership = Ownership::of(program);
        move |node, var| ownership.owns(node, var) || !ownership.held_locks(node).is_empty()
    });
    assert_caught(verdict, "any lock");
}

#[test]
fn a_proof_that_overlooks_a_few_executions_is_caught() {
    let verdict = ProgramLaws::new().check_verdicts(|program| {
        let some = Interleaving::new(program).explore(Limits::new().with_states(300));
        program.assertions().map(|(id, _)| id).filter(|id| !some.can_fail(*id)).collect()
    });
    assert_eq!(verdict.unwrap_err().law(), "a proved assertion never fails");
}
