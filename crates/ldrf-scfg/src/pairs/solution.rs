//! What views say of statements, and of where two instances can be.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::OnceLock;
use std::time::Instant;

use fixedbitset::FixedBitSet;
use ldrf_core::{EdgeId, Mix, NodeId, Program, Statement, Stmt, Transfer};
use rustc_hash::FxHashMap;

use super::blocks::{Blocks, Metered, Scene};
use super::cuts::Phase;
use super::fixpoint;
use super::places::{PlaceId, Places};
use super::points::{Effect, Point, PointId, Step};
use super::views::{Insider, Views, overlaps};
use crate::solve::Budget;
use crate::{Ownership, Solver, StopReason};

/// Past this many cases of one statement's operands, further ones are joined to the last.
const MAX_CASES: usize = 16;

/// What [`Solver::solve_pairs`] or [`Solver::solve_with_thread_counters`] found.
///
/// If the solve stopped early it knows nothing: operands are top, and all nodes may coincide.
pub struct PairSolution<'p, D, S = Stmt> {
    blocks: Blocks<'p, S, D>,
    views: Views<D>,
    operands: FxHashMap<EdgeId, Vec<D>>,
    company: OnceLock<Company>,
    stop_reason: StopReason,
    work: u64,
}

impl<'p, D, S> PairSolution<'p, D, S> {
    /// Why the solve ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The work done, counted as by [`Solution::work`](crate::Solution::work).
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The program that was solved.
    pub fn program(&self) -> &'p Program<S> {
        self.blocks.program
    }

    /// The ownership by which threads were cut into blocks.
    pub fn ownership(&self) -> &Ownership {
        &self.blocks.places.ownership
    }
}

impl<'p, D: Transfer<S> + Mix, S: Statement> PairSolution<'p, D, S> {
    pub(super) fn find(blocks: Blocks<'p, S, D>, budget: &mut Budget<'_>) -> Self {
        let found = fixpoint::solve(&blocks, budget)
            .and_then(|views| Ok((operands(&blocks, &views, budget)?, views)));
        let stop_reason = found.as_ref().err().copied().unwrap_or(StopReason::Converged);
        let (operands, views) = found.unwrap_or_default();
        Self { blocks, views, operands, company: OnceLock::new(), stop_reason, work: budget.work }
    }

    /// What holds of the variables that the statement on `edge` reads, whenever it reads them. Bottom if
    /// no execution gets there.
    pub fn operands(&self, edge: EdgeId) -> D {
        let mut joined = D::bottom();
        self.operand_cases(edge).iter().for_each(|case| _ = joined.join(case));
        joined
    }

    /// Like [`operands`](Self::operands), in cases of which at least one holds. They keep apart where
    /// other threads are, so checking each by itself proves more.
    pub fn operand_cases(&self, edge: EdgeId) -> Vec<D> {
        let is_statement = self.program().edge(edge).action.statement().is_some();
        match self.stop_reason {
            StopReason::Converged if is_statement => {
                self.operands.get(&edge).cloned().unwrap_or_default()
            }
            _ => vec![D::top()],
        }
    }

    /// Whether one thread instance may be at `first` while another is at `second`. If not, the steps
    /// from these nodes never race.
    ///
    /// It is sharpest before racy accesses, touches, acquires and joins. The first call costs about as much as a
    /// round of the solve, outside its limits.
    pub fn may_coincide(&self, first: NodeId, second: NodeId) -> bool {
        if self.stop_reason != StopReason::Converged {
            return true;
        }
        let places = &self.blocks.places;
        let [ours, theirs] = [first, second].map(|node| places.ownership.always_held(node));
        if ours.zip(theirs).is_some_and(|(ours, theirs)| ours.excludes(theirs)) {
            return false;
        }
        let company = self.company.get_or_init(|| Company::of(&self.blocks, &self.views));
        let at = |node| company.points.get(&node).into_iter().flatten().copied();
        at(first).any(|a| at(second).any(|b| company.allows(places, a, b)))
    }
}

impl<D, S> fmt::Debug for PairSolution<'_, D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut solution = f.debug_struct("PairSolution");
        solution.field("stop_reason", &self.stop_reason).field("work", &self.work);
        solution.field("places", &self.blocks.places.len()).field("views", &self.views.len());
        solution.finish_non_exhaustive()
    }
}

/// Runs each block once more, without bystanders, and notes what its statements read.
fn operands<S: Statement, D: Transfer<S> + Mix>(
    blocks: &Blocks<'_, S, D>,
    views: &Views<D>,
    budget: &mut Budget<'_>,
) -> Metered<FxHashMap<EdgeId, Vec<D>>> {
    let mut operands = FxHashMap::<EdgeId, Vec<D>>::default();
    let mut note = |point: PointId, fact: &D, budget: &mut Budget<'_>| {
        for step in &blocks.places.points[point].steps {
            let Some(statement) = blocks.statement(step) else { continue };
            let (case, cases) =
                (fact.project(&statement.reads()), operands.entry(step.edge).or_default());
            budget.spend_on(fact)?;
            budget.spend(case.weight().saturating_mul(cases.len() as u64))?;
            if !cases.iter().any(|known| case.leq(known)) {
                cases.retain(|known| !known.leq(&case));
                match cases.get_mut(MAX_CASES - 1) {
                    Some(last) => _ = last.join(&case),
                    None => cases.push(case),
                }
            }
        }
        Ok(())
    };
    for (key, view) in views.iter().filter(|(key, _)| key.members.len() < 2) {
        let is_alone = |actor: &Insider| key.members.iter().all(|&member| member == actor.place);
        let actors = blocks.insiders(key).into_iter().filter(is_alone);
        for actor in actors.filter(|actor| !blocks.is_shut_out(key, actor.place)) {
            blocks.run(&blocks.inside((key, view), actor, budget)?, budget, &mut note)?;
        }
    }
    Ok(operands)
}

/// Where other instances can be while one is at a point.
struct Company {
    points: FxHashMap<NodeId, Vec<PointId>>,
    /// By point: the places of the others, or `None` if no instance gets there.
    beside: Vec<Option<FixedBitSet>>,
    /// By point: the places where its instance is to others, for whom a block has either not begun or
    /// is over.
    seen_at: Vec<BTreeSet<PlaceId>>,
    /// The entries of the threads that are spawned within an atomic section.
    early_entries: BTreeSet<PointId>,
}

impl Company {
    fn of<S: Statement, D: Transfer<S> + Mix>(blocks: &Blocks<'_, S, D>, views: &Views<D>) -> Self {
        let places = &blocks.places;
        let early_entry = |(point, step): (&Point, &Step)| match step.effect {
            Effect::Spawn(child) if point.is_atomic => places.points.entry(child),
            _ => None,
        };
        let mut company = Self {
            early_entries: places.points.steps().filter_map(early_entry).collect(),
            points: FxHashMap::default(),
            beside: vec![None; places.points.len()],
            seen_at: vec![BTreeSet::new(); places.points.len()],
        };
        let unlimited = Solver::new(blocks.program).settings;
        let surveyed = company.survey(blocks, views, &mut Budget::new(&unlimited, Instant::now()));
        surveyed.expect("a budget without limits never runs out");
        for point in places.points.ids() {
            company.points.entry(places.points[point].node).or_default().push(point);
            if let Some(place) = places.at(point) {
                company.seen_at[point.index()] = BTreeSet::from([place]);
            } else if places.cuts.phase(point) == Phase::Committed {
                company.seen_at[point.index()] = places.ends_from(point);
            }
        }
        company
    }

    fn survey<S: Statement, D: Transfer<S> + Mix>(
        &mut self,
        blocks: &Blocks<'_, S, D>,
        views: &Views<D>,
        budget: &mut Budget<'_>,
    ) -> Metered {
        let places = &blocks.places;
        // An atomic section of another instance stops nobody here: they may have got there before it.
        let mut watch = |scene: Scene<D>, budget: &mut Budget<'_>| {
            let note = |point: PointId, _: &D, _: &mut Budget<'_>| {
                let none = || FixedBitSet::with_capacity(places.len());
                let beside = self.beside[point.index()].get_or_insert_with(none);
                beside.extend(scene.others().map(|other| places.original(other).index()));
                self.seen_at[point.index()].insert(places.original(scene.actor));
                Ok(())
            };
            blocks.run(&scene, budget, note).map(drop)
        };
        for (key, view) in views {
            for actor in blocks.insiders(key) {
                watch(blocks.inside((key, view), actor, budget)?, budget)?;
            }
            if places.width == 1 && key.members.len() == 1 {
                for (actor, _) in places.iter() {
                    for overlaps in overlaps(places, views, key, actor) {
                        watch(blocks.outside((key, view), actor, &overlaps, budget)?, budget)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn allows(&self, places: &Places, a: PointId, b: PointId) -> bool {
        // An atomic section that has taken effect can neither be put off nor be sure to end, and
        // until it ends no view has the instances that it has spawned.
        let is_midway = |point: PointId| {
            places.points[point].is_atomic
                && places.at(point).is_none()
                && places.cuts.phase(point) == Phase::Committed
                || self.early_entries.contains(&point)
        };
        !places.points[a].held.iter().any(|lock| places.points[b].held.contains(lock))
            && (is_midway(a) || is_midway(b) || self.sees(places, a, b) && self.sees(places, b, a))
    }

    /// Whether an instance at `viewer` can have one at `other` beside it.
    fn sees(&self, places: &Places, viewer: PointId, other: PointId) -> bool {
        let is_beside = |point: PointId| {
            let is_there = |beside: &FixedBitSet, &place: &PlaceId| {
                beside.contains(place.index()) || !places.is_tracked(place)
            };
            let mut there = self.seen_at[other.index()].iter();
            self.beside[point.index()].as_ref().is_some_and(|all| there.any(|it| is_there(all, it)))
        };
        match places.at(viewer) {
            None if places.cuts.phase(viewer) == Phase::Gathering => is_beside(viewer),
            None if self.beside[viewer.index()].is_none() => false,
            _ => self.seen_at[viewer.index()]
                .iter()
                .any(|&place| !places.is_tracked(place) || is_beside(places[place].point)),
        }
    }
}
