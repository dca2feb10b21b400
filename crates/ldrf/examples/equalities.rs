//! A relational domain of your own: equalities between variables, with a mix that knows of regions.
//!
//! Its first version mixes facts with a plain join. The laws catch that and show why; the second
//! version passes them, and then proves an assertion across a lock.

use std::collections::BTreeSet;

use ldrf_core::{
    Action, Change, Expr, Lattice, Mix, Number, ProgramBuilder, Statement, Stmt, Transfer, Var,
    VarSet,
};
use ldrf_laws::{Group, Laws, strategies};
use ldrf_scfg::Solver;
use ldrf_semantics::Env;

/// A variable, or `None` for the number 0.
type Term = Option<Var>;

/// The pairs of distinct terms that are equal, closed under symmetry and transitivity. `None` is bottom.
#[derive(Clone, Debug)]
struct Equalities<const PLANTED_BUG: bool>(Option<BTreeSet<(Term, Term)>>);

impl<const BUG: bool> Equalities<BUG> {
    fn equal(&self, a: Term, b: Term) -> bool {
        a == b || self.0.as_ref().is_none_or(|pairs| pairs.contains(&(a, b)))
    }

    fn equate(&mut self, a: Term, b: Term) {
        let Some(pairs) = &mut self.0 else { return };
        let partners = pairs.iter().filter(|(left, _)| [a, b].contains(left)).map(|pair| pair.1);
        let class: Vec<Term> = partners.chain([a, b]).collect();
        for left in &class {
            pairs.extend(class.iter().filter(|right| *right != left).map(|right| (*left, *right)));
        }
    }

    /// The membership test, which is all that the laws need.
    fn contains(&self, state: &Env<Number>) -> bool {
        let value = |term: &Term| term.map_or(Number::ZERO, |var| state.get(var));
        self.0.as_ref().is_some_and(|pairs| pairs.iter().all(|(a, b)| value(a) == value(b)))
    }
}

impl<const BUG: bool> Lattice for Equalities<BUG> {
    fn bottom() -> Self {
        Self(None)
    }

    fn top() -> Self {
        Self(Some(BTreeSet::new()))
    }

    fn leq(&self, other: &Self) -> bool {
        match &other.0 {
            Some(pairs) => pairs.iter().all(|&(a, b)| self.equal(a, b)),
            None => self.0.is_none(),
        }
    }

    fn join(&mut self, other: &Self) -> Change {
        let change = Change::when(!other.leq(self));
        match &mut self.0 {
            Some(pairs) => pairs.retain(|&(a, b)| other.equal(a, b)),
            None => *self = other.clone(),
        }
        change
    }
}

impl<const BUG: bool> Mix for Equalities<BUG> {
    fn retain(&mut self, keep: impl Fn(Var) -> bool) {
        if let Some(pairs) = &mut self.0 {
            pairs.retain(|(a, b)| a.iter().chain(b).all(|var| keep(*var)));
        }
    }

    fn meet(&mut self, other: &Self) {
        match &other.0 {
            Some(pairs) => pairs.iter().for_each(|&(a, b)| self.equate(a, b)),
            None => *self = Self::bottom(),
        }
    }

    /// One join in place of the provided method's one for each region.
    fn mix(facts: &[&Self], regions: &[VarSet]) -> Self {
        let mut joined = Self::bottom();
        facts.iter().for_each(|fact| _ = joined.join(fact));
        if BUG || joined.is_bottom() {
            return joined;
        }
        // Each region may come from another fact, so an equality between two regions does not survive.
        let mut mixed = Self::top();
        regions.iter().for_each(|region| mixed.meet(&joined.project(region)));
        mixed
    }
}

impl<const BUG: bool> Transfer<Stmt> for Equalities<BUG> {
    fn apply(&mut self, statement: &Stmt) {
        let copy = match statement {
            Stmt::Assign(target, Expr::Var(source)) => Some((Some(*target), Some(*source))),
            Stmt::Assign(target, Expr::Const(value)) if value.is_zero() => {
                Some((Some(*target), None))
            }
            _ => None,
        };
        self.forget(&statement.writes());
        if let Some((target, source)) = copy {
            self.equate(target, source);
        }
    }

    fn initialize(&mut self, var: Var) {
        self.equate(Some(var), None);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let planted = Laws::new(strategies::stmts, Equalities::<true>::contains);
    let failure = planted.run().expect_err("the laws catch the planted bug");
    assert_eq!(failure.group(), Group::Mix);
    println!("With a plain join for the mix:\n{failure}");

    Laws::new(strategies::stmts, Equalities::<false>::contains).run()?;
    println!("With the region-aware mix, all laws hold.");

    let mut builder = ProgramBuilder::new();
    let (x, y, m) = (builder.shared("x"), builder.shared("y"), builder.mutex("m"));
    let (writer, reader) = (builder.thread("writer"), builder.thread("reader"));
    let [square, copy] = [Stmt::assign(x, x * x + 1), Stmt::assign(y, x)];
    builder.body(writer, [Action::Acquire(m), square.into(), copy.into(), Action::Release(m)]);
    let inside = builder.step(builder.entry(reader), Action::Acquire(m));
    let same = builder.assertion("x == y");
    let rest = [Stmt::assert(same, x.eq(y)).into(), Action::Release(m)];
    builder.path(inside, builder.exit(reader), rest);
    let program = builder.build()?;

    let fact = Solver::new(&program).solve::<Equalities<false>>().fact(inside);
    assert!(!fact.is_bottom() && fact.equal(Some(x), Some(y)));
    println!("Whenever the reader holds the lock, x == y.");
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
