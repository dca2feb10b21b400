//! What the functions that the program only declares do.
//!
//! Each call of one is replaced: by a copy of its model in `models.c`, by the effects that the
//! [`Table`] gives it, or by all that an unknown function may do.

mod effects;
mod format;
mod intrinsics;
mod splice;
mod table;
mod unknown;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::splice::Templates;
pub(super) use self::table::Table;
use self::table::{Effects, Entry, Parameter};
use super::ast::Unit;
use super::simplify::{Declared, Externals, Models, Signature};
use crate::ir::{
    Argument, Builder, Call, Content, Edge, Function, FunctionId, Instr, Module, ObjectId, Remark,
    Sort, Storage,
};
use crate::translation::{Options, Stop};

/// The constants that `models.c` tests, each with the starts of the names that make it true.
const FEATURES: [(&str, &[&str]); 14] = [
    ("thread_exit", &["pthread_exit", "thrd_exit"]),
    ("atomic", &["__VERIFIER_atomic_"]),
    ("cancel", &["pthread_cancel"]),
    (
        "setjmp",
        &["setjmp", "_setjmp", "sigsetjmp", "__builtin_setjmp", "getcontext", "__sigsetjmp"],
    ),
    ("longjmp", &["longjmp", "_longjmp", "siglongjmp", "__longjmp", "__builtin_longjmp"]),
    ("keys", &["pthread_key_create", "__pthread_key_create", "tss_create"]),
    ("atexit", &["atexit", "on_exit"]),
    ("self", &["pthread_self", "thrd_current"]),
    ("detachstate", &["pthread_attr_setdetachstate", "pthread_getattr_np"]),
    ("settype", &["pthread_mutexattr_settype"]),
    ("robust", &["pthread_mutexattr_setrobust"]),
    ("signals", &["signal", "sigaction", "sigset", "__sysv_signal", "bsd_signal"]),
    ("fork", &["fork", "vfork", "_Fork", "daemon"]),
    ("atfork", &["pthread_atfork"]),
];

/// The text of the models, as they are for the program in `unit`.
pub(super) fn models(unit: &Unit<'_>, table: &Table) -> String {
    let used = || unit.functions.iter().filter(|function| function.is_used);
    let constants = FEATURES.map(|(feature, starts)| {
        let mut symbols = used().map(|function| function.symbol.trim_start_matches("__builtin_"));
        let is_used = symbols.any(|it| {
            starts.iter().any(|start| it.starts_with(start.trim_start_matches("__builtin_")))
        });
        format!("uses_{feature} = {}", u8::from(is_used))
    });
    let is_known = |name: &str| {
        name.starts_with("__") || is_library_name(name) || table.functions.contains_key(name)
    };
    let unknown = u8::from(
        used().any(|it| it.body.is_none() && !it.in_system_header && !is_known(&it.symbol)),
    );
    let has_destructors = unit.functions.iter().any(|function| function.destructor.is_some())
        || unit.variables.iter().any(|variable| variable.runs_at.is_some());
    let (constants, destructors) = (constants.join(", "), u8::from(has_destructors));
    format!(
        "enum {{ {constants}, uses_destructors = {destructors}, uses_unknown = {unknown} }}; {}",
        include_str!("models.c")
    )
}

/// What verdicts assume if the program defines functions that the library has too.
pub(super) fn interposed(unit: &Unit<'_>, table: &Table) -> Option<String> {
    let defined = unit
        .functions
        .iter()
        .filter(|it| it.is_external && it.body.is_some() && !it.in_system_header);
    let is_librarys = |name: &&str| !name.starts_with("__") && table.functions.contains_key(*name);
    let names: Vec<_> =
        defined.map(|it| &*it.symbol).filter(is_librarys).map(|it| format!("`{it}`")).collect();
    (!names.is_empty())
        .then(|| format!("the library does not call the program's own {}", names.join(", ")))
}

/// Replaces the calls of `externals` in all that the root can reach, and empties the other functions.
pub(super) fn expand(
    module: &mut Module,
    models: &Models,
    externals: &Externals,
    table: &Table,
    options: &Options,
) -> Result<(), Stop> {
    let spliced = models.iter().filter(|(name, _)| !name.starts_with("shared_"));
    let mut library = Library {
        prints_counts: module.objects.iter().any(format::may_print_count),
        module,
        models,
        externals,
        table,
        spliced: spliced.map(|(_, function)| *function).collect(),
        templates: Templates::default(),
        states: FxHashMap::default(),
        pending: Vec::new(),
    };
    library.adopt_variables();
    library.module.unknown_code = library.unknown_code();
    library.pending.extend([library.module.root, library.module.unknown_code]);
    for object in &library.module.objects {
        match object.storage {
            Storage::Code(function) if !library.spliced.contains(&function) => {
                library.pending.push(function)
            }
            _ => {}
        }
    }
    let mut done = FxHashSet::default();
    while let Some(function) = library.pending.pop() {
        if done.insert(function) {
            library.expand(function);
        }
        options.check()?;
    }
    for function in module.function_ids().filter(|function| !done.contains(function)) {
        module[function].edges = Vec::new();
    }
    Ok(())
}

struct Library<'a> {
    module: &'a mut Module,
    models: &'a Models,
    externals: &'a Externals,
    table: &'a Table,
    /// The models of which each call gets a copy.
    spliced: FxHashSet<FunctionId>,
    templates: Templates,
    states: FxHashMap<String, ObjectId>,
    /// Some string literal has a `%n`.
    prints_counts: bool,
    pending: Vec<FunctionId>,
}

enum Meaning {
    Model(FunctionId),
    Effects(Arc<Effects>),
}

impl Library<'_> {
    fn adopt_variables(&mut self) {
        for (id, declared) in &self.externals.variables {
            let is_librarys = declared.in_system_header && !declared.is_defined;
            if is_librarys || self.table.variables.contains(&declared.symbol) {
                let object = &mut self.module[*id];
                (object.content, object.is_exported) = (Content::Volatile, false);
            }
        }
    }

    fn expand(&mut self, id: FunctionId) {
        let mut code = Builder::resume(std::mem::take(&mut self.module[id]), self.module.word);
        if let Some(declared) = self.externals.functions.get(&id) {
            // Its address is taken, so it needs code of its own.
            code = Builder::new(code.function.name, self.module.word);
            code.pos = declared.pos;
            let arguments = declared.signature.forward(&mut code);
            code.push(Instr::call(id, arguments, code.function.result));
            code.jump(Function::EXIT);
        }
        code.function.prune();
        let mut next = 0;
        while let Some(edge) = code.function.edges.get(next) {
            match (&edge.instr, edge.instr.callee()) {
                (Instr::Call(_), Some(callee))
                    if self.spliced.contains(&callee)
                        || self.externals.functions.contains_key(&callee) =>
                {
                    let edge = edge.clone();
                    let (end, start) = (code.replace(&edge), code.node());
                    code.function.edges[next] =
                        Edge { to: start, other: None, instr: Instr::Skip, ..edge };
                    code.here = start;
                    if let Instr::Call(call) = edge.instr {
                        self.call(&mut code, callee, *call);
                    }
                    code.jump(end);
                }
                (Instr::Remark(Remark::Interrupts { jump, .. }), _) => self.pending.extend(jump),
                (_, callee) => self.pending.extend(callee),
            }
            next += 1;
        }
        code.function.prune();
        code.function.edges.shrink_to_fit();
        self.module[id] = code.function;
    }

    fn call(&mut self, code: &mut Builder, callee: FunctionId, mut call: Call) {
        let Some(declared) = self.externals.functions.get(&callee) else {
            return self.templates.splice(self.module, code, callee, call);
        };
        if let Some(name) = declared.symbol.strip_prefix("ldrf_").filter(|_| declared.is_intrinsic)
        {
            return self.intrinsic(code, name, call);
        }
        let name = declared.symbol.trim_start_matches("__builtin_").trim_start_matches("__isoc99_");
        // The record has been given no particular value already.
        let record = (declared.signature.returns_record && !call.arguments.is_empty())
            .then(|| call.arguments.remove(0));
        let meaning = self.meaning(declared, &call);
        if meaning.is_some()
            && !declared.in_system_header
            && !declared.symbol.starts_with("__")
            && !declared.is_intrinsic
        {
            code.assuming(
                "a function with the name and signature of a library function is that function",
            );
        }
        match meaning {
            Some(Meaning::Model(model)) => self.templates.splice(self.module, code, model, call),
            Some(Meaning::Effects(effects)) => self.apply(code, name, &effects, call, record),
            None => self.unknown(code, declared, call, record),
        }
        if declared.never_returns {
            code.stop();
        }
    }

    /// What is known of a function of this name and signature.
    fn meaning(&self, declared: &Declared, call: &Call) -> Option<Meaning> {
        let symbol = declared.symbol.as_str();
        let prefixes = ["", "__builtin_", "__isoc99_", "__isoc23_", "__"];
        let stems = prefixes.into_iter().filter_map(|prefix| symbol.strip_prefix(prefix));
        let names = stems.flat_map(|stem| {
            ["", "64", "_unlocked", "64_r"].map(|suffix| Some((stem.strip_suffix(suffix)?, suffix)))
        });
        let mut names = names.flatten().map(|(stem, suffix)| {
            if suffix == "64_r" { format!("{stem}_r") } else { stem.to_owned() }
        });
        let meaning = names.find_map(|name| self.named(&name))?;
        let (parameters, is_variadic): (Vec<Parameter>, bool) = match &meaning {
            Meaning::Effects(effects) => (effects.parameters.clone(), effects.rest.is_some()),
            Meaning::Model(model) => {
                let model = &self.module[*model];
                let class = |reg: &_| {
                    if model.sort(*reg) == Sort::Address {
                        Parameter::Pointer
                    } else {
                        Parameter::Int
                    }
                };
                (model.parameters.iter().map(class).collect(), false)
            }
        };
        let is_trusted = declared.in_system_header
            || declared.is_intrinsic
            || matches!(&meaning, Meaning::Effects(it) if it.is_users);
        let fits = call.arguments.len() >= parameters.len()
            && (is_trusted || self.agrees(&declared.signature, &parameters, is_variadic));
        fits.then_some(meaning)
    }

    fn named(&self, name: &str) -> Option<Meaning> {
        let model = |name: &str| {
            self.models.get(name).filter(|_| is_library_name(name)).map(|it| Meaning::Model(*it))
        };
        match self.table.functions.get(name) {
            Some(Entry::Effects(effects)) => Some(Meaning::Effects(effects.clone())),
            Some(Entry::Alias(other)) => match self.table.functions.get(other) {
                Some(Entry::Effects(effects)) => Some(Meaning::Effects(effects.clone())),
                _ => model(other),
            },
            None => model(name),
        }
    }

    fn agrees(&self, signature: &Signature, expected: &[Parameter], is_variadic: bool) -> bool {
        let Some(declared) = &signature.parameters else { return true };
        let fits = |(sort, expected): (&Sort, &Parameter)| match (*sort, *expected) {
            (_, Parameter::Any | Parameter::Give) | (Sort::Opaque, Parameter::Float) => true,
            (Sort::Opaque, _) | (_, Parameter::Float) => false,
            (Sort::Number(_), Parameter::Int | Parameter::Assume) => true,
            // A handle of a thread is an integer.
            (Sort::Number(int), expected) => {
                expected == Parameter::Pointer && int.bits == self.module.word.bits
            }
            (Sort::Address, expected) => expected != Parameter::Int,
        };
        (declared.len() == expected.len() || is_variadic && declared.len() > expected.len())
            && declared.iter().zip(expected).all(fits)
    }

    fn call_model(&self, code: &mut Builder, name: &str, arguments: Vec<Argument>) {
        code.push(Instr::call(self.models[name], arguments, None));
    }
}

/// Whether a function of `models.c` stands for one of the library, rather than serving the others.
fn is_library_name(name: &str) -> bool {
    const FAMILIES: [&str; 7] =
        ["pthread_", "__pthread_", "sem_", "thrd_", "mtx_", "cnd_", "__VERIFIER_"];
    const OTHERS: [&str; 15] = [
        "daemon",
        "longjmp",
        "atexit",
        "on_exit",
        "at_quick_exit",
        "exit",
        "quick_exit",
        "signal",
        "sigaction",
        "fork",
        "abs",
        "labs",
        "llabs",
        "clock_gettime",
        "posix_memalign",
    ];
    FAMILIES.iter().any(|family| name.starts_with(family)) || OTHERS.contains(&name)
}
