//! The programs that are one edit simpler than a given one.

use ldrf_core::{Cond, Expr, Start, Statement, Stmt};

use super::names::{Code, owner};
use super::syntax::{Call, Item, Test, Tree, edit_blocks, items};

/// Larger edits come first. Each removes a procedure or makes the tree smaller, so shrinking ends.
pub(super) fn simpler<S: Statement + Clone>(tree: &Tree<S>) -> Vec<Tree<S>> {
    let mut found = Vec::new();
    let mut add = |edit: &dyn Fn(&mut Tree<S>)| {
        let mut edited = tree.clone();
        edit(&mut edited);
        found.push(edited);
    };
    for (index, thread) in tree.threads.iter().enumerate() {
        let number = thread.number;
        if tree.threads.len() > 1 {
            add(&|tree| {
                tree.threads.remove(index);
                remove(tree, |item| matches!(item, Item::Spawn(t) | Item::Join(t) if *t == number));
            });
        }
        if thread.start != Start::Initial {
            add(&|tree| {
                tree.threads[index].start = Start::Initial;
                remove(tree, |item| matches!(item, Item::Spawn(t) if *t == number));
            });
        }
    }
    for (index, procedure) in tree.procedures.iter().enumerate() {
        let number = procedure.number;
        let replace_by = |tree: &mut Tree<S>, body: &[Item<S>]| {
            tree.procedures.remove(index);
            edit_calls(tree, number, |_| body.to_vec());
        };
        add(&|tree| replace_by(tree, &[]));
        let mut vars = items(&procedure.body).into_iter().flat_map(Item::vars);
        if procedure.is_leaf() && vars.all(|var| owner(var) != Some(Code::Procedure(number))) {
            add(&|tree| replace_by(tree, &procedure.body));
        }
        if procedure.result.is_some() {
            add(&|tree| {
                tree.procedures[index].result = None;
                edit_calls(tree, number, |call| vec![Item::Call(Call { target: None, ..call })]);
            });
        }
        for value in procedure.result.iter().flat_map(simpler_values) {
            add(&|tree| tree.procedures[index].result = Some(value.clone()));
        }
        if procedure.parameters > 0 {
            add(&|tree| {
                tree.procedures[index].parameters -= 1;
                edit_calls(tree, number, |mut call| {
                    call.arguments.pop();
                    vec![Item::Call(call)]
                });
            });
        }
    }
    for index in 0..tree.regions.len() {
        add(&|tree| drop(tree.regions.remove(index)));
    }
    for (index, body) in tree.bodies().enumerate() {
        for body in simpler_blocks(body) {
            add(&|tree| tree.bodies_mut().skip(index).take(1).for_each(|it| it.clone_from(&body)));
        }
    }
    found
}

fn remove<S>(tree: &mut Tree<S>, unwanted: impl Fn(&Item<S>) -> bool) {
    for body in tree.bodies_mut() {
        edit_blocks(body, &mut |block| block.retain(|item| !unwanted(item)));
    }
}

fn edit_calls<S>(tree: &mut Tree<S>, callee: usize, replace: impl Fn(Call) -> Vec<Item<S>>) {
    let edit = |item| match item {
        Item::Call(call) if call.procedure == callee => replace(call),
        other => vec![other],
    };
    for body in tree.bodies_mut() {
        edit_blocks(body, &mut |block| *block = block.drain(..).flat_map(edit).collect());
    }
}

fn simpler_values(value: &Expr) -> Vec<Expr> {
    match value {
        Expr::Const(_) => Vec::new(),
        Expr::Binary(_, left, right) => vec![1.into(), *left.clone(), *right.clone()],
        _ => vec![1.into()],
    }
}

fn simpler_calls(call: &Call) -> Vec<Call> {
    let mut found = Vec::from_iter(call.target.map(|_| Call { target: None, ..call.clone() }));
    for (position, argument) in call.arguments.iter().enumerate() {
        found.extend(simpler_values(argument).into_iter().map(|value| {
            let mut call = call.clone();
            call.arguments[position] = value;
            call
        }));
    }
    found
}

fn simpler_blocks<S: Clone>(block: &[Item<S>]) -> Vec<Vec<Item<S>>> {
    let mut found = Vec::new();
    for (index, item) in block.iter().enumerate() {
        let replaced = |by: &[Item<S>]| [&block[..index], by, &block[index + 1..]].concat();
        found.push(replaced(&[]));
        found.extend(item.blocks().into_iter().map(|inner| replaced(inner)));
        for (which, inner) in item.blocks().into_iter().enumerate() {
            for simpler in simpler_blocks(inner) {
                let mut item = item.clone();
                *item.blocks_mut()[which] = simpler;
                found.push(replaced(&[item]));
            }
        }
        found.extend(simpler_items(item).into_iter().map(|item| replaced(&[item])));
    }
    found
}

fn simpler_items<S: Clone>(item: &Item<S>) -> Vec<Item<S>> {
    match item {
        Item::Numeric(Stmt::Assign(target, value)) => {
            let values = simpler_values(value).into_iter();
            values.map(|value| Item::Numeric(Stmt::Assign(*target, value))).collect()
        }
        Item::Call(call) => simpler_calls(call).into_iter().map(Item::Call).collect(),
        Item::Assert(Cond::And(first, second) | Cond::Or(first, second), on_failure) => {
            [first, second].map(|cond| Item::Assert(*cond.clone(), *on_failure)).into()
        }
        Item::If(Test::Holds(_), then, otherwise) => {
            vec![Item::If(Test::Any, then.clone(), otherwise.clone())]
        }
        Item::While(Test::Holds(_), body) => vec![Item::While(Test::Any, body.clone())],
        _ => Vec::new(),
    }
}
