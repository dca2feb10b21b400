//! Room for recursion.

use crate::Error;

/// Enough for input at the nesting limits in an unoptimised build. Only what is used is committed.
const STACK_BYTES: usize = 64 << 20;

/// Runs `work` on a stack of its own, so that the caller's may be small.
pub(crate) fn with_large_stack<T: Send>(
    file: &str,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| {
            Error::new(file, format!("cannot start a thread to read it: {cause}"))
        })?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
