//! What an actor can do in a state.

use ldrf_core::{Action, Bounds, EdgeId, Nondet, Number, Stmt, Var};

use super::{MAX_CALL_DEPTH, MAX_INSTANCES, Machine};
use crate::Choices;
use crate::choices::{all_integers, nearest};
use crate::search::evaluate::{Certainty, Effect, Value, evaluate, is_exact, two_way_test};
use crate::search::memory::MAX_CELLS;
use crate::search::small;
use crate::search::symbolic::{Resolution, Resolver, free_choice};
use crate::search::symbols::{Case, EQUAL, Operand, SymbolId};

/// An unknown value that is computed with is split into its values, if it has at most so many.
const MAX_UNKNOWN_CASES: usize = 16;
/// What the general evaluation takes from the budget, in multiples of that on machine words.
const GENERAL_COST: u64 = 3;
/// What finding the values to try for an input takes from the budget.
const PICK_COST: u64 = 12;

/// A step that can be taken, or an assertion that can fail.
#[derive(Clone, Debug)]
pub(in crate::search) struct Move {
    /// The position of the instance in the order of starting.
    pub(in crate::search) actor: usize,
    pub(in crate::search) edge: EdgeId,
    pub(in crate::search) certainty: Certainty,
    pub(super) choices: Box<[Number]>,
    pub(super) kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// It takes the edge, and stores nothing.
    Plain,
    Store(Value),
    StoreSymbol(Box<Bounds>),
    Return,
    /// It enters a case that the edge needs decided, and the actor stays where it is.
    Split(Box<Case>),
    /// It takes one of the two ways of a test on unknown values.
    Branch,
}

impl Move {
    fn new(actor: usize, edge: EdgeId, kind: Kind) -> Self {
        Self { actor, edge, certainty: Certainty::Certain, choices: Box::default(), kind }
    }

    pub(in crate::search) fn reads_input(&self) -> bool {
        !self.choices.is_empty()
    }

    /// Whether it is one of several moves that are all needed to cover the state.
    pub(in crate::search) fn is_case(&self) -> bool {
        matches!(self.kind, Kind::Split(_) | Kind::Branch)
    }
}

/// Gives the values to try for the input that an edge reads.
pub(in crate::search) trait Pick: FnMut(EdgeId, &Bounds) -> Vec<Number> {}

impl<F: FnMut(EdgeId, &Bounds) -> Vec<Number>> Pick for F {}

impl Machine<'_> {
    /// Adds the moves of `actor`, which no atomic section shuts out, to `moves`. They are either all
    /// steps, or all the cases of one split.
    pub(in crate::search) fn moves(
        &mut self,
        actor: usize,
        pick: &mut impl Pick,
        moves: &mut Vec<Move>,
    ) {
        let (plan, start) = (self.plan, moves.len());
        let edges = plan.program.outgoing(self.node(actor));
        self.work += 1;
        if self.memory.is_full() {
            self.is_cut = true;
            return;
        } else if edges.is_empty() {
            moves.extend(
                self.pending_return(actor).map(|call| Move::new(actor, call, Kind::Return)),
            );
        }
        for &edge in edges {
            self.work += u64::from(plan.costs[edge.index()]);
            let action = &plan.program.edge(edge).action;
            let cases = match action {
                Action::Statement(statement) => self.run(actor, edge, statement, pick, moves),
                _ => self.split_key(actor, edge, pick).or_else(|| {
                    moves.extend(
                        self.allows(actor, action).then(|| Move::new(actor, edge, Kind::Plain)),
                    );
                    None
                }),
            };
            if let Some(cases) = cases {
                self.work += 2 * cases.len() as u64;
                moves.truncate(start);
                let split = |case| Move::new(actor, edge, Kind::Split(Box::new(case)));
                return moves.extend(cases.into_iter().map(split));
            }
        }
        if let (Some(Nondet::Unknown), [first, second]) = (self.deferred, &mut moves[start..])
            && first.certainty == Certainty::Doubtful
            && edges.len() == 2
        {
            self.cover_both(first, second);
        }
    }

    /// Makes cases of the two ways of a test. The first is the one that a replay would take.
    fn cover_both(&mut self, first: &mut Move, second: &mut Move) {
        self.work += PICK_COST + 2 * GENERAL_COST * u64::from(self.plan.costs[first.edge.index()]);
        let Some(cond) = two_way_test(self.plan.program, [first.edge, second.edge]) else { return };
        let holds = cond.eval(&mut |var| match self.without_symbol(first.actor, var) {
            Value::Known(value) | Value::Unknown(value) => value,
            Value::Symbol(_) => Number::ZERO,
        });
        if holds == Some(false) {
            std::mem::swap(first, second);
        }
        [first, second].into_iter().for_each(|it| *it = Move::new(it.actor, it.edge, Kind::Branch));
    }

    /// The value of `var`, where a symbol that has several left counts as unknown.
    pub(super) fn without_symbol(&self, actor: usize, var: Var) -> Value {
        let value = self.load(actor, var);
        let Value::Symbol(symbol) = value else { return value.clone() };
        let range = self.memory.symbols.range(*symbol);
        let unknown = || Value::Unknown(nearest(range, Number::ZERO));
        range.as_point().cloned().map_or_else(unknown, Value::Known)
    }

    /// The symbol in `var`, if a split into its values is yet to come.
    pub(super) fn undecided(&self, actor: usize, var: Var) -> Option<SymbolId> {
        let Value::Symbol(symbol) = *self.load(actor, var) else { return None };
        self.memory.symbols.range(symbol).as_point().is_none().then_some(symbol)
    }

    /// The cases that decide the key of `edge`, if it matters which member or element that chooses.
    fn split_key(&mut self, actor: usize, edge: EdgeId, pick: &mut impl Pick) -> Option<Vec<Case>> {
        let (plan, action) = (self.plan, &self.plan.program.edge(edge).action);
        let symbol = self.undecided(actor, action.key()?)?;
        let matters = action.lock().is_some() || plan.watch.watches_access(plan.program, edge);
        matters.then(|| self.values_of(symbol, pick)).flatten()
    }

    fn pending_return(&self, actor: usize) -> Option<EdgeId> {
        let (program, call) = (self.plan.program, self.actors[actor].calls.last()?);
        let Action::Call(callee) = program.edge(*call).action else { return None };
        (self.node(actor) == program.procedure(callee).exit).then_some(*call)
    }

    fn allows(&mut self, actor: usize, action: &Action) -> bool {
        let (is_supported, is_enabled) = match *action {
            Action::Skip | Action::Touch(_) => (true, true),
            Action::Busy(lock) => (true, !self.holds[lock.index()].is_empty()),
            Action::Join(thread) => (true, self.unfinished[thread.index()] == 0),
            Action::Spawn(_) => (self.actors.len() < MAX_INSTANCES, true),
            Action::Call(_) => (
                self.actors[actor].calls.len() < MAX_CALL_DEPTH
                    && self.actors[actor].base < MAX_CELLS as u32,
                true,
            ),
            // Nobody knows which member an unknown key chooses.
            _ => self.member(actor, action).map_or((false, true), |(lock, member)| {
                self.work += self.holds[lock.index()].len() as u64 / 8;
                let mut holds = self.holds(lock, &member);
                match action.acquired() {
                    Some((_, mode)) => (true, holds.all(|hold| !hold.mode.excludes(mode))),
                    None => (true, holds.any(|hold| hold.actor == actor)),
                }
            }),
        };
        self.is_cut |= !is_supported;
        is_supported && is_enabled
    }

    /// Adds the moves along one edge, unless it needs the split that is returned.
    fn run(
        &mut self,
        actor: usize,
        edge: EdgeId,
        statement: &Stmt,
        pick: &mut impl Pick,
        moves: &mut Vec<Move>,
    ) -> Option<Vec<Case>> {
        if let Some(effect) = self.on_machine_words(actor, statement) {
            self.add(Move::new(actor, edge, Kind::Plain), effect, moves);
            return None;
        }
        if let (Stmt::Assign(_, value), Some(origin)) = (statement, self.deferred)
            && let Some(range) = free_choice(value, origin)
        {
            moves.push(Move::new(actor, edge, Kind::StoreSymbol(Box::new(range))));
            return None;
        }
        let effect = match self.resolve(actor, edge, statement) {
            Resolution::Copies(symbol) => Some(Effect::storing(Value::Symbol(symbol))),
            Resolution::Decided(holds) => Some(Effect::of_test(statement, holds)),
            Resolution::Splits(cases) => return Some(cases),
            Resolution::Needs(symbol) => match self.values_of(symbol, pick) {
                Some(cases) => return Some(cases),
                None => None,
            },
            Resolution::Ordinary => None,
        };
        match effect {
            Some(effect) => self.add(Move::new(actor, edge, Kind::Plain), effect, moves),
            None => self.run_in_general(actor, edge, statement, pick, moves),
        }
        None
    }

    fn on_machine_words(&self, actor: usize, statement: &Stmt) -> Option<Effect> {
        let load = |var| match self.load(actor, var) {
            Value::Known(value) => value.to_i64(),
            _ => None,
        };
        match statement {
            Stmt::Assign(_, value) => {
                Some(Effect::storing(Value::Known(small::value(value, &load)?.into())))
            }
            Stmt::Assume(cond) | Stmt::Assert(_, cond, _) => {
                Some(Effect::of_test(statement, small::holds(cond, &load)?))
            }
            _ => None,
        }
    }

    fn resolve(&mut self, actor: usize, edge: EdgeId, statement: &Stmt) -> Resolution {
        let symbols = &self.memory.symbols;
        // A guard that is marked may stand for more than its condition says.
        let is_opaque = || {
            self.deferred == Some(Nondet::Unknown)
                && !matches!(statement, Stmt::Assign(..))
                && self.plan.program.approximation(edge).is_some()
        };
        if !symbols.are_in_use() || is_opaque() {
            return Resolution::Ordinary;
        }
        self.work += symbols.cost() + GENERAL_COST * u64::from(self.plan.costs[edge.index()]);
        Resolver { symbols, load: |var| self.load(actor, var) }.resolve(statement)
    }

    /// The cases in which `symbol` has one value. An unknown needs them all, or stays unknown.
    fn values_of(&mut self, symbol: SymbolId, pick: &mut impl Pick) -> Option<Vec<Case>> {
        let (symbols, range) = (&self.memory.symbols, self.memory.symbols.range(symbol));
        self.work += 4 * PICK_COST;
        let values = match self.deferred {
            Some(Nondet::Input) => pick(symbols.edge(symbol), range),
            _ => all_integers(range, MAX_UNKNOWN_CASES)?,
        };
        let case = |value| Case { symbol, other: Operand::Integer(value), orderings: EQUAL };
        Some(values.into_iter().map(case).collect())
    }

    fn run_in_general(
        &mut self,
        actor: usize,
        edge: EdgeId,
        statement: &Stmt,
        pick: &mut impl Pick,
        moves: &mut Vec<Move>,
    ) {
        let is_complete = Choices::for_each(|choices| {
            let load = |var| self.without_symbol(actor, var);
            let mut picks = 0;
            let pick = |bounds: &_| {
                picks += 1;
                pick(edge, bounds)
            };
            let effect =
                evaluate(statement, is_exact(self.plan.program, edge), load, pick, choices);
            let choices: Box<[Number]> = choices.answers().collect();
            self.work += GENERAL_COST * u64::from(self.plan.costs[edge.index()]) + effect.cost;
            self.work += PICK_COST * picks + 3 * choices.len() as u64;
            self.add(Move { choices, ..Move::new(actor, edge, Kind::Plain) }, effect, moves);
        });
        self.is_cut |= !is_complete;
    }

    fn add(&mut self, plain: Move, effect: Effect, moves: &mut Vec<Move>) {
        self.is_cut |= effect.is_cut;
        self.checked.extend(effect.is_check.then_some(plain.edge));
        self.failures.extend(effect.fails.map(|certainty| Move { certainty, ..plain.clone() }));
        if let Some(certainty) = effect.passes {
            moves.push(Move {
                certainty,
                kind: effect.stored.map_or(Kind::Plain, Kind::Store),
                ..plain
            });
        }
    }
}
