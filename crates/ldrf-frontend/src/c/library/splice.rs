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

/// The models as they are copied, by whether the caller takes the result.
#[derive(Default)]
pub(super) struct Templates(FxHashMap<(FunctionId, bool), Function>);

impl Templates {
    /// Writes the code of `model` for `call`, at the place of the call.
    pub(super) fn splice(
        &mut self,
        module: &mut Module,
        code: &mut Builder,
        model: FunctionId,
        call: Call,
    ) {
        let template = self.0.entry((model, call.result.is_some())).or_insert_with(|| {
            let mut model = module[model].clone();
            let is_reached =
                Groups::new(model.nodes, model.arcs()).reached_from([Function::ENTRY.index()]);
            model.edges.retain(|edge| is_reached[edge.from.index()]);
            model.result = call.result.and(model.result);
            model.prune();
            model
        });
        splice(module, code, template, call);
    }
}

fn splice(module: &mut Module, code: &mut Builder, model: &Function, call: Call) {
    let mut renaming = Renaming {
        module,
        first_register: code.function.registers.len(),
        objects: FxHashMap::default(),
    };
    code.function.registers.extend(model.registers.iter().cloned());
    let labels: Vec<_> = call.arguments.iter().map(|argument| argument.label.clone()).collect();
    let label = |value: &Expr| {
        let position = model.parameters.iter().position(|reg| *value.root() == Expr::Reg(*reg))?;
        labels.get(position)?.clone()
    };
    let bindings = code.bindings(model, call.arguments).into_iter();
    code.push(Instr::Let(bindings.map(|(reg, value)| (renaming.register(reg), value)).collect()));

    let mut nodes: Vec<Option<Node>> = vec![None; model.nodes];
    nodes[Function::ENTRY.index()] = Some(code.here);
    nodes[Function::UNWIND.index()] = Some(code.landing);
    let mut node =
        |code: &mut Builder, old: Node| *nodes[old.index()].get_or_insert_with(|| code.node());
    for edge in &model.edges {
        let (from, to) = (node(code, edge.from), node(code, edge.to));
        let other = edge.other.map(|other| node(code, other));
        let mut instr = edge.instr.substitute(&mut renaming);
        if let (Instr::Call(copy), Instr::Call(inner)) = (&mut instr, &edge.instr) {
            copy.arguments
                .iter_mut()
                .zip(&inner.arguments)
                .for_each(|(copy, it)| copy.label = label(&it.value));
        }
        code.edge(from, to, other, instr);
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
