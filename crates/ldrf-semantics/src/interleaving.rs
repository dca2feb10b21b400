//! The standard semantics: threads take turns on one memory.

use ldrf_core::{EdgeId, Program, Stmt, Var};

use crate::env::Sparse;
use crate::frames::{FrameSwitch, HiddenFrames};
use crate::members::Members;
use crate::semantics::{Footprint, is_shared};
use crate::{Choices, Concrete, Control, Env, Instance, Outcome, Semantics};

/// A state of the [`Interleaving`] semantics.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State<V> {
    control: Control,
    /// By owner, where `None` is everybody.
    memory: Sparse<(Option<Instance>, Var), V>,
    hidden: HiddenFrames<V>,
    pub(crate) members: Members<V>,
}

impl<V: Clone + Default + PartialEq> State<V> {
    /// The program counter, the call stacks and the lock map.
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// The shared variables, and the variables of `instance`. The locals of a procedure are those of
    /// its latest call, and have the default value if none is under way.
    pub fn view(&self, instance: Instance) -> Env<V> {
        let visible = self.memory.iter().filter(|((by, _), _)| by.is_none_or(|by| by == instance));
        visible.map(|((_, var), value)| (var, value.clone())).collect()
    }

    pub(crate) fn new(control: Control, hidden: HiddenFrames<V>, members: Members<V>) -> Self {
        Self { control, memory: Sparse::default(), hidden, members }
    }

    /// The number of variables that do not have the default value.
    pub(crate) fn size(&self) -> usize {
        self.memory.iter().len()
    }

    fn switch_frame<S>(&mut self, program: &Program<S>, by: Instance, switch: FrameSwitch) {
        let visible = self.memory.remove_where(
            |(owner, _)| owner.cmp(&Some(by)),
            |(_, var)| switch.replaces(program, var),
        );
        let visible = visible.into_iter().map(|((_, var), value)| (var, value)).collect();
        for (var, value) in self.hidden.exchange(switch, visible) {
            self.store(program, by, var, value);
        }
    }

    pub(crate) fn load<S>(&self, program: &Program<S>, instance: Instance, var: Var) -> V {
        self.memory.get(cell(program, instance, var))
    }

    pub(crate) fn store<S>(&mut self, program: &Program<S>, by: Instance, var: Var, value: V) {
        self.memory.set(cell(program, by, var), value);
    }
}

/// Identifies the copy of `var` that `instance` sees.
fn cell<S>(program: &Program<S>, instance: Instance, var: Var) -> (Option<Instance>, Var) {
    ((!is_shared(program, var)).then_some(instance), var)
}

impl<V> AsRef<Control> for State<V> {
    fn as_ref(&self) -> &Control {
        &self.control
    }
}

/// The interleaving semantics of a program, under sequential consistency.
#[derive(Debug)]
pub struct Interleaving<'p, S = Stmt> {
    pub(crate) program: &'p Program<S>,
    footprints: Vec<Footprint>,
}

impl<'p, S: Concrete> Interleaving<'p, S> {
    /// The semantics of `program`. O(size of the program).
    pub fn new(program: &'p Program<S>) -> Self {
        Self { program, footprints: Footprint::of_all(program) }
    }

    /// By edge.
    pub(crate) fn footprints(&self) -> &[Footprint] {
        &self.footprints
    }
}

impl<S: Concrete> Semantics for Interleaving<'_, S> {
    type Statement = S;
    type State = State<S::Value>;

    fn program(&self) -> &Program<S> {
        self.program
    }

    fn initial(&self) -> Self::State {
        State::new(Control::initial(self.program), HiddenFrames::default(), Members::default())
    }

    fn perform(
        &self,
        state: &mut Self::State,
        instance: Instance,
        edge: EdgeId,
        choices: &mut Choices,
    ) -> Outcome {
        let (program, footprint) = (self.program, &self.footprints[edge.index()]);
        let load = |key| state.memory.get(cell(program, instance, key));
        if !state.control.allows(program, instance, edge)
            || !state.members.perform(instance, &program.edge(edge).action, load)
        {
            return Outcome::Blocked;
        }
        let (outcome, written) = match program.edge(edge).action.statement() {
            Some(statement) => {
                footprint.execute(statement, |var| state.load(program, instance, var), choices)
            }
            None => (Outcome::Done, Env::new()),
        };
        if outcome.continues() {
            for var in &footprint.writes {
                state.store(program, instance, var, written.get(var));
            }
            if let Some(switch) = FrameSwitch::of(program, &state.control, instance, edge) {
                state.switch_frame(program, instance, switch);
            }
            state.control.advance(program, instance, edge);
        }
        outcome
    }
}
