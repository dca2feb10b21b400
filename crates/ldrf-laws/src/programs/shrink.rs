//! The programs that are one edit simpler than a given one.

use ldrf_core::{Cond, Expr, Start, Stmt};

use super::syntax::{Item, Test, Tree, edit_blocks};

/// Larger edits come first. Each makes the tree smaller, so shrinking ends.
pub(super) fn simpler<S: Clone>(tree: &Tree<S>) -> Vec<Tree<S>> {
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
    for index in 0..tree.regions.len() {
        add(&|tree| drop(tree.regions.remove(index)));
    }
    for (index, thread) in tree.threads.iter().enumerate() {
        for body in simpler_blocks(&thread.body) {
            add(&|tree| tree.threads[index].body.clone_from(&body));
        }
    }
    found
}

fn remove<S>(tree: &mut Tree<S>, unwanted: impl Fn(&Item<S>) -> bool) {
    for thread in &mut tree.threads {
        edit_blocks(&mut thread.body, &mut |block| block.retain(|item| !unwanted(item)));
    }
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
            let values = match value {
                Expr::Const(_) => Vec::new(),
                Expr::Binary(_, left, right) => vec![1.into(), *left.clone(), *right.clone()],
                _ => vec![1.into()],
            };
            values.into_iter().map(|value| Item::Numeric(Stmt::Assign(*target, value))).collect()
        }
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
