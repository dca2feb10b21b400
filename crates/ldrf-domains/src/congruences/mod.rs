//! The congruence domain, built on [`PerVariable`].

mod class;
mod transfer;

use ldrf_core::{Bounds, Constraint, Lattice, LinExpr, Number, Numeric, Relation, Var, VarSet};

use crate::range::confining;
use crate::transfer::MAX_BITS;
use crate::{PerVariable, Reduction, ValueLattice};
pub use class::Congruence;

/// A [`Congruence`] for each integer variable, such as "x is 1 mod 4". Rational variables are not
/// tracked.
///
/// ```
/// use ldrf_core::{Numeric, Lattice, Var};
/// use ldrf_domains::Congruences;
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut fact = Congruences::top();
/// fact.assign(x, &(4 * y + 1));
/// assert_eq!(fact.to_string(), "x0 is 1 mod 4");
/// assert!(fact.entails(&x.ne(3)));
/// ```
pub type Congruences = PerVariable<Congruence>;

/// `None` stands for any fraction, here and below.
fn class_of(state: &Congruences, var: Var) -> Option<Congruence> {
    var.is_integer().then(|| state.get(var))
}

fn class_of_sum(state: &Congruences, expr: &LinExpr) -> Option<Congruence> {
    expr.terms()
        .iter()
        .try_fold(Congruence::point(expr.constant().clone()), |sum, (var, factor)| {
            Some(sum.plus(&class_of(state, *var)?.scaled(factor)))
        })
}

/// Keeps the states in which `var` is in `class`, unless that is too long to be worth keeping.
fn confine(state: &mut Congruences, var: Var, class: &Congruence) {
    match class.residue().bits().max(class.modulus().bits()) {
        _ if !var.is_integer() => {}
        ..=MAX_BITS => state.refine(var, class),
        _ => state.mark_exceeded_budget(),
    }
}

fn store(state: &mut Congruences, var: Var, class: Option<Congruence>) {
    state.set(var, Congruence::top());
    if let Some(class) = class {
        confine(state, var, &class);
    }
}

/// Linear constraints can express only the variables that have a single value.
impl Numeric for Congruences {
    fn assume(&mut self, constraint: &Constraint) {
        let expr = constraint.expr();
        let Some(class) = class_of_sum(self, expr) else { return };
        if let Some(value) = class.as_point() {
            if !constraint.holds_within(&Bounds::point(value)) {
                *self = Self::bottom();
            }
        } else if constraint.relation() == Relation::Eq {
            for (var, factor) in expr.terms() {
                let rest = class_of_sum(self, &(*var * factor - expr));
                if let Some((rest, inverse)) = rest.zip(Number::ONE.checked_div(factor)) {
                    confine(self, *var, &rest.scaled(&inverse));
                }
            }
        }
    }

    fn assign(&mut self, target: Var, value: &LinExpr) {
        store(self, target, class_of_sum(self, value));
    }

    fn bounds(&self, expr: &LinExpr) -> Option<Bounds> {
        let class = class_of_sum(self, expr);
        let point = class.as_ref().and_then(Congruence::as_point);
        (!self.is_bottom()).then(|| point.map_or(Bounds::ALL, Bounds::point))
    }

    fn constraints(&self) -> Vec<Constraint> {
        if self.is_bottom() {
            return vec![Constraint::constant(false)];
        }
        self.iter().filter_map(|(var, class)| Some(var.eq(class.as_point()?))).collect()
    }

    fn vars(&self) -> VarSet {
        self.iter().map(|(var, _)| var).collect()
    }

    fn exceeded_budget(&self) -> bool {
        self.exceeded_budget && !self.is_bottom()
    }

    fn mark_exceeded_budget(&mut self) {
        self.exceeded_budget = true;
    }
}

/// The [`Reduction`] between a numeric domain and [`Congruences`]: it moves each bound inwards to a
/// member of the variable's class, and tells the congruences of variables that have a single value.
/// It looks at every variable each time, so it suits small values.
///
/// ```
/// use ldrf_core::{Numeric, Lattice, Var};
/// use ldrf_domains::{AlignBounds, Congruences, Intervals, Product};
///
/// let [x, y] = [0, 1].map(Var::integer);
/// let mut fact = Product::<Intervals, Congruences, AlignBounds>::top();
/// fact.assign(x, &(4 * y));
/// fact.assume_all(&[x.ge(1), x.le(7)]);
/// assert!(fact.entails(&x.eq(4)));
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AlignBounds;

impl<D: Numeric> Reduction<D, Congruences> for AlignBounds {
    fn reduce(numeric: &mut D, classes: &mut Congruences) {
        let mut vars = numeric.vars();
        vars.extend(classes.iter().map(|(var, _)| var));
        for var in vars.iter().filter(|var| var.is_integer()) {
            let Some(bounds) = numeric.bounds(&var.into()) else { return };
            let aligned = aligned(&bounds, &classes.get(var));
            if aligned != bounds {
                confining(var.into(), &aligned).for_each(|bound| numeric.assume(&bound));
            }
            if let Some(value) = aligned.as_point() {
                confine(classes, var, &Congruence::point(value.clone()));
            }
        }
    }
}

/// The tightest bounds on the members of `class` within `bounds`, or its only member.
fn aligned(bounds: &Bounds, class: &Congruence) -> Bounds {
    if let Some(value) = class.as_point() {
        return Bounds::point(value);
    }
    let member = |end: Option<&Number>, round: fn(&Number) -> Number| {
        let steps = (end? - class.residue()).checked_div(class.modulus())?;
        Some(class.residue() + round(&steps) * class.modulus())
    };
    let bounds = bounds.integers();
    Bounds::closed(member(bounds.infimum(), Number::ceil), member(bounds.supremum(), Number::floor))
}
