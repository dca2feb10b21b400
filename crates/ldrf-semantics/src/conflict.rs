//! Races as states: two instances that are about to make conflicting accesses.

use ldrf_core::{AccessKind, Action, EdgeId, Element, LockId, LockMode, Program, Role, Var};
use smallvec::SmallVec;

use crate::semantics::{Footprint, is_shared};
use crate::{Concrete, Interleaving, State, Step};

/// Two instances that are each about to access a variable, one of them to write it.
///
/// Whatever keeps two accesses apart counts, be it a lock or a flag. A [`Race`](crate::Race) is wider:
/// only locks, spawns and joins order its accesses, and it sees no [touch](ldrf_core::Touch).
///
/// ```
/// use ldrf_semantics::{Interleaving, Semantics};
///
/// let program = ldrf_frontend::parse_ldrf("t", "thread t { x := 1; } thread u { y := x; }").unwrap();
/// let semantics = Interleaving::new(&program);
/// let conflicts = semantics.conflicts(&semantics.initial());
/// assert_eq!(Some(conflicts[0].var()), program.find_var("x"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    var: Var,
    steps: [Step; 2],
    is_certain: bool,
}

impl Conflict {
    /// The variable, which is not for [bookkeeping](Role::Bookkeeping).
    pub fn var(&self) -> Var {
        self.var
    }

    /// The two steps. The first writes.
    pub fn steps(&self) -> &[Step; 2] {
        &self.steps
    }

    /// Whether they surely access one location. They may not if one touches [`Element::Any`], or is
    /// marked as an [approximation](ldrf_core::ProgramBuilder::approximate).
    pub fn is_certain(&self) -> bool {
        self.is_certain
    }
}

#[derive(PartialEq)]
enum Extent<V> {
    Variable,
    Whole,
    Any,
    /// `None` if the key's value is not modelled.
    At(Option<V>),
}

/// How an instance is about to access a variable.
pub(crate) struct Access<V> {
    pub(crate) kind: AccessKind,
    extent: Extent<V>,
    guards: SmallVec<[(LockId, LockMode); 2]>,
    is_approximate: bool,
}

/// The source's shared memory that `edge` accesses, perhaps twice.
pub(crate) fn accessed<S>(
    program: &Program<S>,
    edge: EdgeId,
    Footprint { reads, writes }: &Footprint,
) -> impl Iterator<Item = Var> {
    let touched =
        if let Action::Touch(touch) = &program.edge(edge).action { Some(touch.var) } else { None };
    let counts =
        |var: &Var| is_shared(program, *var) && program.var(*var).role != Role::Bookkeeping;
    writes
        .iter()
        .chain(reads.iter().filter(|var| !writes.contains(*var)))
        .chain(touched)
        .filter(counts)
}

impl<V: PartialEq> Access<V> {
    /// `var` is [`accessed`] by `edge`, whose key has the value `key`. The instance holds `members`.
    pub(crate) fn new<'a, S>(
        program: &Program<S>,
        (edge, footprint): (EdgeId, &Footprint),
        var: Var,
        key: Option<V>,
        members: impl Iterator<Item = (LockId, &'a V, LockMode)>,
    ) -> Self
    where
        V: 'a,
    {
        let is_approximate = program.approximation(edge).is_some();
        let Action::Touch(touch) = &program.edge(edge).action else {
            let kind =
                if footprint.writes.contains(var) { AccessKind::Write } else { AccessKind::Read };
            return Self {
                kind,
                extent: Extent::Variable,
                guards: SmallVec::new(),
                is_approximate,
            };
        };
        let mut guards: SmallVec<_> = touch.guards.iter().map(|it| (it.family, it.mode)).collect();
        if let Some(key) = &key {
            guards.extend(members.filter(|it| it.1 == key).map(|(family, _, mode)| (family, mode)));
        }
        let extent = match touch.element {
            Element::Whole => Extent::Whole,
            Element::At(_) => Extent::At(key),
            _ => Extent::Any,
        };
        Self { kind: touch.kind, extent, guards, is_approximate }
    }

    /// `None` if the two do not conflict, and otherwise whether they surely do.
    pub(crate) fn conflict(&self, other: &Self) -> Option<bool> {
        let is_guarded = self.guards.iter().any(|&(family, mode)| {
            other.guards.iter().any(|&(same, held)| same == family && held.excludes(mode))
        });
        if is_guarded || [self.kind, other.kind] == [AccessKind::Read; 2] {
            return None;
        }
        let is_vague =
            |it: &Self| it.is_approximate || matches!(it.extent, Extent::Any | Extent::At(None));
        match (&self.extent, &other.extent) {
            (Extent::Variable, Extent::At(_)) | (Extent::At(_), Extent::Variable) => None,
            (Extent::At(Some(ours)), Extent::At(Some(theirs))) if ours != theirs => None,
            _ => Some(!is_vague(self) && !is_vague(other)),
        }
    }
}

impl<S: Concrete> Interleaving<'_, S> {
    /// The races that are about to happen in `state`. A step counts although it may then block.
    /// Quadratic in the instances.
    pub fn conflicts(&self, state: &State<S::Value>) -> Vec<Conflict> {
        let program = self.program;
        let steps = state.control().instances().iter().flat_map(|&(instance, node)| {
            program.outgoing(node).iter().map(move |&edge| Step::new(instance, edge))
        });
        let (steps, mut conflicts) = (Vec::from_iter(steps), Vec::new());
        for (position, first) in steps.iter().enumerate() {
            for second in &steps[..position] {
                conflicts.extend(self.conflicts_between(state, [second, first]));
            }
        }
        conflicts
    }

    /// None unless two instances are at these steps.
    pub(crate) fn conflicts_between(
        &self,
        state: &State<S::Value>,
        steps: [&Step; 2],
    ) -> impl Iterator<Item = Conflict> {
        let program = self.program;
        let footprint = |step: &Step| &self.footprints()[step.edge().index()];
        let vars = move |step: &Step| accessed(program, step.edge(), footprint(step));
        let is_next = |step: &&Step| {
            state.control().node(step.instance()) == Some(program.edge(step.edge()).source)
        };
        let stand = steps[0].instance() != steps[1].instance() && steps.iter().all(is_next);
        let common = vars(steps[0]).filter(move |var| stand && vars(steps[1]).any(|it| it == *var));
        common.filter_map(move |var| {
            let [first, second] = steps.map(|step| {
                let (by, edge) = (step.instance(), step.edge());
                let key = program.edge(edge).action.key().map(|key| state.load(program, by, key));
                let members =
                    state.members.iter().filter(|it| it.0 == by).map(|it| (it.1, it.2, it.3));
                Access::new(program, (edge, footprint(step)), var, key, members)
            });
            let (is_certain, mut steps) = (first.conflict(&second)?, steps.map(Step::clone));
            steps.rotate_left(usize::from(first.kind == AccessKind::Read));
            Some(Conflict { var, steps, is_certain })
        })
    }
}
