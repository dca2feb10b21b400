//! Giving calls, threads and the trips of small loops copies of their own, within a budget.
//!
//! Constants and addresses are propagated on the way, so each copy has its own objects, and most
//! accesses name theirs. In the result each spawn has its own function, and nothing unwinds: a
//! function that stays and may unwind becomes two, of which the second returns where the first
//! unwinds, and the caller chooses beforehand.

mod copy;
mod known;
mod plan;

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::copy::{Arrival, Outline};
use self::plan::Plan;
use super::groups::Groups;
use crate::ir::{
    Argument, Builder, CallId, Expr, Function, FunctionId, Instr, Module, Name, ObjectId, Sort,
    Storage,
};
use crate::translation::{Options, Stop};

/// How a call ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Ending {
    Returns,
    Unwinds,
}

/// What comes of it if a copy unwinds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unwinding {
    IsCaught,
    LeadsNowhere,
}

/// A function of the result that is still to be written.
enum Job {
    Procedure(FunctionId, Ending),
    /// With its name, and the arguments that are constants. The others are its parameters.
    Thread(FunctionId, Name, Vec<Option<Expr>>),
}

struct Inliner<'m> {
    source: &'m Module,
    plan: Plan,
    outlines: Vec<Option<Rc<Outline>>>,
    result: Module,
    jobs: VecDeque<(FunctionId, Job)>,
    procedures: FxHashMap<(FunctionId, Ending), FunctionId>,
    /// The constant that was last seen stored at an address. It only guides unrolling.
    guesses: FxHashMap<(ObjectId, i64), Option<i128>>,
    /// The current thread's copies of thread-local objects.
    thread_locals: FxHashMap<ObjectId, ObjectId>,
    /// The product of the trips of the unrolled loops around the current place.
    unrolled: usize,
    /// The call of the source that is being copied, and whether the copy is part of the source's code.
    call: Option<CallId>,
    is_in_source: bool,
}

pub(super) fn inline(source: Module, options: &Options) -> Result<Module, Stop> {
    let mut inliner = Inliner {
        source: &source,
        plan: Plan::of(&source),
        outlines: vec![None; source.functions.len()],
        result: Module { objects: source.objects.clone(), ..Module::new(source.word) },
        jobs: VecDeque::new(),
        procedures: FxHashMap::default(),
        guesses: FxHashMap::default(),
        thread_locals: FxHashMap::default(),
        unrolled: 1,
        call: None,
        is_in_source: false,
    };
    inliner.result.root =
        inliner.schedule(Job::Thread(source.root, source[source.root].name.clone(), Vec::new()));
    while let Some((id, job)) = inliner.jobs.pop_front() {
        options.check()?;
        inliner.is_in_source = matches!(job, Job::Procedure(..));
        let mut function = match job {
            Job::Procedure(function, ending) => inliner.write_procedure(function, ending),
            Job::Thread(function, name, arguments) => {
                inliner.write_thread(function, name, arguments)
            }
        };
        function.prune();
        function.edges.shrink_to_fit();
        inliner.result[id] = function;
    }
    // No call goes through a pointer any more.
    for object in
        inliner.result.objects.iter_mut().filter(|it| matches!(it.storage, Storage::Code(_)))
    {
        (object.storage, object.is_constant) = (Storage::Static, true);
    }
    Ok(inliner.result)
}

impl Inliner<'_> {
    fn schedule(&mut self, job: Job) -> FunctionId {
        let id = self.result.add_function(Function::default());
        self.jobs.push_back((id, job));
        id
    }

    fn procedure(&mut self, function: FunctionId, ending: Ending) -> FunctionId {
        let known = self.procedures.get(&(function, ending)).copied();
        let id = known.unwrap_or_else(|| self.schedule(Job::Procedure(function, ending)));
        self.procedures.insert((function, ending), id);
        id
    }

    fn write_thread(
        &mut self,
        function: FunctionId,
        name: Name,
        arguments: Vec<Option<Expr>>,
    ) -> Function {
        self.thread_locals.clear();
        let mut code = Builder::new(name, self.source.word);
        let received = arguments
            .into_iter()
            .map(|it| it.unwrap_or_else(|| Expr::Reg(code.parameter(Sort::Address))));
        let arguments = received.map(|value| Argument::new(value, Sort::Address)).collect();
        let [returned, _] =
            self.call(&mut code, function, arguments, None, Unwinding::LeadsNowhere);
        returned.into_iter().for_each(|end| code.edge(end.node, Function::EXIT, None, Instr::Skip));
        code.function
    }

    /// Its last parameter stands for the rest, if the source has that.
    fn write_procedure(&mut self, id: FunctionId, ending: Ending) -> Function {
        let source = &self.source[id];
        let mut code = Builder::new(source.name.clone(), self.source.word);
        code.function.registers = source.registers.clone();
        code.function.parameters = source.parameters.iter().copied().chain(source.rest).collect();
        code.function.result = source.result.filter(|_| ending == Ending::Returns);
        let start = Arrival::at(code.here);
        let unwinding =
            if ending == Ending::Unwinds { Unwinding::IsCaught } else { Unwinding::LeadsNowhere };
        let [returned, unwound] = self.copy(&mut code, id, 0, unwinding, start);
        if let Some(end) = if ending == Ending::Returns { returned } else { unwound } {
            code.edge(end.node, Function::EXIT, None, Instr::Skip);
        }
        let mut function = code.function;
        if ending == Ending::Unwinds {
            // The other copy covers the executions that do not get here.
            let leads_on =
                Groups::new(function.nodes, function.arcs().map(|(from, to)| (to, from)))
                    .reached_from([Function::EXIT.index()]);
            function.edges.retain(|edge| edge.targets().any(|to| leads_on[to.index()]));
        }
        function
    }
}
