//! Working on several items at once, with results in order.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

/// Operations on expressions recurse, up to the depth that a program may have.
const STACK_SIZE: usize = 16 << 20;

/// Runs `work` on each item, and `consume` on the results in the order of the items. If `consume`
/// fails, it calls `cancel` and starts no more work.
pub(crate) fn for_each_in_order<T: Sync, R: Send>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> R + Sync,
    mut consume: impl FnMut(R) -> io::Result<()>,
    cancel: impl FnOnce(),
) -> io::Result<()> {
    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        for started in 0..workers.min(items.len()) {
            let (sender, next, work) = (sender.clone(), &next, &work);
            let worker = move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                let mut taken = indices.map_while(|index| Some((index, items.get(index)?)));
                _ = taken.try_for_each(|(index, item)| sender.send((index, work(item))));
            };
            match thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, worker) {
                Ok(_) => {}
                Err(error) if started == 0 => return Err(error),
                Err(_) => break,
            }
        }
        drop(sender);
        let (mut waiting, mut due) = (BTreeMap::new(), 0);
        let consumed = receiver.into_iter().try_for_each(|(index, result)| {
            waiting.insert(index, result);
            while let Some(result) = waiting.remove(&due) {
                consume(result)?;
                due += 1;
            }
            Ok(())
        });
        consumed.inspect_err(|_| cancel())
    })
}
