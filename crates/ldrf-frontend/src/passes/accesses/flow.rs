//! Forward analyses of what holds on every path through one function.

use std::collections::BTreeSet;

use crate::ir::{Edge, Function};
use crate::passes::groups::Groups;
use crate::passes::loops::Loops;

/// Facts that a merge can only lose.
pub(super) trait Must: Clone {
    /// Keeps what `other` has too, and returns whether that is less.
    fn meet(&mut self, other: &Self) -> bool;
}

/// What holds at each node that can be reached.
pub(super) fn solve<T: Must>(
    function: &Function,
    loops: &Loops,
    at_entry: T,
    mut step: impl FnMut(&Edge, &mut T),
) -> Vec<Option<T>> {
    let edges = function.edges.iter().enumerate();
    let outgoing = Groups::new(function.nodes, edges.map(|(index, it)| (it.from.index(), index)));
    let mut facts = vec![None; function.nodes];
    facts[Function::ENTRY.index()] = Some(at_entry);
    let mut pending = BTreeSet::from([0]);
    while let Some(position) = pending.pop_first() {
        let node = loops.order[position];
        for edge in outgoing.of(node).map(|edge| &function.edges[edge]) {
            let Some(mut after) = facts[node].clone() else { continue };
            step(edge, &mut after);
            for to in edge.targets() {
                let is_news = match &mut facts[to.index()] {
                    Some(known) => known.meet(&after),
                    vacant => vacant.replace(after.clone()).is_none(),
                };
                pending.extend(loops.position(to.index()).filter(|_| is_news));
            }
        }
    }
    facts
}

/// Keeps the items of `list` that `other` has too, and returns whether some were not.
pub(super) fn intersect<T: PartialEq>(list: &mut Vec<T>, other: &[T]) -> bool {
    let before = list.len();
    list.retain(|item| other.contains(item));
    list.len() < before
}

/// Adds `item`, for which the oldest makes room once there are `capacity`.
pub(super) fn remember<T: PartialEq>(list: &mut Vec<T>, item: T, capacity: usize) {
    if !list.contains(&item) {
        list.drain(..(list.len() + 1).saturating_sub(capacity));
        list.push(item);
    }
}
