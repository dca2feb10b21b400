//! L-DRF and L-RegDRF: each thread works on a copy of the memory, and copies meet only where threads
//! synchronise.

use std::collections::BTreeMap;

use ldrf_core::{Action, EdgeId, LockId, NodeId, Program, Stmt, VarSet};

use crate::frames::{FrameSwitch, HiddenFrames};
use crate::members::Members;
use crate::semantics::{Footprint, Partition, is_shared, shared_vars};
use crate::{Choices, Concrete, Control, Instance, Outcome, Semantics, State, VersionedEnv};

/// A state of the [`ThreadLocal`] semantics.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LocalState<V: Clone + Default + PartialEq> {
    control: Control,
    views: BTreeMap<Instance, VersionedEnv<V>>,
    buffers: BTreeMap<(LockId, NodeId), VersionedEnv<V>>,
    hidden: HiddenFrames<V>,
    members: Members<V>,
}

impl<V: Clone + Default + PartialEq> LocalState<V> {
    /// The program counter, the call stacks and the lock map.
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// The copy that `instance` works on, if it has been started.
    pub fn view(&self, instance: Instance) -> Option<&VersionedEnv<V>> {
        self.views.get(&instance)
    }

    /// The release buffers that have been filled: the lock, the node after the release, and the shared
    /// variables as the thread last had them there.
    pub fn buffers(&self) -> impl Iterator<Item = (LockId, NodeId, &VersionedEnv<V>)> {
        self.buffers.iter().map(|(&(lock, node), env)| (lock, node, env))
    }
}

impl<V: Clone + Default + PartialEq> AsRef<Control> for LocalState<V> {
    fn as_ref(&self) -> &Control {
        &self.control
    }
}

/// The paper's thread-local semantics. On a program without races it has the same executions as
/// [`Interleaving`](crate::Interleaving), through [`extract`](Self::extract).
///
/// A release fills a buffer, and an acquire [updates](VersionedEnv::upd_env) the thread's copy from the
/// buffers of its lock. A spawned instance starts with its parent's copy, and a join updates from the
/// copies of the instances that it waits for. Shared holds, and the members of a family, use the buffers
/// of their lock like any other hold.
///
/// ```
/// use ldrf_core::{Action, ProgramBuilder, Stmt};
/// use ldrf_semantics::{Interleaving, Limits, Semantics, ThreadLocal};
///
/// let mut builder = ProgramBuilder::new();
/// let (x, m) = (builder.shared("x"), builder.mutex("m"));
/// for thread in [builder.thread("t1"), builder.thread("t2")] {
///     builder.body(thread, [Action::Acquire(m), Stmt::assign(x, x + 1).into(), Action::Release(m)]);
/// }
/// let program = builder.build()?;
///
/// let (local, standard) = (ThreadLocal::ldrf(&program), Interleaving::new(&program));
/// let reachable = standard.explore(Limits::new());
/// for state in local.explore(Limits::new()).states() {
///     assert!(reachable.contains(&local.extract(state).expect("no race, so admissible")));
/// }
/// # Ok::<(), ldrf_core::BuildError>(())
/// ```
#[derive(Debug)]
pub struct ThreadLocal<'p, S = Stmt> {
    program: &'p Program<S>,
    footprints: Vec<Footprint>,
    partition: Partition,
}

impl<'p, S: Concrete> ThreadLocal<'p, S> {
    /// L-DRF: a write raises the version of its variable.
    pub fn ldrf(program: &'p Program<S>) -> Self {
        let partition = Partition::of_variables(program);
        Self { program, footprints: Footprint::of_all(program), partition }
    }

    /// L-RegDRF: a write raises the version of each variable in its region.
    pub fn lregdrf(program: &'p Program<S>) -> Self {
        Self { partition: Partition::of_regions(program), ..Self::ldrf(program) }
    }

    /// Whether all copies and buffers that have one version of a shared variable have one value for it.
    pub fn is_admissible(&self, state: &LocalState<S::Value>) -> bool {
        shared_vars(self.program).all(|var| {
            let mut values = BTreeMap::new();
            let mut entries =
                state.views.values().chain(state.buffers.values()).map(|it| it.get(var));
            entries.all(|(value, version)| *values.entry(version).or_insert(value.clone()) == value)
        })
    }

    /// The paper's extraction function: the standard state with the newest value of each variable, or
    /// `None` if `state` is not admissible.
    pub fn extract(&self, state: &LocalState<S::Value>) -> Option<State<S::Value>> {
        if !self.is_admissible(state) {
            return None;
        }
        let mut extracted =
            State::new(state.control.clone(), state.hidden.clone(), state.members.clone());
        for (&instance, view) in &state.views {
            let vars: VarSet = view.vars();
            for var in &vars {
                let (value, _) = match is_shared(self.program, var) {
                    true => VersionedEnv::take(var, state.views.values()).pop()?,
                    false => view.get(var),
                };
                extracted.store(self.program, instance, var, value);
            }
        }
        Some(extracted)
    }
}

impl<S: Concrete> Semantics for ThreadLocal<'_, S> {
    type Statement = S;
    type State = LocalState<S::Value>;

    fn program(&self) -> &Program<S> {
        self.program
    }

    fn initial(&self) -> Self::State {
        let control = Control::initial(self.program);
        let views =
            control.instances().iter().map(|(it, _)| (*it, VersionedEnv::default())).collect();
        let (buffers, hidden, members) = Default::default();
        LocalState { control, views, buffers, hidden, members }
    }

    fn perform(
        &self,
        state: &mut Self::State,
        instance: Instance,
        edge: EdgeId,
        choices: &mut Choices,
    ) -> Outcome {
        let program = self.program;
        let (action, load) = (&program.edge(edge).action, |key| state.views[&instance].get(key).0);
        if !state.control.allows(program, instance, edge)
            || !state.members.perform(instance, action, load)
        {
            return Outcome::Blocked;
        }
        let (mut view, mut outcome) = (state.views[&instance].clone(), Outcome::Done);
        match action {
            Action::Statement(statement) => {
                let code = (statement, &self.footprints[edge.index()]);
                outcome = view.execute((program, Some(&self.partition)), code, choices);
            }
            Action::Acquire(lock)
            | Action::AcquireShared(lock)
            | Action::AcquireMember(lock, ..) => {
                let relevant = state.buffers().filter(|(of, ..)| of == lock).map(|(.., env)| env);
                view = view.updated(&Vec::from_iter(relevant), choices);
            }
            Action::Release(lock) | Action::ReleaseMember(lock, _) => {
                let buffer = (*lock, program.edge(edge).target);
                // Only the one holder of a lock has seen all that was released before.
                let unseen =
                    state.buffers.get(&buffer).filter(|_| state.control.holder(*lock).is_none());
                let released = view.shared(program).updated(unseen.as_slice(), choices);
                state.buffers.insert(buffer, released);
            }
            Action::Spawn(child) => {
                state.views.insert(state.control.next_instance(*child), view.shared(program));
            }
            Action::Join(thread) => {
                let joined = state.control.instances_of(*thread).iter();
                view =
                    view.updated(&Vec::from_iter(joined.map(|(it, _)| &state.views[it])), choices);
            }
            _ => {}
        }
        if let Some(switch) = FrameSwitch::of(program, &state.control, instance, edge) {
            let visible = view.remove_locals(|var| switch.replaces(program, var));
            view.set_locals(state.hidden.exchange(switch, visible));
        }
        if outcome.continues() {
            state.views.insert(instance, view);
            state.control.advance(program, instance, edge);
        }
        outcome
    }
}
