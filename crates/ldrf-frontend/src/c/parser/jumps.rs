//! The labels of a function, and the declarations that jumps to them pass over.

use rustc_hash::FxHashMap;

use super::Parsed;
use crate::c::ast::{Case, LabelId, VariableId};
use crate::c::types::Integer;
use crate::c::{Fault, Pos};
use crate::text;

/// Places are token indices.
#[derive(Clone, Copy)]
struct Label<'a> {
    name: &'a str,
    pos: Pos,
    place: Option<usize>,
    first_jump: usize,
    last_jump: usize,
}

pub(super) struct OpenSwitch {
    pub place: usize,
    pub ty: Integer,
    pub cases: Vec<Case>,
    pub default: Option<LabelId>,
}

#[derive(Default)]
pub(super) struct Jumps<'a> {
    labels: Vec<Label<'a>>,
    named: FxHashMap<&'a str, LabelId>,
    /// The automatic variables in scope, each with the place of its declaration.
    open: Vec<(VariableId, usize)>,
    /// Those whose scope has ended, with its start and end.
    closed: Vec<(VariableId, usize, usize)>,
    pub switches: Vec<OpenSwitch>,
    pub loops: usize,
    /// How many labels have been read, but for the cases of a finished `switch`.
    pub placed: usize,
}

impl<'a> Jumps<'a> {
    pub(super) fn add(&mut self, name: &'a str, pos: Pos) -> LabelId {
        self.labels.push(Label { name, pos, place: None, first_jump: usize::MAX, last_jump: 0 });
        self.labels.len() as LabelId - 1
    }

    pub(super) fn label(&mut self, name: &'a str, pos: Pos) -> LabelId {
        let label = self.named.get(name).copied().unwrap_or_else(|| self.add(name, pos));
        self.named.insert(name, label);
        label
    }

    /// A label that the `switch` at `switch` jumps to.
    pub(super) fn case_label(&mut self, switch: usize, place: usize, pos: Pos) -> Parsed<LabelId> {
        let label = self.add("case", pos);
        self.jump(label, switch);
        self.place(label, place, pos).map(|()| label)
    }

    pub(super) fn place(&mut self, label: LabelId, place: usize, pos: Pos) -> Parsed<()> {
        self.placed += 1;
        let label = &mut self.labels[label as usize];
        match label.place.replace(place) {
            Some(_) => Err(Fault::new(
                pos,
                format!("the label `{}` is defined twice", text::excerpt(label.name)),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn jump(&mut self, label: LabelId, from: usize) {
        let label = &mut self.labels[label as usize];
        (label.first_jump, label.last_jump) =
            (label.first_jump.min(from), label.last_jump.max(from));
    }

    pub(super) fn declare(&mut self, variable: VariableId, place: usize) {
        self.open.push((variable, place));
    }

    pub(super) fn open_variables(&self) -> usize {
        self.open.len()
    }

    pub(super) fn close_variables(&mut self, keep: usize, place: usize) {
        self.closed
            .extend(self.open.drain(keep..).map(|(variable, start)| (variable, start, place)));
    }

    pub(super) fn check(&self) -> Parsed<()> {
        match self
            .labels
            .iter()
            .find(|label| label.place.is_none() && label.first_jump != usize::MAX)
        {
            Some(label) => Err(Fault::new(
                label.pos,
                format!("there is no label `{}`", text::excerpt(label.name)),
            )),
            None => Ok(()),
        }
    }

    /// The variables whose scope a jump may enter from outside.
    pub(super) fn bypassed(mut self) -> Vec<VariableId> {
        /// A variable with more labels in its scope is taken to be bypassed, to keep this linear.
        const INSPECTED: usize = 64;
        self.labels.sort_by_key(|label| label.place);
        let is_bypassed = |start: usize, end: usize| {
            let first = self.labels.partition_point(|label| label.place < Some(start));
            let inside = self.labels[first..].iter().take_while(|label| label.place < Some(end));
            inside.enumerate().any(|(count, label)| {
                count == INSPECTED || label.first_jump < start || label.last_jump >= end
            })
        };
        self.closed
            .iter()
            .filter(|(_, start, end)| is_bypassed(*start, *end))
            .map(|found| found.0)
            .collect()
    }
}
