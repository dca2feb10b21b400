//! Loops that give each thread which they start a number of its own.

use std::ops::Range;

use ldrf_core::BinOp;
use rustc_hash::FxHashMap;

use super::guard::{Series, Slot};
use super::window::Window;
use crate::ir::{Access, Expr, Function, FunctionId, Instr, ObjectId, Reg, Scalar, Sort};
use crate::passes::cells::Cells;
use crate::passes::loops::Loops;
use crate::passes::parts::PartMap;
use crate::passes::region::Region;

/// How many counters of one loop are followed.
const COUNTERS: usize = 4;
/// A step of a counter is no larger, so that it is fair to assume that it does not wrap around.
const STRIDE: i128 = 256;

/// What an argument of a spawn is.
#[derive(Clone, Copy)]
pub(super) enum Handover {
    Number(Series),
    Element(Slot, Window),
}

#[derive(Default)]
pub(super) struct Numbering {
    pub handovers: PartMap<Expr, Handover>,
    /// The fields in which each thread of a spawn finds its number, within what it is given.
    pub fields: FxHashMap<(ObjectId, Region), Series>,
}

impl Numbering {
    /// A type of fewer bits could make two numbers equal.
    pub(super) const BITS: u8 = 32;

    pub(super) fn is_empty(&self) -> bool {
        self.handovers.is_empty() && self.fields.is_empty()
    }

    /// The series whose numbers are in all that `access` may load.
    pub(super) fn series_in(&self, cells: &Cells<'_>, access: &Access) -> Option<Series> {
        let set = cells.pointers.value(&access.address);
        if self.fields.is_empty() || !matches!(access.ty, Scalar::Int(_)) || set.others.is_open() {
            return None;
        }
        let mut all =
            cells.reached(access).map(|(object, it)| self.fields.get(&(object, it.region)));
        let first = all.next()?;
        first.copied().filter(|_| all.all(|it| it == first))
    }
}

/// A register that only grows, or only falls, in the outermost loop around a spawn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Counter {
    pub series: Series,
    /// The positions of the loop.
    pub within: Range<usize>,
}

/// The counters of a function that runs only once.
pub(super) fn counters(function: &Function, loops: &Loops) -> Vec<Counter> {
    let loop_of = |node: usize| loops.outermost(loops.position(node)?);
    // By the start of a loop and register: the direction in which all its steps go, if they do.
    let mut directions = FxHashMap::<(usize, Reg), Option<i128>>::default();
    let mut spawns = Vec::new();
    for (edge, within) in
        function.edges.iter().filter_map(|it| Some((it, loop_of(it.from.index())?)))
    {
        let mut note = |reg: Reg, direction| {
            let known = directions.entry((within.start, reg)).or_insert(direction);
            *known = known.filter(|_| *known == direction);
        };
        match &edge.instr {
            Instr::Let(values) => {
                values.iter().for_each(|(reg, value)| note(*reg, direction(function, *reg, value)))
            }
            Instr::Spawn(spawn) => spawns.push((spawn.function, within)),
            instr => instr.for_each_set(|reg| note(reg, None)),
        }
    }
    let mut steady: Vec<_> =
        directions.into_iter().filter_map(|(key, it)| it.and(Some(key))).collect();
    steady.sort_unstable();
    let of_spawn = |(spawn, within): (FunctionId, Range<usize>)| {
        let (start, first) = (within.start, steady.partition_point(|it| it.0 < within.start));
        let own = steady[first..].iter().take_while(move |it| it.0 == start).take(COUNTERS);
        own.map(move |&(_, counter)| Counter {
            series: Series { spawn, counter },
            within: within.clone(),
        })
    };
    spawns.into_iter().flat_map(of_spawn).collect()
}

/// 1 or -1, if `value` is `reg` plus or minus a small constant.
fn direction(function: &Function, reg: Reg, value: &Expr) -> Option<i128> {
    let (Sort::Number(int), Expr::Binary(op, _, _, operands)) = (function.sort(reg), value) else {
        return None;
    };
    let stride = match (op, &**operands) {
        (BinOp::Add, [Expr::Reg(same), Expr::Const(stride)]) if *same == reg => *stride,
        (BinOp::Sub, [Expr::Reg(same), Expr::Const(stride)]) if *same == reg => -*stride,
        _ => return None,
    };
    (int.bits >= Numbering::BITS && (1..=STRIDE).contains(&stride.abs())).then_some(stride.signum())
}
