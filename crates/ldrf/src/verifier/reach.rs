//! Which of the proved assertions no execution reaches, and why.
//!
//! A slice leaves out what may keep threads from an assertion, so these analyses take the whole program.
//! They ask about *probes*: assertions that always fail, put before the edges in question.

use ldrf_core::{AssertionId, Cond, EdgeId, NodeId, OnFailure, Program, Stmt};
use ldrf_scfg::RacePolicy;
use rustc_hash::FxHashSet;

use super::budget;
use super::prover::CHEAP_RUNGS;
use super::session::Session;
use crate::claim::Claim;
use crate::rung::{Goal, Outcome, Terms};
use crate::{Finding, Verdict};

/// These analyses get one part in so many of the budget of a rung.
const BUDGET_SHARE: u64 = 4;
/// With more edges, the first rung and the search look only for causes, unless threads may deadlock.
const MAX_EDGES: usize = 1000;
/// The search is first asked about so many of the assertions, since each witness takes its time.
const SAMPLE: usize = 64;
/// The most assertions whose cause is looked for.
const MAX_EXPLAINED: usize = 256;
/// The most nodes that are probed for all causes together.
const MAX_PROBES: usize = 2048;

#[derive(Clone, Copy)]
enum Oracle {
    Rung(usize),
    Search,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Answer {
    Reached,
    Unreached,
    Open,
}

struct Reach<'a> {
    session: &'a Session<'a>,
    work_left: u64,
}

/// The costlier methods are worth it only if threads `may_deadlock`.
pub(super) fn mark_unreachable(
    session: &Session<'_>,
    findings: &mut [Finding],
    may_deadlock: bool,
) {
    let Session { verifier, program, slicer, is_large, .. } = session;
    let is_small = program.edges().len() <= MAX_EDGES;
    let rungs = verifier.ladder.iter().enumerate().filter(|_| !is_large);
    let mut cheap = rungs.clone().take(CHEAP_RUNGS).map(|(index, _)| Oracle::Rung(index));
    let pairs = rungs.skip(CHEAP_RUNGS).find(|(_, rung)| may_deadlock && rung.relates_instances());
    let first = cheap.next();
    let stronger = cheap.chain(pairs.map(|(index, _)| Oracle::Rung(index))).filter(|_| is_small);
    let oracles =
        Vec::from_iter([Oracle::Search].into_iter().filter(|_| !is_large).chain(stronger));
    let work_left =
        budget::for_rung(verifier.analysis_budget, program.edges().len()) / BUDGET_SHARE;
    let mut reach = Reach { session, work_left };

    let is_false = |&check: &EdgeId| {
        matches!(
            program.edge(check).action.statement(),
            Some(Stmt::Assert(_, Cond::Const(false), _))
        )
    };
    let mut suspects = Vec::new();
    for finding in findings.iter_mut().filter(|it| it.verdict() == Verdict::Proved) {
        finding.is_unreachable |= slicer.checks(finding.assertion).iter().all(is_false);
        suspects.extend((!finding.is_unreachable).then_some(finding.assertion));
    }
    // The first rung has seen the whole program already.
    for &oracle in oracles.iter().filter(|_| is_small || may_deadlock) {
        let checks = Vec::from_iter(suspects.iter().map(|&it| slicer.checks(it)));
        let mut answers = reach.ask(oracle, &checks).into_iter();
        suspects.retain(|suspect| {
            let answer = answers.next();
            findings[suspect.index()].is_unreachable = answer == Some(Answer::Unreached);
            answer == Some(Answer::Open)
        });
    }
    reach.explain(findings, first.into_iter().chain(oracles));
}

impl Reach<'_> {
    /// Asks each oracle in turn about the nodes before the unreachable assertions, until one has shown
    /// where executions end.
    fn explain(&mut self, findings: &mut [Finding], oracles: impl Iterator<Item = Oracle>) {
        let Session { program, slicer, .. } = self.session;
        let unreachable = findings.iter_mut().filter(|finding| finding.is_unreachable);
        let mut unexplained = Vec::from_iter(unreachable.take(MAX_EXPLAINED));
        if unexplained.is_empty() {
            return;
        }
        let (obstacles, mut dead) = (slicer.obstacles(), FxHashSet::<NodeId>::default());
        let settle = |unexplained: &mut Vec<&mut Finding>, dead: &FxHashSet<NodeId>| {
            unexplained.retain_mut(|finding| {
                finding.cause = obstacles.cause(finding.assertion, dead);
                let mut checks = slicer.checks(finding.assertion).iter();
                let is_shown = checks.all(|&it| dead.contains(&program.edge(it).source));
                !is_shown || finding.cause.is_none()
            });
        };
        settle(&mut unexplained, &dead);
        for oracle in oracles {
            let assertions = unexplained.iter().map(|finding| finding.assertion);
            let mut nodes = obstacles.nodes_before(assertions, MAX_PROBES);
            nodes.retain(|node| !dead.contains(node));
            let probes = Vec::from_iter(nodes.iter().map(|&node| &program.outgoing(node)[..1]));
            let answers = nodes.iter().zip(self.ask(oracle, &probes));
            dead.extend(answers.filter(|(_, it)| *it == Answer::Unreached).map(|(node, _)| node));
            settle(&mut unexplained, &dead);
        }
    }

    /// For each list, whether an execution gets to one of its edges.
    fn ask(&mut self, oracle: Oracle, edges: &[&[EdgeId]]) -> Vec<Answer> {
        let mut answers = vec![Answer::Open; edges.len()];
        let is_off = matches!(oracle, Oracle::Search) && self.session.short_search() == 0;
        if !edges.is_empty() && !is_off && self.session.interruption().is_none() {
            let (program, probes) = probed(self.session.program, edges);
            match oracle {
                Oracle::Rung(index) => self.solve(index, &program, edges, &mut answers),
                Oracle::Search => self.search(&program, &probes, &mut answers),
            }
        }
        answers
    }

    fn solve(
        &mut self,
        index: usize,
        program: &Program,
        edges: &[&[EdgeId]],
        answers: &mut [Answer],
    ) {
        let Session { verifier, clock, .. } = *self.session;
        let goal =
            |(edges, number): (&&[EdgeId], _)| Goal { number, claim: Claim::Holds(edges.to_vec()) };
        let goals = Vec::from_iter(edges.iter().zip(0..).map(goal));
        let (rung, should_stop) = (&verifier.ladder[index], || clock.stop_reason().is_some());
        let is_trusting =
            verifier.races.unwrap_or(rung.race_policy()) == RacePolicy::AssumeRaceFree;
        let races = if is_trusting { Some(RacePolicy::LockEach) } else { verifier.races };
        let terms = Terms { races, work_limit: self.work_left / 2, should_stop: &should_stop };
        let mut attempt = rung.attempt(program, &goals, terms, false);
        attempt.cut_back(terms.work_limit);
        self.work_left -= attempt.work;
        for judgement in attempt.judgements {
            if let Outcome::Proved { .. } = judgement.outcome {
                answers[judgement.number] = Answer::Unreached;
            }
        }
    }

    fn search(&self, program: &Program, probes: &[AssertionId], answers: &mut [Answer]) {
        let (session, stride) = (self.session, probes.len().div_ceil(SAMPLE));
        let sample = Vec::from_iter(probes.iter().copied().step_by(stride));
        for asked in [&sample[..], probes] {
            let Some(outcome) = session.search(session.short_search(), |it| it.run(program, asked))
            else {
                return;
            };
            for &probe in asked {
                answers[probe.index() - probes[0].index()] = match outcome.witness(probe) {
                    Some(_) => Answer::Reached,
                    None if outcome.is_exhaustive() => Answer::Unreached,
                    None => continue,
                };
            }
            if !outcome.is_exhaustive() || asked.len() == probes.len() {
                return;
            }
        }
    }
}

/// `program` with a probe for each list, which takes the place of its edges and leads to their copies.
fn probed(program: &Program, edges: &[&[EdgeId]]) -> (Program, Vec<AssertionId>) {
    let mut builder = program.rewrite(|_, statement| statement.clone().into());
    let probes = Vec::from_iter(edges.iter().map(|_| builder.assertion("false")));
    for (&probe, &edges) in probes.iter().zip(edges) {
        for &id in edges {
            let edge = program.edge(id);
            let between = builder.node_in(program.routine_of(edge.source));
            let check = Stmt::Assert(probe, false.into(), OnFailure::Continue);
            builder.replace_edge(id, between, check.into());
            let copy = builder.edge(between, edge.target, edge.action.clone());
            program.approximation(id).into_iter().for_each(|what| builder.approximate(copy, what));
        }
    }
    (builder.build().expect("a probe reads nothing"), probes)
}
