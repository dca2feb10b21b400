//! A program as `.ldrf` text.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use ldrf_core::{
    EdgeId, Granularity, LockKind, Program, ProgramBuilder, Role, Routine, Scope, Start, SyncModel,
    Var, VarInfo,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{expression, lexer, statement};

/// Writes `program` in the `.ldrf` language, so that [`parse_ldrf`](crate::parse_ldrf) gives a program
/// with the same graphs and executions, if it has a thread and is within the [limits](crate::limits).
///
/// Names are changed where the language needs it. Locations, the texts of assertions and approximations,
/// and which variables are temporaries are not kept; each statement gets an assertion of its own.
///
/// ```
/// use ldrf_frontend::{parse_ldrf, print_ldrf};
///
/// let text = print_ldrf(&parse_ldrf("a.ldrf", "thread t { x++; }")?);
/// assert_eq!(text, "var x;\nthread t graph {\n  entry -> exit: x := x + 1;\n}\n");
/// assert_eq!(parse_ldrf("b.ldrf", &text)?.edges().len(), 1);
/// # Ok::<(), ldrf_frontend::Error>(())
/// ```
pub fn print_ldrf(program: &Program) -> String {
    Printer { program, names: with_valid_names(program) }.to_string()
}

/// Hands out names that the language can read, each once.
#[derive(Default)]
struct Namespace {
    taken: FxHashSet<String>,
    /// For each name that was asked for, the last suffix that was tried.
    suffixes: FxHashMap<String, usize>,
}

impl Namespace {
    fn name(&mut self, wanted: &str) -> String {
        let mut stem = wanted.replace(|letter| !lexer::continues_name(letter), "_");
        let is_reserved = matches!(&*stem, "" | "true" | "false" | "rational" | "shared" | "graph")
            || statement::is_keyword(&stem)
            || expression::is_function(&stem);
        if is_reserved || stem.starts_with(|first: char| first.is_ascii_digit()) {
            stem.insert(0, '_');
        }
        let (mut name, suffix) = (stem.clone(), self.suffixes.entry(stem.clone()).or_insert(1));
        while !self.taken.insert(name.clone()) {
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        name
    }
}

/// A program without code that has the identifiers of `program`.
fn with_valid_names(program: &Program) -> Program {
    let mut builder = ProgramBuilder::new();
    let [mut vars, mut locks, mut threads, mut procedures]: [Namespace; 4] = Default::default();
    program
        .vars()
        .iter()
        .for_each(|it| _ = builder.var(vars.name(&it.name), it.var.sort(), Scope::Shared));
    program.locks().for_each(|(_, it)| _ = builder.lock(locks.name(&it.name), it.kind));
    program.threads().for_each(|(_, it)| _ = builder.thread(threads.name(&it.name)));
    program.procedures().for_each(|(_, it)| _ = builder.procedure(procedures.name(&it.name)));
    builder.build().expect("declarations alone are valid")
}

struct Printer<'p> {
    program: &'p Program,
    names: Program,
}

#[derive(Default)]
struct Body {
    locals: Vec<Var>,
    edges: Vec<EdgeId>,
}

impl Printer<'_> {
    fn declared(&self, var: Var) -> String {
        format!("{}{}", if var.is_integer() { "" } else { "rational " }, self.names.var(var).name)
    }

    fn declarations(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let program = self.program;
        if program.granularity() == Granularity::Access {
            writeln!(f, "granularity access;")?;
        }
        if program.sync_model() == SyncModel::Partial {
            writeln!(f, "synchronisation partial;")?;
        }
        let in_headers =
            program.procedures().flat_map(|(_, it)| it.parameters.iter().chain(&it.results));
        let in_headers: FxHashSet<&Var> = in_headers.collect();
        for VarInfo { var, scope, role, .. } in program.vars() {
            let keyword = match scope {
                Scope::Shared if *role == Role::Bookkeeping => "bookkeeping",
                Scope::Shared => "var",
                Scope::PerThread if !in_headers.contains(var) => "thread_local",
                _ => continue,
            };
            writeln!(f, "{keyword} {};", self.declared(*var))?;
        }
        for (_, lock) in self.names.locks() {
            let keyword = match lock.kind {
                LockKind::Atomic => "atomic lock",
                LockKind::Family => "family",
                _ => "lock",
            };
            writeln!(f, "{keyword} {};", lock.name)?;
        }
        let mut regions = Namespace::default();
        for region in program.regions().iter().filter(|region| !region.vars.is_empty()) {
            let members: Vec<_> =
                region.vars.iter().map(|var| &*self.names.var(var).name).collect();
            writeln!(f, "region {} {{ {} }}", regions.name(&region.name), members.join(", "))?;
        }
        Ok(())
    }

    fn header(&self, routine: Routine) -> Result<String, fmt::Error> {
        let list =
            |vars: &[Var]| Vec::from_iter(vars.iter().map(|&var| self.declared(var))).join(", ");
        match routine {
            Routine::Thread(id) => {
                let start =
                    if self.program.thread(id).start == Start::Initial { "" } else { "spawned " };
                Ok(format!("{start}thread {}", self.names.thread(id).name))
            }
            Routine::Procedure(id) => {
                let procedure = self.program.procedure(id);
                let mut header = format!(
                    "procedure {}({})",
                    self.names.procedure(id).name,
                    list(&procedure.parameters)
                );
                if !procedure.results.is_empty() {
                    write!(header, " returns {}", list(&procedure.results))?;
                }
                Ok(header)
            }
        }
    }

    fn body(&self, routine: Routine, body: &Body, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (program, mut numbers) = (self.program, FxHashMap::default());
        let mut name = |node| match node {
            _ if node == program.entry(routine) => "entry".to_owned(),
            _ if node == program.exit(routine) => "exit".to_owned(),
            _ => {
                let next = numbers.len() + 1;
                format!("n{}", numbers.entry(node).or_insert(next))
            }
        };
        writeln!(f, "{} graph {{", self.header(routine)?)?;
        body.locals.iter().try_for_each(|&var| writeln!(f, "  local {};", self.declared(var)))?;
        for &id in &body.edges {
            let (edge, arrow) =
                (program.edge(id), program.approximation(id).map_or("->", |_| "~>"));
            let [source, target] = [edge.source, edge.target].map(&mut name);
            writeln!(f, "  {source} {arrow} {target}: {};", self.names.describe(&edge.action))?;
        }
        writeln!(f, "}}")
    }
}

impl fmt::Display for Printer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let program = self.program;
        let mut bodies: BTreeMap<Routine, Body> =
            program.routines().map(|it| (it, Body::default())).collect();
        for info in program.vars() {
            info.scope
                .routine()
                .into_iter()
                .for_each(|it| bodies.entry(it).or_default().locals.push(info.var));
        }
        for (id, edge) in program.edges() {
            bodies.entry(program.routine_of(edge.source)).or_default().edges.push(id);
        }
        self.declarations(f)?;
        bodies.iter().try_for_each(|(routine, body)| self.body(*routine, body, f))
    }
}
