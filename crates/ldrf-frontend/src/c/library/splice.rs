//! Copying a model into its caller.

use rustc_hash::FxHashMap;

use crate::ir::{
    Builder, Call, Expr, Function, FunctionId, Instr, Module, Node, ObjectId, Reg, Storage,
    Substitution,
};
use crate::passes::Groups;

struct Renaming<'m> {
    module: &'m mut Module,
    first_register: usize,
    objects: FxHashMap<ObjectId, ObjectId>,
}

impl Substitution for Renaming<'_> {
    fn register(&mut self, reg: Reg) -> Reg {
        Reg::new(self.first_register + reg.index())
    }

    fn object(&mut self, object: ObjectId) -> ObjectId {
        if self.module[object].storage != Storage::Stack {
            return object;
        }
        *self
            .objects
            .entry(object)
            .or_insert_with(|| self.module.add_object(self.module[object].clone()))
    }
}

/// Writes the code of `model` for `call`, at the place of the call.
pub(super) fn splice(module: &mut Module, code: &mut Builder, model: FunctionId, call: Call) {
    let model = module[model].clone();
    let mut renaming = Renaming {
        module,
        first_register: code.function.registers.len(),
        objects: FxHashMap::default(),
    };
    code.function.registers.extend(model.registers.iter().cloned());
    let bindings = code.bindings(&model, call.arguments).into_iter();
    code.push(Instr::Let(bindings.map(|(reg, value)| (renaming.register(reg), value)).collect()));

    let is_reached = Groups::new(model.nodes, model.arcs()).reached_from([Function::ENTRY.index()]);
    let mut nodes: Vec<Option<Node>> = vec![None; model.nodes];
    nodes[Function::ENTRY.index()] = Some(code.here);
    nodes[Function::UNWIND.index()] = Some(code.landing);
    let mut node =
        |code: &mut Builder, old: Node| *nodes[old.index()].get_or_insert_with(|| code.node());
    for edge in model.edges.iter().filter(|edge| is_reached[edge.from.index()]) {
        let (from, to) = (node(code, edge.from), node(code, edge.to));
        let other = edge.other.map(|other| node(code, other));
        code.edge(from, to, other, edge.instr.substitute(&mut renaming));
    }
    code.here = node(code, Function::EXIT);
    if let Some(target) = call.result {
        let sort = code.function.sort(target);
        let value = match model.result {
            Some(result) => {
                code.coerce(Expr::Reg(renaming.register(result)), model.sort(result), sort)
            }
            None => code.unset(sort, "the result of a function that has none"),
        };
        code.set(target, value);
    }
}
