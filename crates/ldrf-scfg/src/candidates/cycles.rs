//! Cycles in the order of locks and joins whose waits may all happen at once.

use std::collections::BTreeMap;

use ldrf_core::{LockId, LockMode, ThreadId};
use rustc_hash::FxHashMap;

use super::DeadlockKind;
use super::standpoints::Standpoint;

/// The most cycles that are listed among resources that all lead to each other.
const MAX_CYCLES: usize = 32;
/// The most comparisons and steps for one such knot, and for all of them.
const WORK_PER_KNOT: usize = 4_000_000;
const WORK: usize = 4 * WORK_PER_KNOT;

/// What can be waited for. A thread that has not finished holds itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Resource {
    Lock(LockId),
    Thread(ThreadId),
}

/// A class of steps that hold one resource and wait for another.
#[derive(Clone, Copy)]
pub(super) struct Holder {
    pub(super) class: usize,
    pub(super) holds: LockMode,
    pub(super) wants: LockMode,
}

pub(super) struct Found {
    pub(super) kind: DeadlockKind,
    /// What is held, and by whom. In a cycle, each wants what the next holds.
    pub(super) links: Vec<(Resource, Vec<Holder>)>,
}

/// Resources are numbered here.
struct Link {
    held: usize,
    wanted: usize,
    holders: Vec<Holder>,
    /// For each holder; filled in once the link is found to be in a knot.
    standpoints: Vec<Standpoint>,
}

/// A link, and the positions of those of its holders that are still possible.
type Choice = (usize, Vec<usize>);

struct GivenUp;

struct Graph {
    resources: Vec<Resource>,
    links: Vec<Link>,
    /// By resource.
    outgoing: Vec<Vec<usize>>,
}

pub(super) fn find(
    order: BTreeMap<(Resource, Resource), Vec<Holder>>,
    standpoint: &dyn Fn(Resource, &Holder) -> Standpoint,
) -> Vec<Found> {
    let mut graph = Graph::new(order);
    let (mut found, mut work_left) = (Vec::new(), WORK);
    for knot in graph.knots(&Vec::from_iter(0..graph.resources.len())) {
        let inner: Vec<usize> = knot.iter().flat_map(|&it| graph.links_within(it, &knot)).collect();
        for &link in &inner {
            let Link { held, holders, standpoints, .. } = &mut graph.links[link];
            standpoints.extend(holders.iter().map(|it| standpoint(graph.resources[*held], it)));
        }
        let granted = work_left.min(WORK_PER_KNOT);
        let mut search = Search { graph: &graph, cycles: Vec::new(), work_left: granted };
        let outcome = search.untie(knot);
        work_left -= granted - search.work_left;
        found.extend(search.cycles.iter().map(|cycle| graph.describe(DeadlockKind::Cycle, cycle)));
        if outcome.is_err() {
            let all = |link: usize| (link, (0..graph.links[link].holders.len()).collect());
            let choices: Vec<Choice> = inner.into_iter().map(all).collect();
            found.push(graph.describe(DeadlockKind::Tangle, &choices));
        }
    }
    found
}

impl Graph {
    fn new(order: BTreeMap<(Resource, Resource), Vec<Holder>>) -> Self {
        let mut resources: Vec<_> = order.keys().flat_map(|&(a, b)| [a, b]).collect();
        resources.sort_unstable();
        resources.dedup();
        let (mut links, mut outgoing) = (Vec::new(), vec![Vec::new(); resources.len()]);
        for ((held, wanted), holders) in order {
            let [held, wanted] = [held, wanted].map(|it| resources.partition_point(|&r| r < it));
            outgoing[held].push(links.len());
            links.push(Link { held, wanted, holders, standpoints: Vec::new() });
        }
        Self { resources, links, outgoing }
    }

    /// The links from `held` to one of `among`, which is sorted.
    fn links_within(&self, held: usize, among: &[usize]) -> impl Iterator<Item = usize> {
        let links = self.outgoing[held].iter().copied();
        links.filter(move |&link| among.binary_search(&self.links[link].wanted).is_ok())
    }

    /// The strongly connected parts of `among` that have a cycle, each sorted (Gabow's algorithm).
    fn knots(&self, among: &[usize]) -> Vec<Vec<usize>> {
        // For a resource that has been seen: its position in `open`, until its part is complete.
        let mut positions = FxHashMap::<usize, Option<usize>>::default();
        let (mut knots, mut open, mut starts, mut path) = (vec![], vec![], vec![], vec![]);
        for &root in among {
            let mut next = Some(root);
            loop {
                match next.map(|resource| (resource, positions.get(&resource).copied())) {
                    Some((resource, None)) => {
                        positions.insert(resource, Some(open.len()));
                        starts.push(open.len());
                        path.push((open.len(), self.links_within(resource, among)));
                        open.push(resource);
                    }
                    Some((_, Some(Some(position)))) => {
                        starts.truncate(starts.partition_point(|&start| start <= position));
                    }
                    Some(_) => {}
                    None => {
                        let position = path.pop().map(|(position, _)| position);
                        if let Some(start) = starts.pop_if(|start| Some(*start) == position) {
                            let mut part = open.split_off(start);
                            positions.extend(part.iter().map(|&resource| (resource, None)));
                            part.sort_unstable();
                            knots.extend((part.len() > 1).then_some(part));
                        }
                    }
                }
                let Some((_, links)) = path.last_mut() else { break };
                next = links.next().map(|link| self.links[link].wanted);
            }
        }
        knots
    }

    fn describe(&self, kind: DeadlockKind, choices: &[Choice]) -> Found {
        let link = |(link, positions): &Choice| {
            let Link { held, holders, .. } = &self.links[*link];
            (self.resources[*held], positions.iter().map(|&it| holders[it]).collect())
        };
        Found { kind, links: choices.iter().map(link).collect() }
    }

    /// Whether a holder of one link and one of another can both be part of a cycle.
    fn are_compatible(&self, (a, i): (usize, usize), (b, j): (usize, usize)) -> bool {
        let (a, b) = (&self.links[a], &self.links[b]);
        (a.wanted != b.held || a.holders[i].wants.excludes(b.holders[j].holds))
            && (b.wanted != a.held || b.holders[j].wants.excludes(a.holders[i].holds))
            && a.standpoints[i].may_coincide(&b.standpoints[j])
    }
}

struct Search<'g> {
    graph: &'g Graph,
    cycles: Vec<Vec<Choice>>,
    work_left: usize,
}

impl Search<'_> {
    fn spend(&mut self, work: usize) -> Result<(), GivenUp> {
        self.work_left = self.work_left.saturating_sub(work);
        if self.work_left == 0 { Err(GivenUp) } else { Ok(()) }
    }

    /// Lists the cycles of two, and then the longer ones through one resource after another.
    fn untie(&mut self, knot: Vec<usize>) -> Result<(), GivenUp> {
        for position in 0..knot.len() {
            self.through_first(&knot[position..], 2..=2)?;
        }
        let mut pending = vec![knot];
        while let Some(knot) = pending.pop() {
            self.through_first(&knot, 3..=knot.len())?;
            self.spend(knot.iter().map(|&it| self.graph.outgoing[it].len()).sum())?;
            pending.extend(self.graph.knots(&knot[1..]));
        }
        Ok(())
    }

    /// Lists the cycles of these lengths through the first of `among`, which is sorted.
    fn through_first(
        &mut self,
        among: &[usize],
        lengths: std::ops::RangeInclusive<usize>,
    ) -> Result<(), GivenUp> {
        let graph = self.graph;
        let (mut path, mut ways) =
            (Vec::<Choice>::new(), vec![graph.links_within(among[0], among)]);
        while let Some(links) = ways.last_mut() {
            let Some(link) = links.next() else {
                ways.pop();
                path.pop();
                continue;
            };
            self.spend(1 + path.len())?;
            let (wanted, length) = (graph.links[link].wanted, path.len() + 1);
            let closes = wanted == among[0];
            let is_new = || path.iter().all(|(earlier, _)| graph.links[*earlier].wanted != wanted);
            if !(if closes {
                lengths.contains(&length)
            } else {
                length < *lengths.end() && is_new()
            }) {
                continue;
            }
            let all = (link, (0..graph.links[link].holders.len()).collect());
            let Some(choice) = self.narrow(all, &path)? else { continue };
            path.push(choice);
            if closes {
                self.close(path.clone())?;
                path.pop();
            } else {
                ways.push(graph.links_within(wanted, among));
            }
        }
        Ok(())
    }

    /// Keeps the holders of a link that are compatible with some holder of each of `others`.
    fn narrow(
        &mut self,
        (link, mut kept): Choice,
        others: &[Choice],
    ) -> Result<Option<Choice>, GivenUp> {
        let graph = self.graph;
        for (other, partners) in others {
            for own in std::mem::take(&mut kept) {
                let fits = |&partner: &usize| graph.are_compatible((link, own), (*other, partner));
                let found = partners.iter().position(fits);
                self.spend(found.map_or(partners.len(), |position| position + 1))?;
                kept.extend(found.map(|_| own));
            }
        }
        Ok((!kept.is_empty()).then_some((link, kept)))
    }

    /// Narrows each link of a cycle by the later ones, and lists the cycle if none is left empty.
    fn close(&mut self, mut cycle: Vec<Choice>) -> Result<(), GivenUp> {
        for position in (0..cycle.len()).rev() {
            match self.narrow(cycle[position].clone(), &cycle[position + 1..])? {
                Some(narrowed) => cycle[position] = narrowed,
                None => return Ok(()),
            }
        }
        // The first holder of each link is the one that is shown.
        for position in 1..cycle.len() {
            let before = (cycle[position - 1].0, cycle[position - 1].1[0]);
            let (link, holders) = &mut cycle[position];
            let fitting =
                holders.iter().position(|&it| self.graph.are_compatible(before, (*link, it)));
            holders.swap(0, fitting.unwrap_or(0));
        }
        if self.cycles.len() == MAX_CYCLES {
            return Err(GivenUp);
        }
        self.cycles.push(cycle);
        Ok(())
    }
}
