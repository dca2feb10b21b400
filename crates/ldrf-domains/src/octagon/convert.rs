//! To a list of constraints, and from other domains.

use ldrf_core::{Bounds, Constraint, LinExpr, Numeric, Relation, Var};

use super::block::{Block, Range};
use super::cells::Empty;
use super::import::linked;
use super::lane::Lane;
use super::limit::{Limit, Literal, SumLimit};
use super::partition::{MAX_BLOCK, Partition, Slot};
use super::rounding::drop_rounded;

/// Up to this many variables, a conversion asks for every pair. Past it, only for pairs that
/// constraints link, which loses nothing if the source is convex.
const MAX_ALL_PAIRS: usize = 48;

fn describe_range(var: Var, [upper, lower]: &Range) -> impl Iterator<Item = Constraint> {
    let constraints = match (upper.finite(), lower.finite().map(|lower| -lower)) {
        (Some(upper), Some(lower)) if *upper == lower => [Some(var.eq(lower)), None],
        (upper, lower) => [lower.map(|lower| var.ge(lower)), upper.map(|upper| var.le(upper))],
    };
    constraints.into_iter().flatten()
}

fn describe_cell(block: &Block, (i, j): (usize, usize), relation: Relation) -> Option<Constraint> {
    let (expr, limit) = match i == j {
        true => (block.literal(i).expr(), block.bound(i)),
        false => (block.literal(i).expr() + block.literal(j).expr(), block.cells.at(i, j)),
    };
    Some(Constraint::new(expr - limit.finite()?, relation))
}

fn describe_block(block: &Block) -> Vec<Constraint> {
    let mut reduction = block.reduction();
    drop_rounded(block, &mut reduction);
    // Bounds first, the lower before the upper.
    reduction.inequalities.sort_by_key(|&(i, j)| (i != j, i / 2, j / 2, i ^ 1, j ^ 1));
    let equalities = reduction.equalities.into_iter().map(|cell| (cell, Relation::Eq));
    let inequalities = reduction.inequalities.into_iter().map(|cell| (cell, Relation::Le));
    let cells = equalities.chain(inequalities);
    cells.filter_map(|(cell, relation)| describe_cell(block, cell, relation)).collect()
}

/// The upper bounds of `expr` and of its negation.
fn range_in(source: &impl Numeric, expr: &LinExpr) -> Result<Range, Empty> {
    let bounds = source.bounds(expr).ok_or(Empty)?;
    let bounds: Bounds = if expr.is_integer() { bounds.integers() } else { bounds };
    Ok([bounds.supremum().cloned().into(), bounds.infimum().map(|lower| -lower).into()])
}

impl Partition {
    pub(super) fn constraints(&self) -> Vec<Constraint> {
        let mut constraints = Vec::new();
        for (var, slot) in self.slots().iter() {
            match slot {
                Slot::Alone(range) => constraints.extend(describe_range(var, range)),
                Slot::Leader(block) => constraints.extend(describe_block(block)),
                Slot::Member(_) => {}
            }
        }
        constraints
    }

    pub(super) fn approximating(source: &impl Numeric) -> Result<Self, Empty> {
        if source.is_bottom() {
            return Err(Empty);
        }
        let mut result = Self::default();
        result.exceeded_budget = source.exceeded_budget();
        let vars = source.vars();
        for var in &vars {
            for (literal, bound) in
                Literal::both(var).into_iter().zip(range_in(source, &var.into())?)
            {
                result.add_bound(literal, bound)?;
            }
        }
        // A source may keep more in its constraints than its bounds tell.
        let constraints = source.constraints();
        let classes = match vars.len() <= MAX_ALL_PAIRS {
            true => vec![vars.iter().collect()],
            false => {
                let pairs = constraints.iter().flat_map(|it| it.expr().terms().windows(2));
                linked(pairs.map(|pair| (pair[0].0, pair[1].0)))
            }
        };
        for class in classes {
            if class.len() > MAX_BLOCK {
                result.exceeded_budget = true;
            } else {
                result.add_all(&sums_in(source, &class)?)?;
            }
        }
        constraints.iter().try_for_each(|constraint| result.assume(constraint))?;
        Ok(result)
    }
}

/// The limits that `source` has on all sums of two literals of `vars`.
fn sums_in(source: &impl Numeric, vars: &[Var]) -> Result<Vec<SumLimit>, Empty> {
    let mut sums = Vec::new();
    for (position, var) in vars.iter().enumerate() {
        let first = Literal::both(*var)[0];
        for second in vars[..position].iter().flat_map(|other| Literal::both(*other)) {
            let [upper, lower] = range_in(source, &(first.expr() + second.expr()))?;
            sums.push(SumLimit::binary(first, second, upper));
            sums.push(SumLimit::binary(!first, !second, lower));
        }
    }
    sums.retain(|sum| sum.limit != Limit::INFINITE);
    Ok(sums)
}
