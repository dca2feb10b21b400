//! Small cases with known answers.

use ldrf_core::{Bounds, Constraint, Lattice, LinExpr, Mix, Numeric, Var, VarSet};
use ldrf_domains::Polyhedron;

use crate::random::{Constants, Random};

pub(crate) fn of<const N: usize>(constraints: [Constraint; N]) -> Polyhedron {
    Polyhedron::from_constraints(&constraints)
}

pub(crate) fn joined(left: &Polyhedron, right: &Polyhedron) -> Polyhedron {
    let mut hull = left.clone();
    hull.join(right);
    hull
}

#[test]
fn values_cross_threads() {
    let value = of([Var::integer(u32::MAX).ge(1)]);
    let shown = std::thread::scope(|scope| scope.spawn(|| value.to_string()).join().unwrap());
    assert_eq!(shown, "x4294967295 >= 1");
}

#[test]
fn no_variables() {
    assert_eq!(of([Constraint::constant(true)]), Polyhedron::top());
    assert!(of([LinExpr::from(0).lt(0)]).is_bottom());
    assert!(of([LinExpr::from(0).ne(0)]).is_bottom());
    assert_eq!(Polyhedron::top().bounds(&3.into()), Some(Bounds::point(3)));
    assert_eq!(Polyhedron::bottom().constraints(), [Constraint::constant(false)]);
}

#[test]
fn a_disequality_removes_a_face() {
    let (x, q) = (Var::integer(0), Var::rational(1));
    assert!(of([x.eq(3), x.ne(3)]).is_bottom());
    assert_eq!(of([x.ne(3), x.ge(3)]), of([x.ge(4)]));
    assert_eq!(of([q.le(3), q.ne(3)]), of([q.lt(3)]));
    assert_eq!(of([q.le(4), q.ne(3)]), of([q.le(4)]));
}

#[test]
fn a_hull_excludes_a_vertex_that_neither_side_has() {
    let [p, q] = [0, 1].map(Var::rational);
    let hull = joined(&of([p.gt(0), q.eq(0)]), &of([p.eq(0), q.gt(0)]));
    assert_eq!(hull, of([p.ge(0), q.ge(0), (p + q).gt(0)]));
    assert_eq!(hull.constraints().len(), 3);
    assert_eq!(joined(&hull, &of([p.eq(0), q.eq(0)])), of([p.ge(0), q.ge(0)]));
}

#[test]
fn constraints_on_integers_are_tightened() {
    let [x, y, z] = [0, 1, 2].map(Var::integer);
    assert_eq!(of([(2 * x + 4 * y).lt(7)]), of([(x + 2 * y).le(3)]));
    assert!(of([x.eq(2 * y), x.eq(2 * z + 1)]).is_bottom());
    let mut even = of([x.eq(2 * y)]);
    even.assume(&x.le(9));
    assert_eq!(even, of([x.eq(2 * y), y.le(4)]));
    even.meet(&of([x.eq(3)]));
    assert!(even.is_bottom());
}

#[test]
fn tightening_loses_no_integer_point() {
    for seed in 0..400 {
        let mut random = Random::new(seed, (0..3).map(Var::integer), Constants::Small);
        let mut constraints = vec![(random.expr() * 2 + random.var() * 3).eq(0)];
        constraints.extend((0..3).map(|_| match random.below(4) {
            0 => random.expr().ne(0),
            _ => random.constraint(),
        }));
        let mut value = Polyhedron::top();
        constraints.iter().for_each(|constraint| value.assume(constraint));
        let described = value.constraints();
        for code in 0..9_i64.pow(3) {
            let point = |var: Var| (code / 9_i64.pow(var.index() as u32) % 9 - 4).into();
            let holds = |all: &[Constraint]| all.iter().all(|constraint| constraint.holds(point));
            assert!(!holds(&constraints) || holds(&described), "{constraints:?} gave {value}");
        }
    }
}

#[test]
fn blocks_split_when_they_become_independent() {
    let vars: Vec<_> = (0..40).map(Var::rational).collect();
    let sides: Vec<_> = vars.iter().flat_map(|&var| [var.ge(0), var.le(1)]).collect();
    let cube = Polyhedron::from_constraints(&sides);
    let mut value = cube.clone();
    // If the blocks stayed merged, these would pass the budget.
    for pair in vars.windows(2) {
        value.assign(pair[0], &(pair[0] + pair[1]));
        value.assign(pair[0], &(pair[0] - pair[1]));
    }
    assert!(!value.exceeded_budget());
    assert_eq!(value, cube);
}

#[test]
fn mix_keeps_relations_within_regions_only() {
    let [x, y, z] = [0, 1, 2].map(Var::integer);
    let facts = [of([x.eq(0), y.eq(0), z.eq(0)]), of([x.eq(1), y.eq(3), z.eq(1)])];
    let mixed = Polyhedron::mix(&facts.each_ref(), &[[x, y].into(), [z].into()]);
    assert_eq!(mixed, of([y.eq(3 * x), x.ge(0), x.le(1), z.ge(0), z.le(1)]));
}

#[test]
fn rename_expand_and_fold() {
    let [x, y, z] = [0, 1, 2].map(Var::rational);
    let mut value = of([x.ge(0), (x + 2 * y).lt(4)]);
    value.rename(&[(x, y), (y, x)]);
    assert_eq!(value, of([y.ge(0), (y + 2 * x).lt(4)]));
    let before = value.clone();
    value.expand(y, &VarSet::from([z]));
    assert_eq!(value, of([y.ge(0), (y + 2 * x).lt(4), z.ge(0), (z + 2 * x).lt(4)]));
    value.fold(y, &VarSet::from([z]));
    assert_eq!(value, before);
}

#[cfg(feature = "serde")]
#[test]
fn a_stored_value_comes_back_with_its_fractional_facets() {
    let [x, y] = [0, 1].map(Var::integer);
    let mut value = of([(2 * x).eq(y), y.le(5)]);
    value.forget(&[y].into());
    assert_eq!(value.to_string(), "2*x0 <= 5");
    let text = serde_json::to_string(&value).unwrap();
    assert_eq!(serde_json::from_str::<Polyhedron>(&text).unwrap(), value);
}

#[test]
fn values_that_differ_in_a_few_of_many_variables() {
    let mut random = Random::new(1, (0..300).map(|i| Var::integer(i * i * 7)), Constants::Small);
    let mut all = Polyhedron::top();
    random.vars.iter().for_each(|&var| all.assign(var, &0.into()));
    for _ in 0..200 {
        let some: VarSet = (0..random.below(400)).map(|_| random.var()).collect();
        let (mut part, var) = (all.project(&some), random.var());
        assert!(all.leq(&part));
        part.assign(var, &1.into());
        assert!(!all.leq(&part));
        let mut expected = part.clone();
        expected.forget(&[var].into());
        expected.assume_all(&[var.ge(0), var.le(1)]);
        assert_eq!(joined(&all, &part).constraints(), expected.constraints());
    }
}
