//! Tables on parts of a module, by where those are in memory.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};

pub(super) type PartMap<K, V> = HashMap<*const K, V, BuildHasherDefault<Nearby>>;
pub(super) type PartSet<K> = HashSet<*const K, BuildHasherDefault<Nearby>>;

/// Keeps neighbours together, as a pass visits them in turn and a large table outgrows the cache.
#[derive(Default)]
pub(super) struct Nearby(u64);

impl Hasher for Nearby {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.0 = self.0 << 8 | u64::from(*byte));
    }

    fn write_usize(&mut self, address: usize) {
        self.0 = address as u64;
    }

    /// The table picks a bucket by the low bits, and tells keys apart by the high ones.
    fn finish(&self) -> u64 {
        const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
        let page = (self.0 >> 12).wrapping_mul(MIXER) >> 32;
        (page + (self.0 >> 4 & 0xff)) | self.0.wrapping_mul(MIXER) >> 57 << 57
    }
}
