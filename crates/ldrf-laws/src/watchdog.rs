//! The end of a case that never returns.
//!
//! The laws bound every loop of their own, but nothing can interrupt a loop in the code under test. So a
//! second thread prints the case and ends the process.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use crate::failure::setting;

const DEFAULT_PATIENCE_SECONDS: u64 = 120;
/// The status with which a failed test run ends.
const FAILED: i32 = 101;

/// It watches until it is dropped.
pub(crate) struct Watchdog(Option<Sender<String>>);

impl Watchdog {
    pub(crate) const OFF: Self = Self(None);

    pub(crate) fn start() -> Result<Self, String> {
        let seconds = setting("LDRF_LAWS_PATIENCE")?.unwrap_or(DEFAULT_PATIENCE_SECONDS);
        if seconds == 0 {
            return Ok(Self::OFF);
        }
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let (sender, cases) = channel();
        let (clock, patience) = (Clock::of_this_thread(), Duration::from_secs(seconds));
        let watch = move || {
            let (mut case, mut begun) = (String::new(), clock.now());
            while let Some(left) = patience.checked_sub(clock.now().saturating_sub(begun)) {
                match cases.recv_timeout(left) {
                    Ok(next) => (case, begun) = (next, clock.now()),
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => {}
                }
            }
            // `eprintln!` would go to the test harness, which prints nothing after an exit.
            _ = writeln!(
                std::io::stderr(),
                "law broken: every operation ends (in {test})\n{case}\nThis case has run for \
                 {seconds} s. LDRF_LAWS_PATIENCE sets the seconds, and 0 waits for ever."
            );
            std::process::exit(FAILED);
        };
        // Where there are no threads, the laws still run.
        Ok(Self(std::thread::Builder::new().spawn(watch).ok().map(|_| sender)))
    }

    /// Starts the clock again, for this case.
    pub(crate) fn watch(&self, case: String) {
        self.0.iter().for_each(|sender| _ = sender.send(case.clone()));
    }
}

/// The time for which a thread has run or slept. Where Linux tells how long it has waited for a processor,
/// that is left out, so that a busy machine does not look like a hang.
struct Clock {
    started: Instant,
    statistics: Option<PathBuf>,
}

impl Clock {
    fn of_this_thread() -> Self {
        let folder = Path::new("/proc/thread-self").canonicalize().ok();
        Self { started: Instant::now(), statistics: folder.map(|it| it.join("schedstat")) }
    }

    fn now(&self) -> Duration {
        let text = self.statistics.as_ref().and_then(|path| std::fs::read_to_string(path).ok());
        let waited = text.and_then(|text| text.split(' ').nth(1)?.parse().ok());
        self.started.elapsed().saturating_sub(Duration::from_nanos(waited.unwrap_or(0)))
    }
}
