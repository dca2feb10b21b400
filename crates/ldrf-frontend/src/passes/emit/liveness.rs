//! The registers on whose values some step depends. Most addresses lead only to untracked cells.

use crate::ir::{Access, Expr, Function, Instr, Reg, Sort};
use crate::passes::cells::Cells;
use crate::passes::groups::Groups;

pub(super) fn live_registers(cells: &Cells<'_>, function: &Function) -> Vec<bool> {
    // The last key stands for all that is needed in any case.
    let always = function.registers.len();
    let mut needs = Needs { cells, always, arcs: Vec::new() };
    for (index, register) in function.registers.iter().enumerate() {
        let is_shown = register.name.is_some() && matches!(register.sort, Sort::Number(_));
        needs.arcs.extend(
            (is_shown || function.result == Some(Reg::new(index))).then_some((always, index)),
        );
    }
    for edge in &function.edges {
        match &edge.instr {
            Instr::Let(values) => {
                values.iter().for_each(|(reg, value)| needs.value(value, Some(reg.index())))
            }
            Instr::Peek(reg, value) => needs.value(value, Some(reg.index())),
            Instr::Store(access, value) => {
                let user = Some(always).filter(|_| cells.may_change_variable(access));
                [&access.address, value].into_iter().for_each(|operand| needs.value(operand, user));
            }
            instr
            @ (Instr::Touch(..) | Instr::Allocate(..) | Instr::Escape(_) | Instr::Lend(_)) => {
                instr.for_each_operand(&mut |operand| needs.value(operand, None));
            }
            instr => instr.for_each_operand(&mut |operand| needs.value(operand, Some(always))),
        }
    }
    let mut is_live = Groups::new(always + 1, needs.arcs).reached_from([always]);
    is_live
        .iter_mut()
        .zip(&function.registers)
        .for_each(|(is_live, it)| *is_live &= it.sort != Sort::Opaque);
    is_live
}

struct Needs<'a> {
    cells: &'a Cells<'a>,
    always: usize,
    arcs: Vec<(usize, usize)>,
}

impl Needs<'_> {
    /// `user` needs the value of `expr`, and its loads are made in any case.
    fn value(&mut self, expr: &Expr, user: Option<usize>) {
        let user = match expr {
            Expr::Reg(reg) | Expr::Either(reg, _) => {
                self.arcs.extend(user.map(|user| (user, reg.index())));
                user
            }
            Expr::Load(access) => Some(self.always).filter(|_| self.cells.may_read_value(access)),
            Expr::Unknown(_) => None,
            // They decide which loads are made.
            Expr::Truth(_) | Expr::Choice(..) if !expr.is_repeatable() => Some(self.always),
            _ => user,
        };
        expr.for_each_operand(&mut |operand| self.value(operand, user));
    }
}

impl Cells<'_> {
    /// Whether a load gives more than an unknown value in some case.
    pub(super) fn may_read_value(&self, access: &Access) -> bool {
        self.footprint(access).cases.iter().any(|case| self[case.cell].is_tracked())
    }

    pub(super) fn may_change_variable(&self, access: &Access) -> bool {
        let cases = self.footprint(access).cases.iter().map(|case| &self[case.cell]);
        cases.into_iter().any(|cell| {
            cell.is_variable() || cell.overlaps.iter().any(|other| self[*other].is_variable())
        })
    }
}
