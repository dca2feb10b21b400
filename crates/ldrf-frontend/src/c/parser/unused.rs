//! Dropping the inline functions of system headers that a file does not use. There can be thousands.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Parser;
use crate::c::ast::{ExprKind, FunctionId};
use crate::c::link::Strength;

/// A function of a system header that no other file can call.
pub(super) struct HeaderBody {
    pub function: FunctionId,
    pub symbol: usize,
    pub exprs: Range<usize>,
}

impl Parser<'_, '_> {
    /// The file's expressions and variables start at these indices.
    pub(super) fn drop_unused_bodies(&mut self, first_expr: usize, first_variable: usize) {
        let mut bodies = std::mem::take(&mut self.header_bodies);
        bodies.retain(|body| !self.replaced_bodies.contains(&body.function));
        let starts = [first_expr].into_iter().chain(bodies.iter().map(|body| body.exprs.end));
        let ends = bodies.iter().map(|body| body.exprs.start).chain([self.unit.exprs.len()]);
        let mut pending: Vec<Range<usize>> =
            starts.zip(ends).map(|(start, end)| start..end).collect();
        let mut unused: FxHashMap<_, _> = bodies.iter().map(|body| (body.function, body)).collect();

        let cleanups =
            self.unit.variables[first_variable..].iter().filter_map(|variable| variable.cleanup);
        let runs_unasked =
            |id: &FunctionId| self.unit[*id].constructor.or(self.unit[*id].destructor).is_some();
        let mut used: FxHashSet<_> =
            cleanups.chain(unused.keys().copied().filter(runs_unasked)).collect();
        pending.extend(used.iter().filter_map(|id| Some(unused.remove(id)?.exprs.clone())));
        while let Some(exprs) = pending.pop() {
            for expr in &self.unit.exprs[exprs] {
                if let ExprKind::Function(id) = expr.kind {
                    used.insert(id);
                    pending.extend(unused.remove(&id).map(|body| body.exprs.clone()));
                }
            }
        }

        for body in bodies.iter().filter(|body| unused.contains_key(&body.function)) {
            for index in body.exprs.clone() {
                if let ExprKind::Function(id) =
                    std::mem::replace(&mut self.unit.exprs[index].kind, ExprKind::Unknown)
                {
                    self.unit[id].is_used = used.contains(&id);
                }
            }
            self.unit[body.function].body = None;
            let symbol = &mut self.symbols[body.symbol];
            symbol.strength = Strength::Declared;
            self.withdrawn.push(symbol.assertions.clone());
        }
    }
}
