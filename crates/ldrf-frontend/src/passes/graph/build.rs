//! Making the program, with only the routines, nodes, locks and variables that can be reached.

use ldrf_core::{
    Action, BuildError, Granularity, InlinedCallId, Location, LockId, NodeId, Program,
    ProgramBuilder, Routine, Scope, Sort, SourceId, Stmt, Var,
};
use rustc_hash::FxHashMap;

use super::{Graph, Home, Kind, Role, RoutineId, for_each_read, written};
use crate::ir::{CallId, Name, Pos};

struct Output<'f> {
    builder: ProgramBuilder,
    file_name: &'f dyn Fn(u32) -> String,
    sources: FxHashMap<u32, SourceId>,
    inlined_calls: &'f [(Name, Pos)],
    /// Those of them that have been declared.
    calls: FxHashMap<CallId, InlinedCallId>,
}

impl Output<'_> {
    /// Calls nest no deeper than inlining does.
    fn call(&mut self, call: CallId) -> InlinedCallId {
        self.calls.get(&call).copied().unwrap_or_else(|| {
            let (callee, pos) = &self.inlined_calls[call.index()];
            self.locate(*pos);
            *self.calls.entry(call).or_insert(self.builder.inlined_call(&**callee))
        })
    }

    fn locate(&mut self, pos: Pos) {
        let call = pos.call.map(|call| self.call(call));
        self.builder.set_inlined_call(call);
        let source = *self
            .sources
            .entry(pos.file)
            .or_insert_with(|| self.builder.source((self.file_name)(pos.file)));
        self.builder.set_location((pos.line > 0).then(|| Location::new(source, pos.line, 0)));
    }
}

/// The routines whose steps name a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Users {
    None,
    One(RoutineId),
    Several,
}

impl Graph {
    /// `assertions` are in the order of their identifiers.
    pub(crate) fn into_program<'a>(
        self,
        assertions: impl Iterator<Item = (&'a str, Pos)>,
        file_name: &dyn Fn(u32) -> String,
    ) -> Result<Program, BuildError> {
        let mut output = Output {
            builder: ProgramBuilder::new(),
            file_name,
            sources: FxHashMap::default(),
            inlined_calls: &self.inlined_calls,
            calls: FxHashMap::default(),
        };
        output.builder.set_granularity(Granularity::Access);
        output.builder.set_sync_model(self.sync_model);
        output.locate(Pos::default());
        for (text, pos) in assertions {
            output.locate(pos);
            output.builder.assertion(text);
        }

        let owners = self.owners();
        let mut nodes: Vec<Option<NodeId>> = vec![None; self.nodes];
        let routines = self.declare_routines(&mut output.builder, &owners, &mut nodes);
        let vars = self.declare_variables(&mut output.builder, &owners, &routines);
        let mut rename = |var: Var| vars[var.index()].into();
        let mut locks: Vec<Option<LockId>> = vec![None; self.locks.len()];
        for edge in self.edges {
            let Some(routine) = owners[edge.from].and_then(|owner| routines[owner.index()]) else {
                continue;
            };
            let builder = &mut output.builder;
            let [from, to] = [edge.from, edge.to]
                .map(|node| *nodes[node].get_or_insert_with(|| builder.node_in(routine)));
            let mut lock = |lock: LockId| {
                let (name, kind) = &self.locks[lock.index()];
                *locks[lock.index()].get_or_insert_with(|| builder.lock(name, *kind))
            };
            let action = match edge.action {
                Action::Statement(Stmt::Assign(target, value)) => {
                    Stmt::Assign(vars[target.index()], value.substitute(&mut rename)).into()
                }
                Action::Statement(Stmt::Assume(cond)) => {
                    Stmt::Assume(cond.substitute(&mut rename)).into()
                }
                Action::Statement(Stmt::Assert(id, cond, then)) => {
                    Stmt::Assert(id, cond.substitute(&mut rename), then).into()
                }
                Action::Spawn(id) | Action::Join(id) => {
                    match (routines[id.index()], &edge.action) {
                        (Some(Routine::Thread(thread)), Action::Spawn(_)) => Action::Spawn(thread),
                        (Some(Routine::Thread(thread)), _) => Action::Join(thread),
                        // It is never started.
                        _ => Action::Skip,
                    }
                }
                Action::Call(id) => match routines[id.index()] {
                    Some(Routine::Procedure(procedure)) => Action::Call(procedure),
                    _ => Action::Skip,
                },
                mut other => {
                    other.rename(|var| vars[var.index()], &mut lock);
                    other
                }
            };
            output.locate(edge.pos);
            let id = output.builder.edge(from, to, action);
            edge.note.into_iter().for_each(|note| output.builder.approximate(id, &*note));
        }
        output.builder.build()
    }

    fn declare_routines(
        &self,
        builder: &mut ProgramBuilder,
        owners: &[Option<RoutineId>],
        nodes: &mut [Option<NodeId>],
    ) -> Vec<Option<Routine>> {
        let mut taken: FxHashMap<String, usize> = FxHashMap::default();
        let mut declare = |(index, routine): (usize, &super::Routine)| {
            owners[routine.entry]?;
            let (declared, entry, exit) = match routine.kind {
                Kind::Procedure { .. } => {
                    let id = builder.procedure(&routine.name);
                    (
                        Routine::Procedure(id),
                        builder.procedure_entry(id),
                        builder.procedure_exit(id),
                    )
                }
                Kind::Thread { .. } => {
                    // Threads that run one function are numbered, past any name that is taken.
                    let mut name = routine.name.clone();
                    while taken.contains_key(&name) {
                        let count = taken
                            .entry(routine.name.clone())
                            .and_modify(|count| *count += 1)
                            .or_default();
                        name = format!("{}_{count}", routine.name);
                    }
                    taken.insert(name.clone(), 1);
                    let id = if index == 0 {
                        builder.thread(name)
                    } else {
                        builder.spawned_thread(name)
                    };
                    (Routine::Thread(id), builder.entry(id), builder.exit(id))
                }
            };
            (nodes[routine.entry], nodes[routine.exit]) = (Some(entry), Some(exit));
            Some(declared)
        };
        self.routines.iter().enumerate().map(&mut declare).collect()
    }

    fn declare_variables(
        &self,
        builder: &mut ProgramBuilder,
        owners: &[Option<RoutineId>],
        routines: &[Option<Routine>],
    ) -> Vec<Var> {
        let mut users = vec![Users::None; self.variables.len()];
        for (edge, owner) in self.edges.iter().filter_map(|edge| Some((edge, owners[edge.from]?))) {
            let mut note = |var: Var| {
                let users = &mut users[var.index()];
                *users = if [Users::None, Users::One(owner)].contains(users) {
                    Users::One(owner)
                } else {
                    Users::Several
                };
            };
            written(&edge.action).into_iter().for_each(&mut note);
            for_each_read(&edge.action, &mut note);
            if let Action::Touch(touch) = &edge.action {
                note(touch.var);
            }
        }

        let mut vars: Vec<Option<Var>> = vec![None; self.variables.len()];
        for (routine, declared) in self.routines.iter().zip(routines) {
            let (Kind::Procedure { parameters, result }, Some(Routine::Procedure(id))) =
                (&routine.kind, *declared)
            else {
                continue;
            };
            for var in
                parameters.iter().chain(result).filter(|var| users[var.index()] != Users::None)
            {
                let declare = if Some(*var) == *result {
                    ProgramBuilder::result
                } else {
                    ProgramBuilder::parameter
                };
                vars[var.index()] = Some(declare(
                    builder,
                    id,
                    self.variables[var.index()].name.as_str(),
                    Sort::Integer,
                ));
            }
        }
        let declare = |((variable, users), var): ((&super::Variable, Users), Option<Var>)| {
            let only = if let Users::One(user) = users { routines[user.index()] } else { None };
            let scope = match (variable.home, only, variable.role == Role::Named) {
                _ if var.is_some() || users == Users::None => {
                    return var.unwrap_or(Var::integer(u32::MAX));
                }
                (Home::Shared, ..) => Scope::Shared,
                (_, Some(Routine::Thread(thread)), true) => Scope::Local(thread),
                (_, Some(Routine::Thread(thread)), false) => Scope::Temporary(thread),
                (Home::Frame(_), Some(Routine::Procedure(procedure)), true) => {
                    Scope::Frame(procedure)
                }
                (Home::Frame(_), Some(Routine::Procedure(procedure)), false) => {
                    Scope::FrameTemporary(procedure)
                }
                _ => Scope::PerThread,
            };
            builder.var(&variable.name, Sort::Integer, scope)
        };
        let vars: Vec<Var> =
            self.variables.iter().zip(users.iter().copied()).zip(vars).map(declare).collect();
        for (index, variable) in
            self.variables.iter().enumerate().filter(|(it, _)| users[*it] != Users::None)
        {
            if variable.home == Home::Shared && !self.memory.contains(&Var::integer(index as u32)) {
                builder.set_role(vars[index], ldrf_core::Role::Bookkeeping);
            }
        }
        vars
    }
}
