//! How often each function runs and in which threads, and so how many of each object there are.

use crate::ir::{Expr, FunctionId, Instr, Module, ObjectId, Storage};
use crate::passes::calls::CallGraph;
use crate::passes::loops::Loops;
use crate::passes::pointers::{Pointers, Sharing};

/// The instances of threads that do something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::passes) enum Runners {
    #[default]
    None,
    /// The only instance of the thread with this function.
    One(FunctionId),
    Several,
}

impl Runners {
    pub(in crate::passes) fn add(&mut self, other: Self) {
        *self = match (*self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (first, second) if first == second => first,
            _ => Self::Several,
        };
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::passes) struct FunctionCensus {
    pub is_thread: bool,
    /// 0, 1, or 2 for more.
    pub runs: u8,
    pub runners: Runners,
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::passes) struct ObjectCensus {
    /// At most one is alive at a time, or one for each thread if it is private.
    pub is_single: bool,
    /// The whole run has at most one.
    pub is_unique: bool,
    /// The function that allocates it, or the only one that names a thread-local one.
    pub owner: Option<FunctionId>,
}

pub(in crate::passes) struct Census {
    pub functions: Vec<FunctionCensus>,
    pub objects: Vec<ObjectCensus>,
}

impl Census {
    pub(super) fn of(pointers: &Pointers<'_>) -> Self {
        let (module, calls) = (pointers.module, CallGraph::of(pointers.module));
        let mut functions = vec![FunctionCensus::default(); module.functions.len()];
        functions[module.root.index()] =
            FunctionCensus { is_thread: true, runs: 1, runners: Runners::None };
        // By object: how often one run of its owner allocates it, and the functions that name it.
        let mut allocations = vec![(None, 0_u8); module.objects.len()];
        let mut namers: Vec<Vec<FunctionId>> = vec![Vec::new(); module.objects.len()];
        for id in calls.top_down() {
            if calls.is_recursive(id) {
                functions[id.index()].runs = 2;
            }
            let (runs, loops) = (functions[id.index()].runs, Loops::of(&module[id]));
            for edge in &module[id].edges {
                let times = 1 + u8::from(loops.is_in_loop(edge.from.index()));
                if let Some(callee) = edge.instr.callee() {
                    let callee = &mut functions[callee.index()];
                    callee.runs = (callee.runs + runs * times).min(2);
                    callee.is_thread = matches!(edge.instr, Instr::Spawn(_));
                }
                if let Instr::Allocate(object, ..) = edge.instr {
                    allocations[object.index()] =
                        (Some(id), (allocations[object.index()].1 + times).min(2));
                }
                edge.instr.walk(&mut |expr| match *expr {
                    Expr::Address(it)
                        if module[it].storage == Storage::PerThread
                            && namers[it.index()].last() != Some(&id) =>
                    {
                        namers[it.index()].push(id)
                    }
                    _ => {}
                });
            }
        }
        spread_runners(module, &calls, &mut functions);

        let census = |id: ObjectId| {
            let (is_private, (owner, times)) =
                (pointers.sharing(id) == Sharing::Private, allocations[id.index()]);
            let home = owner.map(|owner| functions[owner.index()]).unwrap_or_default();
            let is_unique = times <= 1 && home.runs <= 1;
            match module[id].storage {
                Storage::Static | Storage::Code(_) => {
                    ObjectCensus { is_single: true, is_unique: true, owner }
                }
                Storage::Pool => ObjectCensus::default(),
                Storage::PerThread => {
                    let mut runners = Runners::None;
                    namers[id.index()]
                        .iter()
                        .for_each(|namer| runners.add(functions[namer.index()].runners));
                    let (is_unique, owner) =
                        (runners != Runners::Several, namers[id.index()].as_slice());
                    ObjectCensus {
                        is_single: is_private || is_unique,
                        is_unique,
                        owner: owner.first().copied().filter(|_| owner.len() == 1),
                    }
                }
                Storage::Stack => {
                    let is_nested =
                        !home.is_thread && owner.is_some_and(|owner| calls.is_recursive(owner));
                    ObjectCensus {
                        is_single: !is_nested && (is_private || home.runners != Runners::Several),
                        is_unique,
                        owner,
                    }
                }
                Storage::Heap | Storage::Thread => ObjectCensus {
                    is_single: is_unique || is_private && home.is_thread && times <= 1,
                    is_unique,
                    owner,
                },
            }
        };
        let objects = module.object_ids().map(census).collect();
        Self { functions, objects }
    }
}

fn spread_runners(module: &Module, calls: &CallGraph, functions: &mut [FunctionCensus]) {
    let mut pending: Vec<FunctionId> =
        module.function_ids().filter(|id| functions[id.index()].is_thread).collect();
    for &thread in &pending {
        let census = &mut functions[thread.index()];
        census.runners = if census.runs > 1 { Runners::Several } else { Runners::One(thread) };
    }
    while let Some(caller) = pending.pop() {
        let runners = functions[caller.index()].runners;
        for callee in calls.callees.of(caller.index()) {
            let (before, census) = (functions[callee].runners, &mut functions[callee]);
            if !census.is_thread {
                census.runners.add(runners);
                pending.extend((census.runners != before).then_some(FunctionId::new(callee)));
            }
        }
    }
}
