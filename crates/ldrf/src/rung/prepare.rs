//! A program with at least the executions of another, in the form that suits pairs and thread counters.

use ldrf_core::{Action, Bounds, Cond, EdgeId, Expr, Inlined, Number, Overflow, Program, Stmt};
use ldrf_scfg::Declined;

/// The most edges, after inlining.
const MAX_EDGES: usize = 20_000;
/// A bound of more bits is taken for the limit of a machine type.
const MAX_BOUND_BITS: u64 = 30;

/// A program with at least the executions of an original.
pub(super) struct Variant {
    pub(super) program: Program,
    /// By edge of the original.
    copies: Vec<Vec<EdgeId>>,
}

impl Variant {
    /// The edges that stand for one of the original, which must not be a call.
    pub(super) fn copies(&self, original: EdgeId) -> &[EdgeId] {
        &self.copies[original.index()]
    }

    /// `program` as a variant of the same original, if it has a `copy` of each edge of this one.
    pub(super) fn renumbered(&self, program: Program, copy: impl Fn(EdgeId) -> EdgeId) -> Self {
        let copies = self.copies.iter().map(|edges| edges.iter().copied().map(&copy).collect());
        Self { program, copies: copies.collect() }
    }
}

/// `program` without calls, touches and families of locks, and with two kinds of detail left out.
///
/// A signed overflow gives the exact result. The shipped domains take it so anyway, and a step that
/// cannot get stuck can share a block with the one before. And unless something may wrap around, inputs
/// are not held to the limits of their types, which double the vertices of a polyhedron each.
pub(super) fn prepared(program: &Program) -> Result<Variant, Declined> {
    if program.edges().len() > MAX_EDGES {
        return Err(Declined::TooLarge);
    }
    let inlined = match program.procedures().len() {
        0 => None,
        _ => Some(program.inline(MAX_EDGES).ok_or(Declined::Calls)?),
    };
    let mut copies = vec![Vec::new(); program.edges().len()];
    let program = inlined.as_ref().map_or(program, Inlined::program);
    let mut may_wrap = false;
    for statement in program.edges().filter_map(|(_, edge)| edge.action.statement()) {
        let mut look = |part: &Expr| may_wrap |= matches!(part, Expr::Cast(_, Overflow::Wrap, _));
        match statement {
            Stmt::Assign(_, value) => value.for_each_part(&mut look),
            Stmt::Assume(cond) | Stmt::Assert(_, cond, _) => {
                cond.for_each_comparison(&mut |_, left, right| {
                    [left, right].iter().for_each(|side| side.for_each_part(&mut look));
                });
            }
            _ => {}
        }
    }
    let relaxation = Relaxation { keeps_limits: may_wrap };
    let mut builder = program.rewrite(|_, statement| relaxation.statement(statement).into());
    for (id, edge) in program.edges() {
        if let Some(origin) = inlined.as_ref().map_or(Some(id), |inlined| inlined.origin(id)) {
            copies[origin.index()].push(id);
        }
        if let Action::Touch(_) | Action::AcquireMember(..) | Action::ReleaseMember(..) =
            edge.action
        {
            builder.replace_edge(id, edge.target, Action::Skip);
        }
    }
    let program = builder.build().expect("dropping casts and bounds keeps a program valid");
    Ok(Variant { program, copies })
}

struct Relaxation {
    keeps_limits: bool,
}

impl Relaxation {
    fn statement(&self, statement: &Stmt) -> Stmt {
        match statement {
            Stmt::Assign(target, value) => Stmt::Assign(*target, self.expr(value)),
            Stmt::Assume(cond) => Stmt::Assume(self.cond(cond)),
            other => other.clone(),
        }
    }

    fn cond(&self, cond: &Cond) -> Cond {
        match cond {
            Cond::Compare(how, left, right) => {
                Cond::Compare(*how, self.expr(left), self.expr(right))
            }
            Cond::And(first, second) => self.cond(first).and(self.cond(second)),
            Cond::Or(first, second) => self.cond(first).or(self.cond(second)),
            other => other.clone(),
        }
    }

    /// A wrapping cast is left as it is, since domains use the range of its operand.
    fn expr(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Cast(_, Overflow::Undefined, operand) if operand.is_integer() => {
                self.expr(operand)
            }
            Expr::Binary(op, left, right) => Expr::binary(*op, self.expr(left), self.expr(right)),
            Expr::Nondet(origin, bounds) if !self.keeps_limits => {
                let small =
                    |end: Option<&Number>| end.filter(|it| it.bits() <= MAX_BOUND_BITS).cloned();
                let bounds = Bounds::closed(small(bounds.infimum()), small(bounds.supremum()));
                Expr::Nondet(*origin, Box::new(bounds))
            }
            other => other.clone(),
        }
    }
}
