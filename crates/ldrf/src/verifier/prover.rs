//! Trying rungs on the claims that are still open, each on the slices that suit the program's size.

use ldrf_core::Region;
use ldrf_scfg::RacePolicy;

use super::budget::{self, Allowance};
use super::session::Session;
use super::tasks::{Stage, Synchronisation, Task, Tasks};
use crate::claim::Claim;
use crate::report::Shortfalls;
use crate::rung::{Attempt, Goal, Outcome, Terms};
use crate::slice::Radius;

/// So many rungs cost little beside the others.
pub(super) const CHEAP_RUNGS: usize = 2;
/// The report shows the fact of the last of so many rungs. Later ones are seldom as easy to read.
const READABLE_RUNGS: usize = 3;
/// The work that a solve takes for each node, at the least. A slice that cannot get it is not tried.
const LEAST_WORK_PER_NODE: u64 = 16;
/// The work that a slice of a large program may take for each node, even beyond its share.
const AMPLE_WORK_PER_NODE: u64 = 800;
/// With more open bundles in a large program, one slice for all is tried before one for each.
const MANY_BUNDLES: usize = 2000;
/// With more edges a full slice may be too much for a rung, so the near ones come first.
const MEDIUM: usize = 1000;
/// With more open bundles, near slices would cost a program that is not large more than they save.
const SEVERAL_BUNDLES: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Open,
    /// It is vacuous if no execution gets to its checks.
    Proved {
        rung: usize,
        is_vacuous: bool,
    },
    /// It was decided in another way, or is no longer of interest.
    Withdrawn,
}

/// What the claims are about.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    Assertions,
    /// Racy variables are guarded even where the verifier or a rung would assume that there are none.
    Hazards,
}

/// Claims on their way up the ladder. They are numbered in the order given.
pub(super) struct Prover<'a> {
    session: &'a Session<'a>,
    tasks: Tasks<'a>,
    subject: Subject,
    pub(super) standings: Vec<Standing>,
    /// By claim: what a rung that did not prove it knew of its operands.
    pub(super) facts: Vec<Option<String>>,
    pub(super) shortfalls: Shortfalls,
    pub(super) rejected_regions: Vec<Region>,
}

impl<'a> Prover<'a> {
    /// The claims of a bundle share their slices.
    pub(super) fn new(session: &'a Session<'a>, bundles: impl Iterator<Item = Vec<Claim>>) -> Self {
        let tasks = Tasks::new(&session.slicer, session.is_large, bundles);
        Self {
            subject: Subject::Assertions,
            standings: vec![Standing::Open; tasks.claims.len()],
            facts: vec![None; tasks.claims.len()],
            shortfalls: Shortfalls::default(),
            rejected_regions: Vec::new(),
            session,
            tasks,
        }
    }

    pub(super) fn of_hazards(self) -> Self {
        Self { subject: Subject::Hazards, ..self }
    }

    pub(super) fn is_open(&self, claim: usize) -> bool {
        self.standings[claim] == Standing::Open
    }

    pub(super) fn open(&self) -> Vec<usize> {
        (0..self.standings.len()).filter(|&claim| self.is_open(claim)).collect()
    }

    pub(super) fn withdraw(&mut self, claim: usize) {
        self.standings[claim] = Standing::Withdrawn;
    }

    /// Tries the rung with this index for at most `share` of work, and returns the work done.
    pub(super) fn try_rung(&mut self, index: usize, share: u64) -> u64 {
        let Session { verifier, program, is_large, .. } = self.session;
        let (name, open) = (verifier.ladder[index].name(), self.open());
        let begin = || match self.subject {
            Subject::Assertions => self.session.begin(name),
            Subject::Hazards => self.session.interruption().is_none(),
        };
        if open.is_empty() || !begin() {
            return 0;
        }
        let limit = share.min(match is_large {
            true => budget::for_rung_of_large(verifier.analysis_budget, program, index),
            false => budget::for_rung(verifier.analysis_budget, program.edges().len()),
        });
        let mut allowance = Allowance { left: limit, is_exceeded: false };
        for (stage, quarters) in self.stages(index, self.tasks.bundles(&open).count()) {
            let reserve = allowance.left / 4 * quarters;
            self.try_stage(index, stage, reserve, &mut allowance);
        }
        self.shortfalls.over_budget.extend(allowance.is_exceeded.then(|| name.to_owned()));
        limit - allowance.left
    }

    /// Each with the quarters of the allowance that it leaves to those after it.
    fn stages(&self, index: usize, open_bundles: usize) -> Vec<(Stage, u64)> {
        let Session { verifier, program, is_large, .. } = self.session;
        let [thin, near] = [Radius::Data, Radius::Control].map(Stage::Near);
        match is_large {
            true if open_bundles > MANY_BUNDLES => vec![(Stage::Joint, 0), (thin, 1), (near, 2)],
            true => vec![(thin, 1), (near, 2), (Stage::Joint, 0)],
            false if index == 0 && !verifier.ladder[0].relates_instances() => {
                vec![(Stage::Whole, 0)]
            }
            false if program.edges().len() > MEDIUM && open_bundles <= SEVERAL_BUNDLES => {
                vec![(thin, 3), (Stage::Full, 0)]
            }
            false => vec![(Stage::Full, 0)],
        }
    }

    /// What overrides the policy of the rung, and what that then needs in its slices.
    fn race_policy(&self, index: usize) -> (Option<RacePolicy>, Synchronisation) {
        let verifier = self.session.verifier;
        match verifier.races.unwrap_or(verifier.ladder[index].race_policy()) {
            RacePolicy::AssumeRaceFree if (self.subject == Subject::Assertions) => {
                (verifier.races, Synchronisation::All)
            }
            RacePolicy::AssumeRaceFree => (Some(RacePolicy::LockEach), Synchronisation::Own),
            _ => (verifier.races, Synchronisation::Own),
        }
    }

    fn try_stage(&mut self, index: usize, stage: Stage, reserve: u64, allowance: &mut Allowance) {
        let open = self.open();
        if open.is_empty() || self.session.interruption().is_some() {
            return;
        }
        let (races, kept) = self.race_policy(index);
        let mut tasks = self.tasks.of(stage, &open, kept);
        tasks.retain(|task| task.claims.iter().any(|&claim| self.is_open(claim)));
        let share = |done: usize, left: u64| {
            let remaining = (tasks.len() - done) as u64;
            if let Stage::Whole | Stage::Full = stage {
                // Most slices need far less than an even share, so each may take more.
                return Some(left / remaining.min(2));
            }
            let (left, size) = (left.saturating_sub(reserve), tasks[done].size as u64);
            let share = (left / remaining).max(AMPLE_WORK_PER_NODE * size);
            (left >= LEAST_WORK_PER_NODE * size).then_some(share.min(left))
        };

        let Session { verifier, clock, program: whole, .. } = *self.session;
        let goals: Vec<Vec<Goal>> = tasks.iter().map(|task| self.goals(task)).collect();
        let lacks_fact = |goal: &Goal| self.facts[goal.number].is_none();
        let wants_facts = index < READABLE_RUNGS || goals.iter().flatten().any(lacks_fact);
        let should_stop = || clock.stop_reason().is_some();
        let attempt = |task: usize, work_limit| {
            if should_stop() {
                return Attempt::default();
            }
            let program = tasks[task].cut.as_ref().map_or(whole, |cut| &cut.program);
            let terms = Terms { races, work_limit, should_stop: &should_stop };
            verifier.ladder[index].attempt(program, &goals[task], terms, wants_facts)
        };
        for attempt in allowance.divide((tasks.len(), verifier.threads), share, attempt) {
            self.record(attempt, index);
        }
        self.session.interruption();
    }

    /// The claims of `task` that are still open, on its own program.
    fn goals(&self, task: &Task) -> Vec<Goal> {
        let goal = |&number: &usize| {
            let claim = &self.tasks.claims[number];
            let copy = task.cut.as_ref().map(|cut| claim.on(|edge| cut.copy(edge)));
            Goal { number, claim: copy.unwrap_or_else(|| claim.clone()) }
        };
        task.claims.iter().filter(|&&claim| self.is_open(claim)).map(goal).collect()
    }

    fn record(&mut self, attempt: Attempt, index: usize) {
        let Session { verifier, program, .. } = self.session;
        let name = verifier.ladder[index].name();
        attempt.declined.into_iter().for_each(|reason| self.shortfalls.decline(name, reason));
        for rejected in attempt.rejected_regions.iter().filter(|_| index == 0) {
            let declared = program.regions().iter().find(|it| it.name == rejected.name);
            let new = declared.filter(|it| !self.rejected_regions.contains(it));
            self.rejected_regions.extend(new.cloned());
        }
        for judgement in attempt.judgements {
            match judgement.outcome {
                Outcome::Proved { is_vacuous } => {
                    self.standings[judgement.number] = Standing::Proved { rung: index, is_vacuous };
                }
                Outcome::Open { fact, is_coarse } => {
                    if is_coarse {
                        self.shortfalls.lose_precision(name);
                    }
                    let known = &mut self.facts[judgement.number];
                    if known.is_none() || index < READABLE_RUNGS {
                        *known = fact;
                    }
                }
            }
        }
    }
}
