//! Intervals with one planted fault each, which the laws catch with the default number of cases.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use ldrf_core::{
    BinOp, Bounds, Change, Constraint, Expr, Lattice, LinExpr, Mix, Number, Numeric, Relation,
    Stmt, Thresholds, Transfer, Var, VarSet,
};
use ldrf_domains::{Intervals, apply_numeric};
use ldrf_laws::{Failure, Group, Laws, satisfies};

use crate::shipped::hull_of;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    MixIsAJoin,
    WideningIsAJoin,
    WideningDropsItsSecondOperand,
    NarrowingIsAMeet,
    ArithmeticWraps,
    SelfAssignmentIsAnEquation,
    DivisionRoundsDown,
    StrictBoundsAreRoundedForRationals,
    InclusionSkipsUnknownVariables,
    JoinHidesChange,
    JoinGivesUp,
    ClonesShareState,
    ProjectionKeepsEverything,
    ParallelAssignmentIsSequential,
    InitialValueIsOne,
    EmptyMeetPanics,
}

thread_local! {
    static FAULT: Cell<Fault> = const { Cell::new(Fault::None) };
}

fn has(fault: Fault) -> bool {
    FAULT.get() == fault
}

struct Faulty(Rc<RefCell<Intervals>>);

impl Faulty {
    fn new(value: Intervals) -> Self {
        Self(Rc::new(RefCell::new(value)))
    }

    fn get(&self) -> Intervals {
        self.0.borrow().clone()
    }

    fn update<T>(&mut self, change: impl FnOnce(&mut Intervals) -> T) -> T {
        let mut value = self.get();
        let result = change(&mut value);
        self.0.replace(value);
        result
    }
}

impl std::fmt::Debug for Faulty {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.get().fmt(f)
    }
}

impl Clone for Faulty {
    fn clone(&self) -> Self {
        if has(Fault::ClonesShareState) { Self(self.0.clone()) } else { Self::new(self.get()) }
    }
}

impl Lattice for Faulty {
    fn bottom() -> Self {
        Self::new(Intervals::bottom())
    }

    fn top() -> Self {
        Self::new(Intervals::top())
    }

    fn leq(&self, other: &Self) -> bool {
        match has(Fault::InclusionSkipsUnknownVariables) {
            true => self.get().leq(&other.get().project(&self.vars())),
            false => self.get().leq(&other.get()),
        }
    }

    fn join(&mut self, other: &Self) -> Change {
        let gives_up = has(Fault::JoinGivesUp) && !self.is_bottom() && !other.leq(self);
        let known = self.vars();
        let change =
            self.update(|it| it.join(&if gives_up { Lattice::top() } else { other.get() }));
        if has(Fault::JoinHidesChange) && self.vars().len() < known.len() {
            Change::Unchanged
        } else {
            change
        }
    }

    fn widen(&mut self, newer: &Self, thresholds: &Thresholds) {
        if has(Fault::WideningIsAJoin) {
            self.join(newer);
        } else if !has(Fault::WideningDropsItsSecondOperand) || self.leq(newer) {
            self.update(|it| it.widen(&newer.get(), thresholds));
        }
    }

    fn narrow(&mut self, newer: &Self) {
        let narrow = if has(Fault::NarrowingIsAMeet) { Intervals::meet } else { Intervals::narrow };
        self.update(|it| narrow(it, &newer.get()));
    }
}

impl Mix for Faulty {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        self.update(|it| it.retain(|var| keep(var) || has(Fault::ProjectionKeepsEverything)));
    }

    fn meet(&mut self, other: &Self) {
        self.update(|it| it.meet(&other.get()));
        assert!(!(has(Fault::EmptyMeetPanics) && self.is_bottom()), "empty meet");
    }

    fn mix(facts: &[&Self], regions: &[VarSet]) -> Self {
        let facts: Vec<_> = facts.iter().map(|fact| fact.get()).collect();
        let all = [facts.iter().flat_map(|fact| fact.vars().as_slice().to_vec()).collect()];
        let regions = if has(Fault::MixIsAJoin) { &all } else { regions };
        Self::new(Intervals::mix(&facts.iter().collect::<Vec<_>>(), regions))
    }
}

impl Numeric for Faulty {
    fn assume(&mut self, constraint: &Constraint) {
        let rounds =
            has(Fault::StrictBoundsAreRoundedForRationals) && constraint.relation() == Relation::Lt;
        let constraint = if rounds { constraint.expr().clone().le(-1) } else { constraint.clone() };
        self.update(|it| it.assume(&constraint));
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        if has(Fault::SelfAssignmentIsAnEquation) {
            self.forget(&[target].into());
            return self.assume(&target.eq(value));
        }
        self.update(|it| it.assign(target, value));
        let point = self.bounds(&target.into()).and_then(|bounds| bounds.as_point().cloned());
        if let Some(point) = point.filter(|it| has(Fault::ArithmeticWraps) && it.is_integer()) {
            let wrapped = ldrf_core::IntType::signed(64).wrap(&point);
            self.update(|it| it.assign(target, &wrapped.into()));
        }
    }

    fn assign_parallel(&mut self, assignments: &[(Var, LinExpr)]) {
        let at_once = if has(Fault::ParallelAssignmentIsSequential) { 1 } else { usize::MAX };
        assignments.chunks(at_once).for_each(|some| self.update(|it| it.assign_parallel(some)));
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        self.get().bounds(expr)
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.get().constraints()
    }
}

impl Transfer<Stmt> for Faulty {
    fn apply(&mut self, statement: &Stmt) {
        if let Stmt::Assign(target, Expr::Binary(BinOp::Div, left, right)) = statement
            && let Some(dividend) = left.to_linear().and_then(|it| self.bounds(&it))
            && let Some(divisor) = right.to_linear().and_then(|it| self.bounds(&it))
            && let Some((dividend, divisor)) = dividend.as_point().zip(divisor.as_point())
            && let Some(exact) =
                dividend.checked_div(divisor).filter(|_| has(Fault::DivisionRoundsDown))
        {
            return self.assign(*target, &exact.floor().into());
        }
        apply_numeric(self, statement);
    }

    fn initialize(&mut self, var: Var) {
        self.assign(var, &Number::from(i32::from(has(Fault::InitialValueIsOne))).into());
    }
}

fn laws(fault: Fault) -> Laws<Faulty> {
    FAULT.set(fault);
    Laws::numeric(satisfies).with_abstraction(hull_of)
}

fn failure(fault: Fault, group: Group) -> Failure {
    laws(fault).run_group(group).expect_err("the fault goes unnoticed")
}

macro_rules! caught {
    ($($test:ident: $fault:ident in $group:ident breaks $law:literal,)*) => {$(
        #[test]
        fn $test() {
            let failure = failure(Fault::$fault, Group::$group);
            assert!(failure.law().contains($law), "{failure}");
        }
    )*};
}

caught! {
    mix_as_a_join: MixIsAJoin in Mix breaks "mix keeps every combination",
    widening_as_a_join: WideningIsAJoin in Widening breaks "widening settles",
    widening_that_drops_an_operand: WideningDropsItsSecondOperand in Widening breaks "widening",
    narrowing_as_a_meet: NarrowingIsAMeet in Narrowing breaks "narrowing settles",
    overflow: ArithmeticWraps in Transfer breaks "keeps every successor",
    self_assignment: SelfAssignmentIsAnEquation in Transfer breaks "keeps every successor",
    self_assignment_by_abstraction: SelfAssignmentIsAnEquation in Consistency breaks "alpha(step(X))",
    self_assignment_in_programs: SelfAssignmentIsAnEquation in WholeProgram breaks "facts are sound",
    division_that_rounds_down: DivisionRoundsDown in Numeric breaks "keeps every successor",
    rounded_rationals: StrictBoundsAreRoundedForRationals in Transfer breaks "keeps every successor",
    inclusion_over_known_variables: InclusionSkipsUnknownVariables in Lattice breaks "leq",
    join_that_hides_change: JoinHidesChange in Lattice breaks "reports change",
    join_that_is_not_least: JoinGivesUp in Galois breaks "",
    clones_that_share: ClonesShareState in Lattice breaks "",
    projection_that_keeps_all: ProjectionKeepsEverything in Mix breaks "frees",
    sequential_assignment: ParallelAssignmentIsSequential in Numeric breaks "keeps every",
    wrong_initial_value: InitialValueIsOne in Transfer breaks "initialize",
    panic: EmptyMeetPanics in Lattice breaks "no operation panics",
}

#[test]
fn without_a_fault_it_passes() {
    laws(Fault::None).with_cases(64).check();
}

#[test]
fn a_failure_is_small_and_the_same_each_time() {
    let first = failure(Fault::SelfAssignmentIsAnEquation, Group::Transfer);
    assert_eq!(first, failure(Fault::SelfAssignmentIsAnEquation, Group::Transfer));
    assert!(
        first.to_string().starts_with("law broken: apply keeps every successor (group Transfer")
    );
    assert!(first.case().len() < 400, "{first}");
}

#[test]
fn a_group_that_cannot_run_says_so() {
    let failure = Laws::numeric(satisfies::<Faulty>).run_group(Group::Galois).unwrap_err();
    assert_eq!(failure.case(), "it needs Laws::with_abstraction");
}
