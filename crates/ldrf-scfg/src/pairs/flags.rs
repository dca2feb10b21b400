//! Views are kept apart by the constant that each flag was last set to, and by which other variables
//! have been written at all.
//!
//! "Once the flag is up, the count is zero" is not convex, but each half is. What is recorded is the kind
//! of the last store and not the value. That is only a ghost, so any choice of flags and kinds is sound.

use std::collections::BTreeMap;

use ldrf_core::{EdgeId, Mix, Program, Statement, Transfer, Var};
use rustc_hash::FxHashMap;

use super::places::Places;
use super::points::Effect;

const MAX_FLAGS: usize = 8;
/// The kind of a store of a computed value, or of one constant too many.
const COMPUTED: u8 = 5;
/// The most combinations of kinds.
const MAX_COMBINATIONS: usize = 72;

/// For each flag, the kind of its last store. Kind 0 is that of its first value.
pub(super) type Settings = [u8; MAX_FLAGS];

/// For each store to a flag: the flag and the kind.
pub(super) struct Flags(FxHashMap<EdgeId, (usize, u8)>);

struct Store<'p, S> {
    edge: EdgeId,
    statement: &'p S,
    is_constant: bool,
    is_concurrent: bool,
    is_pinned: bool,
}

impl Flags {
    pub(super) fn of<D: Transfer<S> + Mix, S: Statement>(
        program: &Program<S>,
        places: &Places,
    ) -> Self {
        let mut by_var = BTreeMap::<Var, Vec<Store<'_, S>>>::new();
        for (point, step) in places.points.steps().filter(|(_, step)| step.effect == Effect::Store)
        {
            if let Some(statement) = program.edge(step.edge).action.statement()
                && let [var] = statement.writes().as_slice()
            {
                by_var.entry(*var).or_default().push(Store {
                    edge: step.edge,
                    statement,
                    is_constant: statement.reads().is_empty(),
                    is_concurrent: places.ownership.is_concurrent(point.node),
                    is_pinned: places.pinned.contains(&point.thread),
                });
            }
        }
        // With thread counters each further view costs too much for what a mere write tells.
        let counts =
            |store: &Store<'_, S>| store.is_concurrent && (store.is_constant || places.width > 1);
        by_var.retain(|_, stores| stores.iter().any(counts));
        let mut candidates = Vec::from_iter(by_var);
        candidates.sort_by_key(|(_, all)| !all.iter().any(|it| it.is_constant && it.is_concurrent));

        let (mut kinds, mut flags, mut combinations) = (FxHashMap::default(), 0, 1);
        for (var, stores) in candidates {
            let found = kinds_of::<D, S>(var, &stores);
            let distinct = found.iter().fold(1_u8, |all, kind| all | 1 << kind).count_ones();
            // The places of pinned threads mostly tell what they have stored.
            let is_free = stores.iter().all(|store| store.is_pinned);
            let more = combinations * if is_free { 1 } else { distinct as usize };
            if more <= MAX_COMBINATIONS {
                kinds.extend(
                    stores.iter().zip(found).map(|(store, kind)| (store.edge, (flags, kind))),
                );
                (flags, combinations) = (flags + 1, more);
            }
            if flags == MAX_FLAGS {
                break;
            }
        }
        Self(kinds)
    }

    pub(super) fn note(&self, store: EdgeId, settings: &mut Settings) {
        if let Some(&(flag, kind)) = self.0.get(&store) {
            settings[flag] = kind;
        }
    }
}

/// Stores of the same constant are of one kind. What a thread computes while it is alone counts as a
/// first value.
fn kinds_of<D: Transfer<S> + Mix, S>(var: Var, stores: &[Store<'_, S>]) -> Vec<u8> {
    let mut first = D::top();
    first.initialize(var);
    let mut constants = vec![first];
    let kind = |store: &Store<'_, S>| {
        if !store.is_constant {
            return if store.is_concurrent { COMPUTED } else { 0 };
        }
        let mut stored = D::top();
        stored.apply(store.statement);
        let known = constants.iter().position(|constant| constant.equivalent(&stored));
        let kind = known.unwrap_or(constants.len()) as u8;
        constants.extend((known.is_none() && kind < COMPUTED).then_some(stored));
        kind
    };
    stores.iter().map(kind).collect()
}
