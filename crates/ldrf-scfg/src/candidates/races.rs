//! Pairs of accesses that may be made at once.

use std::rc::Rc;
use std::sync::Arc;

use ldrf_core::{AccessKind, Action, EdgeId, Element, NodeId, Role, Scope, Statement, Var};
use smallvec::SmallVec;

use super::Site;
use super::standpoints::{Interner, Standpoint, Survey, Visit, edges_of};
use crate::structure::{Holds, Presence};

/// Two classes of steps that two instances may be about to take at once, and that then conflict.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RaceCandidate {
    /// The variable.
    pub var: Var,
    /// Steps that write it.
    pub write: Site,
    /// Steps that read or write it: perhaps the same ones, in another instance.
    pub other: Site,
    /// Whether `other` reads or writes.
    pub other_kind: AccessKind,
}

impl From<&RaceCandidate> for crate::Race {
    fn from(RaceCandidate { var, write, other, .. }: &RaceCandidate) -> Self {
        Self {
            var: *var,
            write: write.edge,
            other: other.edge,
            threads: [write.thread, other.thread],
        }
    }
}

/// Those on which a race can be confirmed come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Means {
    Statement,
    WholeTouch,
    KeyedTouch,
    AnyTouch,
}

/// How a step accesses a variable.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Manner {
    means: Means,
    kind: AccessKind,
    guards: Holds,
}

impl Manner {
    fn conflicts(&self, other: &Self) -> bool {
        let are_apart =
            |a: &Self, b: &Self| a.means == Means::Statement && b.means == Means::KeyedTouch;
        (self.kind == AccessKind::Write || other.kind == AccessKind::Write)
            && !are_apart(self, other)
            && !are_apart(other, self)
            && !self.guards.excludes(&other.guards)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Access {
    standpoint: u32,
    manner: u32,
    visit: Visit,
}

/// The accesses to a variable that have one standpoint and manner.
#[derive(Clone)]
pub(super) struct Class {
    first: Access,
    edges: Arc<[EdgeId]>,
}

/// Classes that differ only in who makes them. Many threads under one lock are ruled out together.
struct Group {
    all: Standpoint,
    manner: u32,
    classes: Vec<Class>,
}

/// The accesses that are made while other threads run.
pub(super) struct AccessTable {
    standpoints: Vec<Standpoint>,
    manners: Vec<Manner>,
    /// By variable, sorted.
    accesses: Vec<Vec<Access>>,
}

impl AccessTable {
    pub(super) fn of<S: Statement>(survey: &Survey<'_, S>) -> Self {
        let (mut standpoints, mut manners) = (Interner::new(), Interner::new());
        let mut accesses = vec![Vec::new(); survey.activations.program.vars().len()];
        let describe = |node, action: &Action<S>| {
            let made = accesses_by(survey, node, action).into_iter();
            let made: SmallVec<[_; 2]> = made.map(|(var, it)| (var, manners.number(it))).collect();
            (!made.is_empty()).then_some(made)
        };
        survey.visit_all(&mut standpoints, describe, |visit, standpoint, made| {
            for &(var, manner) in made {
                accesses[var.index()].push(Access { standpoint, manner, visit });
            }
        });
        let standpoints = standpoints.values;
        for accesses in &mut accesses {
            accesses.retain(|it| !standpoints[it.standpoint as usize].who.is_nobody());
            accesses.sort_unstable();
        }
        Self { standpoints, manners: manners.values, accesses }
    }

    fn standpoint(&self, access: &Access) -> &Standpoint {
        &self.standpoints[access.standpoint as usize]
    }

    fn manner(&self, number: u32) -> &Manner {
        &self.manners[number as usize]
    }

    fn groups(&self, var: Var) -> Vec<Group> {
        let accesses = self.accesses.get(var.index()).map_or(&[][..], Vec::as_slice);
        let classes =
            accesses.chunk_by(|a, b| (a.standpoint, a.manner) == (b.standpoint, b.manner));
        let holds = classes.clone().map(|same| self.standpoint(&same[0]).holds.clone());
        let always_held = holds.reduce(|all, held| all.common(&held)).unwrap_or_default();
        if !always_held.exclusive().is_empty() {
            return Vec::new();
        }
        let class = |same: &[Access]| Class {
            first: same[0],
            edges: edges_of(same.iter().map(|it| it.visit)),
        };
        let mut classes: Vec<Class> = classes.map(class).collect();
        let key = |class: &Class| {
            let Standpoint { holds, passage, .. } = self.standpoint(&class.first);
            (self.manner(class.first.manner), holds, passage)
        };
        classes.sort_by_key(key);
        let group = |classes: &[Class]| {
            let who = Presence::union(classes.iter().map(|it| &self.standpoint(&it.first).who));
            let all = Standpoint { who, ..self.standpoint(&classes[0].first).clone() };
            Group { all, manner: classes[0].first.manner, classes: classes.to_vec() }
        };
        classes.chunk_by(|a, b| key(a) == key(b)).map(group).collect()
    }

    /// The classes that may race on `var`, one that writes first. Two writes tell most, so they come first.
    pub(super) fn pairs(&self, var: Var) -> impl Iterator<Item = [Class; 2]> {
        let groups: Rc<[Group]> = self.groups(var).into();
        let writes = |&group: &usize| self.manner(groups[group].manner).kind == AccessKind::Write;
        let (writers, readers): (Vec<_>, Vec<_>) = (0..groups.len()).partition(writes);
        let [writers, readers] = [writers, readers].map(Rc::<[usize]>::from);
        let with = |others: Rc<[usize]>| {
            let writers = writers.clone();
            (0..writers.len()).flat_map(move |a| {
                let (a, others) = (writers[a], others.clone());
                (0..others.len()).map(move |b| (a, others[b]))
            })
        };
        let (pairs, all) =
            (with(writers.clone()).filter(|(a, b)| a <= b).chain(with(readers)), groups.clone());
        let may_race = move |&(a, b): &(usize, usize)| {
            self.manner(all[a].manner).conflicts(self.manner(all[b].manner))
                && all[a].all.may_coincide(&all[b].all)
        };
        pairs.filter(may_race).flat_map(move |(a, b)| self.pairs_between(groups.clone(), a, b))
    }

    fn pairs_between(
        &self,
        groups: Rc<[Group]>,
        a: usize,
        b: usize,
    ) -> impl Iterator<Item = [Class; 2]> {
        (0..groups[a].classes.len()).flat_map(move |position| {
            let (write, groups) = (groups[a].classes[position].clone(), groups.clone());
            let here = self.standpoint(&write.first);
            let end = if here.may_coincide(&groups[b].all) { groups[b].classes.len() } else { 0 };
            (if a == b { position } else { 0 }..end).filter_map(move |position| {
                let other = &groups[b].classes[position];
                let may_race = here.may_coincide(self.standpoint(&other.first));
                may_race.then(|| [write.clone(), other.clone()])
            })
        })
    }

    pub(super) fn describe<S>(
        &self,
        survey: &Survey<'_, S>,
        var: Var,
        pair: [Class; 2],
    ) -> RaceCandidate {
        let standpoints = pair.each_ref().map(|class| self.standpoint(&class.first));
        let threads = survey.meeting(standpoints[0], standpoints[1]);
        let [write, other] = [0, 1].map(|side| {
            let Class { first, edges } = pair[side].clone();
            let guards = self.manner(first.manner).guards.iter();
            let locks = standpoints[side].holds.iter().chain(guards).collect();
            let beside =
                survey.activations.parallel.narrow(&standpoints[1 - side].who, threads[1 - side]);
            survey.site((first.visit, edges), threads[side], &locks, Some(&beside))
        });
        RaceCandidate { var, write, other, other_kind: self.manner(pair[1].first.manner).kind }
    }
}

/// The source's shared memory that `action` accesses.
fn accesses_by<S: Statement>(
    survey: &Survey<'_, S>,
    node: NodeId,
    action: &Action<S>,
) -> Vec<(Var, Manner)> {
    let program = survey.activations.program;
    let counts = |var: &Var| {
        program.var(*var).scope == Scope::Shared && program.var(*var).role != Role::Bookkeeping
    };
    match action {
        Action::Statement(statement) => {
            let (reads, writes) = (statement.reads(), statement.writes());
            let read = reads.iter().filter(|&var| !writes.contains(var));
            let access = |var| {
                let kind = if writes.contains(var) { AccessKind::Write } else { AccessKind::Read };
                (var, Manner { means: Means::Statement, kind, guards: Holds::default() })
            };
            writes.iter().chain(read).filter(counts).map(access).collect()
        }
        Action::Touch(touch) if counts(&touch.var) => {
            let means = match touch.element {
                Element::Whole => Means::WholeTouch,
                Element::At(_) => Means::KeyedTouch,
                _ => Means::AnyTouch,
            };
            let held = action.key().into_iter().flat_map(|key| survey.members.chosen_by(node, key));
            let guards = touch.guards.iter().map(|it| (it.family, it.mode)).chain(held).collect();
            vec![(touch.var, Manner { means, kind: touch.kind, guards })]
        }
        _ => Vec::new(),
    }
}
