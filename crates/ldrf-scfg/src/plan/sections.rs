//! Critical sections: the connected parts of a thread's graph in which a lock must be held, in
//! one mode.

use ldrf_core::{EdgeId, LockId, LockMode, NodeId, Program};

use crate::ownership::FlatOwnership;
use crate::structure::UnionFind;

pub(crate) type Hold = (LockId, LockMode);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SectionId(u32);

impl SectionId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug)]
pub(crate) struct Section {
    pub(crate) hold: Hold,
    /// The edges that start inside it, in reverse postorder.
    pub(crate) edges: Vec<EdgeId>,
}

#[derive(Debug)]
pub(crate) struct Sections {
    pub(crate) list: Vec<Section>,
    /// Where each node's entries in `of_slot` start: one for each lock that it holds.
    first_slots: Vec<u32>,
    of_slot: Vec<SectionId>,
}

impl Sections {
    pub(crate) fn of<S>(program: &Program<S>, ownership: &FlatOwnership) -> Self {
        let mut first_slots = vec![0];
        let mut locks = Vec::<Hold>::new();
        for node in program.nodes() {
            locks.extend(ownership.held.at(node).iter());
            first_slots.push(locks.len() as u32);
        }
        let slots = |node: NodeId| {
            first_slots[node.index()] as usize..first_slots[node.index() + 1] as usize
        };
        let mut parts = UnionFind::new(locks.len());
        for (_, edge) in ownership.flow.all_edges(program) {
            for from in slots(edge.source) {
                if let Some(to) = slots(edge.target).find(|&to| locks[to] == locks[from]) {
                    parts.unite(from, to);
                }
            }
        }
        let mut list = Vec::new();
        let mut ids = vec![None; locks.len()];
        let section_of = |slot| {
            *ids[parts.find(slot)].get_or_insert_with(|| {
                list.push(Section { hold: locks[slot], edges: Vec::new() });
                SectionId(list.len() as u32 - 1)
            })
        };
        let of_slot: Vec<SectionId> = (0..locks.len()).map(section_of).collect();
        for (id, edge) in ownership.flow.all_edges(program) {
            slots(edge.source).for_each(|slot| list[of_slot[slot].index()].edges.push(id));
        }
        Self { list, first_slots, of_slot }
    }

    /// The sections that `node` lies in.
    pub(crate) fn at(&self, node: NodeId) -> &[SectionId] {
        let [start, end] = [0, 1].map(|next| self.first_slots[node.index() + next] as usize);
        &self.of_slot[start..end]
    }

    pub(crate) fn hold(&self, section: SectionId) -> Hold {
        self.list[section.index()].hold
    }
}
