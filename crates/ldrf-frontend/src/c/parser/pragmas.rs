//! The pragmas that change the meaning of a file.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Parsed;
use crate::c::Fault;
use crate::c::dialect::Dialect;
use crate::c::lexer::Pragma;

#[derive(Default)]
pub(super) struct Pragmas<'a> {
    /// The greatest alignment of a field from each token on, in order.
    packing: Vec<(usize, Option<i64>)>,
    pub weak: FxHashSet<&'a str>,
    /// Each name with the one that it is a weak alias of.
    pub aliases: Vec<(&'a str, &'a str)>,
    pub assembler_names: FxHashMap<&'a str, &'a str>,
    pub wraps: bool,
}

impl<'a> Pragmas<'a> {
    pub(super) fn read(pragmas: &[Pragma<'a>], dialect: &Dialect) -> Parsed<Self> {
        let mut result = Self { packing: vec![(0, dialect.field_alignment)], ..Self::default() };
        let mut pushed = Vec::new();
        for &Pragma { token, pos, text } in pragmas {
            let words = text.split([' ', '\t', '(', ')', ',', '=']).filter(|word| !word.is_empty());
            match words.collect::<Vec<_>>()[..] {
                ["pack", ref arguments @ ..] if !dialect.packs_structs => {
                    let current = result.packing_at(token);
                    let limit = packing(arguments, current, dialect.field_alignment, &mut pushed);
                    result.packing.push((token, limit));
                }
                ["weak", name, ref target @ ..] => {
                    result.weak.insert(name);
                    result.aliases.extend(target.first().map(|target| (name, *target)));
                }
                ["redefine_extname", name, symbol] => {
                    _ = result.assembler_names.insert(name, symbol);
                }
                ["GCC", "optimize", ..] => result.wraps |= text.contains("wrapv"),
                ["scalar_storage_order", "big-endian"] => {
                    return Err(Fault::unsupported(pos, "big-endian storage"));
                }
                ["omp", ..] if dialect.has_openmp => return Err(Fault::unsupported(pos, "OpenMP")),
                _ => {}
            }
        }
        Ok(result)
    }

    /// The greatest alignment of a field in a record that ends at `token`.
    pub(super) fn packing_at(&self, token: usize) -> Option<i64> {
        self.packing[self.packing.partition_point(|(from, _)| *from <= token) - 1].1
    }
}

/// The limit after a `#pragma pack`. GCC ignores one that is malformed.
fn packing<'a>(
    arguments: &[&'a str],
    current: Option<i64>,
    initial: Option<i64>,
    pushed: &mut Vec<(Option<&'a str>, Option<i64>)>,
) -> Option<i64> {
    let number = arguments.iter().find_map(|word| super::literal::integer_value(word));
    let label = arguments.iter().skip(1).copied().find(|word| !word.starts_with(char::is_numeric));
    let limit = match number {
        Some(0) => None,
        Some(bytes @ (1 | 2 | 4 | 8 | 16)) => Some(bytes as i64),
        Some(_) => return current,
        None => current,
    };
    match arguments.first() {
        None => initial,
        Some(&"push") => {
            pushed.push((label, current));
            limit
        }
        Some(&"pop") if number.is_none() => {
            let found = label.and_then(|_| pushed.iter().rposition(|entry| entry.0 == label));
            pushed.truncate(found.map_or(pushed.len(), |index| index + 1));
            pushed.pop().map_or(current, |entry| entry.1)
        }
        Some(&"pop") => current,
        Some(_) => limit,
    }
}
