//! Generated programs of the shape that a front end gives large real ones.

use ldrf::Verdict::{Proved, Unknown};
use ldrf::{
    Action, AssertionId, Bounds, Expr, Granularity, LockId, NodeId, ProcedureId, Program,
    ProgramBuilder, Routine, Scope, Sort, Stmt, ThreadId, Var, Verdict, Verifier,
};

const THREADS: usize = 30;
const LOCKS: usize = 50;

/// Procedures that call each other in one large recursion, on shared variables that mostly race.
struct Generator {
    builder: ProgramBuilder,
    seed: u64,
    procedures: Vec<ProcedureId>,
    cells: Vec<Var>,
    locks: Vec<LockId>,
    /// Each with the verdict that it must get.
    expected: Vec<(AssertionId, Verdict)>,
}

impl Generator {
    fn new(procedures: usize) -> Self {
        let mut builder = ProgramBuilder::new();
        builder.set_granularity(Granularity::Access);
        let cells = (0..10 * procedures).map(|i| builder.shared(format!("cell{i}"))).collect();
        let locks = (0..LOCKS).map(|i| builder.mutex(format!("lock{i}"))).collect();
        let procedures = (0..procedures).map(|i| builder.procedure(format!("f{i}"))).collect();
        Self { builder, seed: 1, procedures, cells, locks, expected: Vec::new() }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.seed = self.seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.seed >> 33) as usize % bound
    }

    /// A few cells are used everywhere.
    fn cell(&mut self) -> Var {
        let bound = if self.below(8) == 0 { 20 } else { self.cells.len() };
        let index = self.below(bound);
        self.cells[index]
    }

    fn steps(&mut self, from: NodeId, actions: impl IntoIterator<Item = Action>) -> NodeId {
        actions.into_iter().fold(from, |node, action| self.builder.step(node, action))
    }

    fn perhaps(&mut self, from: NodeId, flag: Var, actions: Vec<Action>) -> NodeId {
        let to = self.steps(from, [Stmt::assume(flag.ne(0)).into()].into_iter().chain(actions));
        let to = self.builder.step(to, Action::Skip);
        self.builder.edge(from, to, Stmt::assume(flag.eq(0)).into());
        to
    }

    fn call(&mut self, argument: Var, target: Var) -> Vec<Action> {
        let callee = self.below(self.procedures.len());
        self.builder.call(self.procedures[callee], [argument.into()], [target])
    }

    fn body(&mut self, routine: Routine, mut node: NodeId, mut last: Var) -> (NodeId, Var) {
        let scope = match routine {
            Routine::Thread(thread) => Scope::Temporary(thread),
            Routine::Procedure(procedure) => Scope::FrameTemporary(procedure),
        };
        let first = node;
        for _ in 0..50 {
            let (new, cell, other) =
                (self.builder.var("t", Sort::Integer, scope), self.cell(), self.cell());
            let (load, lock) = (Action::from(Stmt::assign(new, cell)), self.below(LOCKS));
            let (acquire, release) =
                (Action::Acquire(self.locks[lock]), Action::Release(self.locks[lock]));
            let (call, store) = (self.call(last, new), Action::from(Stmt::assign(other, last + 1)));
            node = match self.below(200) {
                0 => self.steps(node, [acquire, store].into_iter().chain(call).chain([release])),
                1 => {
                    let locked = self.perhaps(node, last, vec![acquire]);
                    let loaded = self.steps(locked, [load]);
                    self.perhaps(loaded, last, vec![release])
                }
                2 => {
                    let assertion = self.builder.assertion("open");
                    self.steps(node, [load, Stmt::assert(assertion, new.le(last)).into()])
                }
                3..60 => self.perhaps(node, last, call),
                60..90 => {
                    self.steps(node, [load, Stmt::assign(other, Expr::unknown(Bounds::ALL)).into()])
                }
                90..100 => self.steps(node, [load, Stmt::assign(cell, cell + other).into()]),
                _ => self.perhaps(node, last, vec![load, store]),
            };
            last = new;
        }
        self.builder.edge(node, first, Stmt::assume(last.lt(0)).into());
        (self.builder.step(node, Stmt::assume(last.ge(0)).into()), last)
    }

    fn add_procedures(&mut self) {
        let declare = |&it: &ProcedureId| {
            (
                self.builder.parameter(it, "n", Sort::Integer),
                self.builder.result(it, "r", Sort::Integer),
            )
        };
        let interfaces: Vec<_> = self.procedures.iter().map(declare).collect();
        for (procedure, (parameter, result)) in self.procedures.clone().into_iter().zip(interfaces)
        {
            let n = self.builder.var("n", Sort::Integer, Scope::Frame(procedure));
            let start = self.steps(
                self.builder.procedure_entry(procedure),
                [Stmt::assign(n, parameter).into()],
            );
            let (end, last) = self.body(Routine::Procedure(procedure), start, n);
            self.builder.edge(
                end,
                self.builder.procedure_exit(procedure),
                Stmt::assign(result, last).into(),
            );
        }
    }

    fn claim(&mut self, cond: impl Into<ldrf::Cond>, verdict: Verdict) -> Action {
        let assertion = self.builder.assertion("planted");
        self.expected.push((assertion, verdict));
        Stmt::Assert(assertion, cond.into(), ldrf::OnFailure::Continue).into()
    }

    /// Ends `thread` with a section that keeps `a == b` and `count <= 9`.
    fn plant(&mut self, thread: ThreadId, from: NodeId, lock: LockId, [a, b, count]: [Var; 3]) {
        let own = self.builder.local(thread, "own");
        let (node, _) = self.body(Routine::Thread(thread), from, own);
        let bump = |var: Var| Action::from(Stmt::assign(var, var + 1));
        let test = self.steps(
            node,
            [Action::Acquire(lock), bump(a), bump(b), Stmt::assign(own, count).into()],
        );
        let counted = self.steps(test, [Stmt::assume(own.lt(9)).into(), bump(count)]);
        self.builder.edge(test, counted, Stmt::assume(own.ge(9)).into());
        let claims = [
            self.claim(a.eq(b), Proved),
            self.claim(count.le(9), Proved),
            self.claim(a.le(b - 1), Unknown),
            self.claim(count.le(8), Unknown),
            Action::Release(lock),
        ];
        self.builder.path(counted, self.builder.exit(thread), claims);
    }

    fn finish(mut self) -> (Program, Vec<(AssertionId, Verdict)>) {
        self.add_procedures();
        let (main, lock) = (self.builder.thread("main"), self.builder.mutex("planted"));
        let planted = ["a", "b", "count"].map(|name| self.builder.shared(name));
        let mut node = self.builder.entry(main);
        for index in 0..THREADS {
            let thread = self.builder.spawned_thread(format!("worker{index}"));
            self.plant(thread, self.builder.entry(thread), lock, planted);
            node = self.builder.step(node, Action::Spawn(thread));
            if index % 2 == 0 {
                self.builder.edge(node, node, Action::Spawn(thread));
            }
        }
        self.plant(main, node, lock, planted);
        (self.builder.build().unwrap(), self.expected)
    }
}

fn check_planted_invariants(procedures: usize, verifier: Verifier) {
    let (program, expected) = Generator::new(procedures).finish();
    let report = verifier.with_search_budget(0).check(&program);
    for (assertion, verdict) in expected {
        assert_eq!(report.findings()[assertion.index()].verdict(), verdict, "{assertion}");
    }
    let racy = report.races().iter().map(|race| &program.var(race.var).name);
    assert!(racy.clone().all(|name| name.starts_with("cell")) && racy.count() > 5 * procedures);
}

#[test]
fn a_guarded_invariant_is_proved_among_much_else() {
    check_planted_invariants(60, Verifier::new().with_analysis_budget(400_000));
}

#[test]
#[ignore = "half a million edges"]
fn a_guarded_invariant_is_proved_in_a_huge_program() {
    check_planted_invariants(2000, Verifier::new());
}

#[test]
fn a_near_slice_takes_the_variables_beyond_it_for_unknown() {
    let chain: String = (0..100).map(|i| format!("x{} := x{i};", i + 1)).collect();
    let padding = "skip;".repeat(30_000);
    let program = crate::parse(&format!(
        "procedure f() {{ {padding} }} thread t {{ f(); x0 := 1; {chain} check(x100 == 1); check(x100 == 0); }}"
    ));
    assert_eq!(
        crate::verdicts(&Verifier::new().with_search_budget(0).check(&program)),
        [Proved, Unknown]
    );
}
