//! The equations of the sync-CFG, and their solution.

mod budget;
mod calls;
mod code;
mod fixpoint;
mod graph;
mod order;
mod thresholds;
mod transfer;

pub(crate) use budget::Budget;
pub(crate) use code::Code;
pub(crate) use fixpoint::Fixpoint;
pub(crate) use graph::Graph;
pub(crate) use transfer::{Equations, Hidden};
