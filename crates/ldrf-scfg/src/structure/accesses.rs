//! Which reachable edges read and write which variables.

use ldrf_core::{EdgeId, Program, Statement, Var, VarSet};
use smallvec::SmallVec;

use super::Flow;

type Edges = SmallVec<[EdgeId; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct Accesses {
    reads: Vec<VarSet>,
    writes: Vec<VarSet>,
    readers: Vec<Edges>,
    writers: Vec<Edges>,
}

impl Accesses {
    pub(crate) fn of<S: Statement>(program: &Program<S>, flow: &Flow) -> Self {
        let (mut reads, mut readers) = tables(program);
        let (mut writes, mut writers) = tables(program);
        for (id, edge) in flow.all_edges(program) {
            let Some(statement) = edge.action.statement() else { continue };
            (reads[id.index()], writes[id.index()]) = (statement.reads(), statement.writes());
            reads[id.index()].iter().for_each(|var| readers[var.index()].push(id));
            writes[id.index()].iter().for_each(|var| writers[var.index()].push(id));
        }
        Self { reads, writes, readers, writers }
    }

    pub(crate) fn reads(&self, edge: EdgeId) -> &VarSet {
        &self.reads[edge.index()]
    }

    pub(crate) fn writes(&self, edge: EdgeId) -> &VarSet {
        &self.writes[edge.index()]
    }

    /// The variables that `edge` reads or writes, perhaps twice.
    pub(crate) fn vars(&self, edge: EdgeId) -> impl Iterator<Item = Var> + Clone {
        self.writes(edge).iter().chain(self.reads(edge))
    }

    pub(crate) fn readers(&self, var: Var) -> &[EdgeId] {
        &self.readers[var.index()]
    }

    pub(crate) fn writers(&self, var: Var) -> &[EdgeId] {
        &self.writers[var.index()]
    }

    /// The edges that read or write `var`, perhaps twice.
    pub(crate) fn edges(&self, var: Var) -> impl Iterator<Item = EdgeId> + Clone {
        self.readers(var).iter().chain(self.writers(var)).copied()
    }
}

fn tables<S>(program: &Program<S>) -> (Vec<VarSet>, Vec<Edges>) {
    (vec![VarSet::new(); program.edges().len()], vec![Edges::new(); program.vars().len()])
}
