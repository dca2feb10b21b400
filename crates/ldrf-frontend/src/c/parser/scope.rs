//! What names stand for.

use rustc_hash::FxHashMap;

use crate::c::ast::{FunctionId, VariableId};
use crate::c::types::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::c) enum Entity {
    Variable(VariableId),
    Function(FunctionId),
    Type(Type),
    Enumerator(i128, Type),
}

/// Nested scopes, with lookup in constant time.
pub(super) struct Scopes<'a, T> {
    /// Each meaning comes with the depth of its scope.
    visible: FxHashMap<&'a str, (T, usize)>,
    hidden: Vec<(&'a str, Option<(T, usize)>)>,
    starts: Vec<usize>,
}

impl<T> Default for Scopes<'_, T> {
    fn default() -> Self {
        Self { visible: FxHashMap::default(), hidden: Vec::new(), starts: Vec::new() }
    }
}

impl<'a, T: Copy> Scopes<'a, T> {
    pub(super) fn enter(&mut self) {
        self.starts.push(self.hidden.len());
    }

    pub(super) fn leave(&mut self) {
        let start = self.starts.pop().unwrap_or_default();
        for (name, outer) in self.hidden.drain(start..).rev() {
            match outer {
                Some(outer) => self.visible.insert(name, outer),
                None => self.visible.remove(name),
            };
        }
    }

    pub(super) fn declare(&mut self, name: &'a str, meaning: T) {
        let outer = self.visible.insert(name, (meaning, self.starts.len()));
        self.hidden.push((name, outer));
    }

    pub(super) fn get(&self, name: &str) -> Option<T> {
        self.visible.get(name).map(|(meaning, _)| *meaning)
    }

    /// What the innermost scope declares.
    pub(super) fn innermost(&self) -> Vec<(&'a str, T)> {
        let declared = &self.hidden[self.starts.last().copied().unwrap_or_default()..];
        declared.iter().filter_map(|(name, _)| Some((*name, self.get(name)?))).collect()
    }

    /// The meaning of `name` if the innermost scope gives it one.
    pub(super) fn get_innermost(&self, name: &str) -> Option<T> {
        self.visible.get(name).filter(|(_, depth)| *depth == self.starts.len()).map(|found| found.0)
    }
}
