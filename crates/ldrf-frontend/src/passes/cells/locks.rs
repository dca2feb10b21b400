//! Which locks are modelled. One is if every operation on it is known to be on it; any other
//! excludes nobody, which allows all that the real one does.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Cells;
use crate::ir::{Content, Expr, Instr, Int, Label, Lock, LockOp, ObjectId, Relock, Scalar};
use crate::passes::pointers::{Reached, SetId, Sharing};
use crate::passes::region::Region;

/// The most locks that one operation may be on.
const CASES: usize = 64;

/// An object and an offset.
pub(in crate::passes) type LockKey = (ObjectId, i64);

/// One of the things that an operation may be on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::passes) enum LockCase {
    /// A thread that takes it twice blocks.
    Plain(LockKey),
    /// Each thread counts how often it holds it.
    Counted(LockKey),
    Unmodelled(ObjectId, Region),
}

impl LockCase {
    pub(in crate::passes) fn key(self) -> Option<LockKey> {
        match self {
            Self::Plain(key) | Self::Counted(key) => Some(key),
            Self::Unmodelled(..) => None,
        }
    }

    /// Where its first byte may be.
    pub(in crate::passes) fn region(self) -> (ObjectId, Region) {
        match self {
            Self::Plain((object, offset)) | Self::Counted((object, offset)) => {
                (object, Region::single(offset, 1))
            }
            Self::Unmodelled(object, region) => (object, region),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    is_counted: bool,
    is_spoiled: bool,
}

#[derive(Default)]
pub(in crate::passes) struct Locks {
    regions: FxHashMap<SetId, Vec<(ObjectId, Region)>>,
    /// How the source first writes the lock of an operation with each set, and each lock.
    labels: FxHashMap<SetId, Rc<Label>>,
    pub(super) names: FxHashMap<LockKey, Rc<Label>>,
    usages: BTreeMap<LockKey, Usage>,
    /// Some lock may have been stored another answer to being taken twice than blocking.
    pub has_types: bool,
}

impl Locks {
    pub(super) fn of(cells: &Cells<'_>) -> Self {
        let (module, pointers) = (cells.module, cells.pointers);
        let instrs =
            || module.functions.iter().flat_map(|function| &function.edges).map(|edge| &edge.instr);
        let operations = || {
            instrs().filter_map(
                |instr| if let Instr::Lock(lock) = instr { Some(&**lock) } else { None },
            )
        };
        let has_strangers = instrs().any(|instr| matches!(instr, Instr::Clobber(..)))
            || operations().any(|lock| {
                lock.op != LockOp::Probe && pointers.value(&lock.address).others.is_wild()
            });

        let mut locks = Self::default();
        let mut spoiled = Vec::new();
        for lock in operations() {
            let set = pointers.value(&lock.address);
            let regions = locks.regions.entry(set.id).or_insert_with(|| {
                let byte = Scalar::Int(Int::BOOL);
                let reached = set
                    .targets()
                    .filter_map(|it| Some((it.object, it.reach(byte, &module[it.object])?)));
                let split = |(object, reached): (ObjectId, Reached)| {
                    let is_small = reached.is_element && reached.region.count <= cells.small_array;
                    let parts: Vec<_> = if is_small {
                        reached.region.elements().collect()
                    } else {
                        vec![reached.region]
                    };
                    parts.into_iter().map(move |region| (object, region))
                };
                let mut regions: Vec<_> = reached.flat_map(split).collect();
                regions.sort_by_key(|(object, region)| {
                    (*object, region.first, region.count, region.size, region.stride)
                });
                regions.dedup();
                regions
            });
            if let Some(label) = &lock.label {
                locks.labels.entry(set.id).or_insert_with(|| label.clone());
                let keys = regions.iter().map(|(object, region)| (*object, region.first));
                keys.for_each(|key| _ = locks.names.entry(key).or_insert_with(|| label.clone()));
            }
            for &(object, region) in regions.iter().filter(|_| lock.op != LockOp::Probe) {
                let is_typed = is_typed(cells, lock, object, region);
                locks.has_types |= is_typed && matches!(lock.relock, Relock::AsStored(_));
                let is_clear = cells.census.objects[object.index()].is_unique
                    && !(lock.is_in_interrupt
                        && is_typed
                        && !matches!(lock.relock, Relock::Counts))
                    && !matches!(module[object].content, Content::Volatile)
                    && !(has_strangers && pointers.sharing(object) == Sharing::Escaped);
                if region == Region::single(region.first, 1)
                    && is_clear
                    && lock.op != LockOp::Spoil
                    && regions.len() <= CASES
                {
                    locks.usages.entry((object, region.first)).or_default().is_counted |= is_typed;
                } else {
                    spoiled.push((object, region));
                }
            }
        }
        spoiled.dedup();
        for (object, region) in spoiled {
            let near = locks.usages.range_mut((object, region.first)..(object, region.end()));
            near.for_each(|((_, offset), usage)| {
                usage.is_spoiled |= region.overlaps(Region::single(*offset, 1))
            });
        }
        locks.has_types |= has_strangers
            && cells
                .cells
                .iter()
                .any(|cell| cell.is_internal && cell.may_be_set && cell.label.is_some());
        locks
    }

    pub(in crate::passes) fn has_counted(&self, is_wanted: impl Fn(ObjectId) -> bool) -> bool {
        self.usages.iter().any(|((object, _), usage)| usage.is_counted && is_wanted(*object))
    }

    /// What to call the lock of an operation on an address in `set`.
    pub(in crate::passes) fn name(&self, cells: &Cells<'_>, set: SetId) -> String {
        match (self.labels.get(&set), self.regions[&set].first()) {
            (Some(label), _) => label.to_string(),
            (None, Some((object, region))) => cells.lock_name((*object, region.first)),
            (None, None) => "a lock that cannot be identified".to_owned(),
        }
    }

    /// What an operation on an address in `set` may be on.
    pub(in crate::passes) fn cases(&self, set: SetId) -> Vec<LockCase> {
        let case =
            |&(object, region): &(ObjectId, Region)| match self.usages.get(&(object, region.first))
            {
                Some(usage) if usage.is_spoiled || region != Region::single(region.first, 1) => {
                    LockCase::Unmodelled(object, region)
                }
                Some(usage) if usage.is_counted => LockCase::Counted((object, region.first)),
                Some(_) => LockCase::Plain((object, region.first)),
                None => LockCase::Unmodelled(object, region),
            };
        self.regions[&set].iter().map(case).collect()
    }
}

/// Whether taking the lock in `region` twice may do anything but block.
fn is_typed(cells: &Cells<'_>, lock: &Lock, object: ObjectId, region: Region) -> bool {
    /// What a lock stores about itself lies within so many bytes.
    const SIZE: i64 = 32;
    let access = match &lock.relock {
        Relock::Blocks => return false,
        Relock::AsStored(Expr::Load(access)) => access,
        _ => return true,
    };
    let own =
        Region { size: if region.count > 1 { SIZE.min(region.stride) } else { SIZE }, ..region };
    let is_merged = cells.footprint(access).cases.iter().all(|case| !case.is_element);
    let mut stored = cells.of_object(object).map(|cell| &cells[cell]);
    match is_merged {
        true => {
            stored.any(|cell| cell.may_be_set && cell.int.is_some() && cell.region.overlaps(own))
        }
        false => cells
            .footprint(access)
            .cases
            .iter()
            .map(|case| &cells[case.cell])
            .any(|cell| cell.object == object && cell.may_be_set && cell.region.overlaps(own)),
    }
}
