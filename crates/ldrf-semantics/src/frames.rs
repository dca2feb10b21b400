//! The locals of calls that a recursive call hides.

use ldrf_core::{Action, EdgeId, ProcedureId, Program, Routine, Var};

use crate::env::Sparse;
use crate::{Control, Instance};

/// An instance sees one copy of each frame variable, that of the latest call of its procedure. The
/// other copies wait here, under the depth of the call that hid them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct HiddenFrames<V>(Sparse<(Instance, usize, Var), V>);

/// A call or a return, as a change of the frame that an instance sees.
#[derive(Clone, Copy)]
pub(crate) struct FrameSwitch {
    instance: Instance,
    callee: ProcedureId,
    /// The number of calls under way around this one.
    depth: usize,
    is_return: bool,
}

impl FrameSwitch {
    /// What taking `edge`, which `control` allows, does to the frames of `instance`.
    pub(crate) fn of<S>(
        program: &Program<S>,
        control: &Control,
        instance: Instance,
        edge: EdgeId,
    ) -> Option<Self> {
        let Action::Call(callee) = program.edge(edge).action else { return None };
        let is_return = control.returning_from(program, instance).is_some();
        let depth = control.calls(instance).len() - usize::from(is_return);
        Some(Self { instance, callee, depth, is_return })
    }

    pub(crate) fn replaces<S>(self, program: &Program<S>, var: Var) -> bool {
        is_in_frame(program, self.callee, var)
    }
}

pub(crate) fn is_in_frame<S>(program: &Program<S>, procedure: ProcedureId, var: Var) -> bool {
    program.var(var).scope.routine() == Some(Routine::Procedure(procedure))
}

impl<V: Clone + Default + PartialEq> HiddenFrames<V> {
    /// Takes the callee's frame as it was `visible` before `switch`, and gives the one after it.
    pub(crate) fn exchange(
        &mut self,
        switch: FrameSwitch,
        visible: Vec<(Var, V)>,
    ) -> Vec<(Var, V)> {
        let FrameSwitch { instance, depth, .. } = switch;
        if switch.is_return {
            let hidden =
                self.0.remove_where(|key| (key.0, key.1).cmp(&(instance, depth)), |_| true);
            return hidden.into_iter().map(|((.., var), value)| (var, value)).collect();
        }
        visible.into_iter().for_each(|(var, value)| self.0.set((instance, depth, var), value));
        Vec::new()
    }
}
