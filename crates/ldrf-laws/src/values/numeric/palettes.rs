//! The variables and statements from which the cases of a numeric domain are drawn.

use ldrf_core::{Stmt, Var};

use crate::strategies::{simple_stmts, states, stmts};
use crate::values::Palette;

fn general(vars: &[Var]) -> Palette<Stmt> {
    Palette { vars: vars.to_vec(), statements: stmts(vars), states: states(vars) }
}

fn simple(vars: &[Var]) -> Palette<Stmt> {
    Palette { vars: vars.to_vec(), statements: simple_stmts(vars), states: states(vars) }
}

/// No index has both sorts, as in a program. The high ones agree with low ones modulo 32, 64 or 256,
/// yet leave room for a domain that keeps a table by index.
pub(super) fn default() -> Vec<Palette<Stmt>> {
    let vars = |integers: &[u32], rationals: &[u32]| {
        let integers = integers.iter().copied().map(Var::integer);
        Vec::from_iter(integers.chain(rationals.iter().copied().map(Var::rational)))
    };
    let (mixed, rationals) = (general(&vars(&[0, 1, 2], &[3, 4])), simple(&vars(&[], &[3, 4, 7])));
    vec![
        mixed.clone(),
        simple(&vars(&[0, 1, 2], &[])),
        rationals.clone(),
        general(&vars(&[1, 33, 65], &[3, 67])),
        simple(&vars(&[0, 1], &[3, 4])),
        mixed,
        rationals,
        simple(&vars(&[1, 65, 70, 257], &[])),
    ]
}

pub(super) fn over(vars: &[Var]) -> Vec<Palette<Stmt>> {
    let few = vars.len().min(3);
    let (first, last) = (&vars[..few], &vars[vars.len() - few..]);
    vec![general(vars), simple(first), general(vars), simple(last), simple(vars)]
}
