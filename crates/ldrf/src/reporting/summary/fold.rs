//! Which steps of a long trace are shown.

use std::collections::{BTreeSet, HashSet};
use std::hash::Hash;

use crate::reporting::{Format, Reporter};

/// The most steps in each of the `traces` of one file. Many traces share a total, down to a minimum.
pub(super) fn limit(reporter: &Reporter, traces: usize) -> usize {
    const MINIMUM: usize = 20;
    let (each, total) = match reporter.format {
        Format::Text => (200, 20_000),
        Format::Json => (1000, 100_000),
        Format::Sarif | Format::Html => (1000, 10_000),
    };
    reporter.trace_steps.map_or((total / traces.max(1)).clamp(MINIMUM, each), |limit| limit.get())
}

/// The positions of at most `limit` of `steps`, each of which is a thread and a place. The last is among
/// them.
///
/// After both ends come the first and the last visit to each place, so that a loop is folded and the
/// code between loops is not. What room is left goes to the switches between threads.
pub(super) fn shown<Thread, Place>(steps: &[(Thread, Place)], limit: usize) -> BTreeSet<usize>
where
    Thread: Eq + Hash,
    Place: Eq + Hash,
{
    let all = || 0..steps.len();
    if steps.len() <= limit {
        return all().collect();
    }
    let ends = all().rev().take(limit.div_ceil(4)).chain(all().take(limit / 4));
    let (mut seen_later, mut seen_earlier) = (HashSet::new(), HashSet::new());
    let last_visits = all().rev().filter(|at| seen_later.insert(&steps[*at]));
    let first_visits = all().filter(|at| seen_earlier.insert(&steps[*at]));
    let switches = all().skip(1).filter(|at| steps[at - 1].0 != steps[*at].0);
    let wanted =
        ends.chain(last_visits).chain(first_visits).chain(switches.flat_map(|at| [at - 1, at]));
    let mut shown = BTreeSet::new();
    for position in wanted {
        shown.insert(position);
        if shown.len() == limit {
            break;
        }
    }
    shown
}
