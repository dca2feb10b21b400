//! A 128-bit hash of a state that a step updates in constant time.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{AddAssign, SubAssign};

use ldrf_core::{Bounds, EdgeId, LockId, LockMode, NodeId, Number};

use super::evaluate::Value;
use super::symbols::Symbols;
use crate::random::scramble;

/// The sum of the fingerprints of the parts of a state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint([u64; 2]);

enum Part {
    Node = 1,
    Lock,
    Integer,
    OtherNumber,
    Unknown,
    Doubt,
    Call,
    Symbol,
    Range,
    Order,
    SharedLock,
}

const LANES: [u64; 2] = [0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7344];

impl Fingerprint {
    fn of(part: Part, index: usize, words: [u64; 2]) -> Self {
        let key = (part as u64) << 32 | index as u64;
        Self([0, 1].map(|lane| scramble(scramble(key ^ LANES[lane]) ^ words[lane])))
    }

    pub(super) fn of_node(node: NodeId) -> Self {
        Self::of(Part::Node, node.index(), [0; 2])
    }

    pub(super) fn of_hold(lock: LockId, mode: LockMode, member: &Number) -> Self {
        let part = if mode == LockMode::Shared { Part::SharedLock } else { Part::Lock };
        Self::of(
            part,
            lock.index(),
            if member.is_zero() { [0; 2] } else { Self::of_number(0, member).0 },
        )
    }

    pub(super) fn of_doubt() -> Self {
        Self::of(Part::Doubt, 0, [0; 2])
    }

    pub(super) fn of_call(call: EdgeId, depth: usize) -> Self {
        Self::of(Part::Call, call.index(), [depth as u64; 2])
    }

    /// It is 0 for the initial value. The calls under way tell which variable is at `offset`.
    pub(super) fn of_value(offset: u32, value: &Value, symbols: &Symbols) -> Self {
        let offset = offset as usize;
        match value {
            Value::Unknown(_) => Self::of(Part::Unknown, offset, [0; 2]),
            Value::Symbol(id) => Self::of(Part::Symbol, offset, [symbols.name(*id).into(); 2]),
            Value::Known(number) if number.is_zero() => Self::default(),
            Value::Known(number) => Self::of_number(offset, number),
        }
    }

    fn of_number(index: usize, number: &Number) -> Self {
        let digest = |lane: u64| {
            let mut hasher = DefaultHasher::new();
            (lane, number).hash(&mut hasher);
            hasher.finish()
        };
        match number.to_i64() {
            Some(small) => Self::of(Part::Integer, index, [small as u64; 2]),
            None => Self::of(Part::OtherNumber, index, LANES.map(digest)),
        }
    }

    pub(super) fn of_range(name: u32, range: &Bounds) -> Self {
        let mut ends = Self::default();
        for (index, end) in [range.infimum(), range.supremum()].into_iter().enumerate() {
            ends += end.map_or_else(Self::default, |end| Self::of_number(index, end));
        }
        Self::of(Part::Range, name as usize, ends.0)
    }

    pub(super) fn of_order(lesser: u32, greater: u32, gap: u8) -> Self {
        Self::of(Part::Order, lesser as usize, [u64::from(greater) << 8 | u64::from(gap); 2])
    }

    /// Binds the parts of one instance together. A sum of sealed instances tells which part is whose,
    /// but not the order of the instances, so states that differ only in that are one.
    pub(super) fn sealed(self) -> Self {
        let [first, second] = self.0;
        let first = scramble(first ^ second);
        Self([first, scramble(second.wrapping_add(first))])
    }
}

impl AddAssign for Fingerprint {
    fn add_assign(&mut self, other: Self) {
        self.0 = [0, 1].map(|lane| self.0[lane].wrapping_add(other.0[lane]));
    }
}

impl SubAssign for Fingerprint {
    fn sub_assign(&mut self, other: Self) {
        self.0 = [0, 1].map(|lane| self.0[lane].wrapping_sub(other.0[lane]));
    }
}
