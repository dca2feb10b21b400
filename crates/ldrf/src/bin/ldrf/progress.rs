//! A status line on the terminal during long runs, and the flag that cancels a run.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use ldrf::reporting::printable;

use crate::args::is_capable_terminal;

const QUIET_START: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(200);
/// The line must not wrap, or it cannot be erased.
const MAX_COLUMNS: usize = 79;

#[derive(Default)]
struct Line {
    activity: String,
    files_done: usize,
    is_drawn: bool,
    is_over: bool,
}

impl Line {
    fn erase(&mut self) {
        if std::mem::take(&mut self.is_drawn) {
            _ = write!(io::stderr(), "\r\x1b[K");
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Progress {
    line: Arc<Mutex<Line>>,
    is_cancelled: Arc<AtomicBool>,
}

impl Progress {
    pub(crate) fn start(files: usize) -> Self {
        let progress = Self::default();
        if is_capable_terminal(&io::stderr()) {
            let drawer = progress.clone();
            // Without the thread there is no status line, and nothing else is lost.
            _ = std::thread::Builder::new().spawn(move || drawer.draw_until_over(files));
        }
        progress
    }

    fn line(&self) -> MutexGuard<'_, Line> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn draw_until_over(&self, files: usize) {
        let started = Instant::now();
        std::thread::sleep(QUIET_START);
        loop {
            let mut line = self.line();
            if line.is_over {
                return;
            }
            let (seconds, done) = (started.elapsed().as_secs(), line.files_done);
            let text = format!("[{done}/{files} files, {seconds} s] {}", line.activity);
            let text: String = text.chars().take(MAX_COLUMNS).collect();
            _ = write!(io::stderr(), "\r{text}\x1b[K");
            line.is_drawn = true;
            drop(line);
            std::thread::sleep(REDRAW);
        }
    }

    /// A function that shows which method is at work on `file`.
    pub(crate) fn announcer(&self, file: &str) -> impl Fn(&str) + Send + Sync + use<> {
        let name = file.rsplit('/').next().unwrap_or(file);
        let (progress, name) = (self.clone(), printable(name).into_owned());
        move |method| progress.line().activity = format!("{name}: {method}")
    }

    /// Counts a file as done, and keeps the status line out of the way while `print` reports on it.
    pub(crate) fn pause_for_file<T>(&self, print: impl FnOnce() -> T) -> T {
        let mut line = self.line();
        line.files_done += 1;
        line.erase();
        print()
    }

    pub(crate) fn finish(&self) {
        let mut line = self.line();
        line.is_over = true;
        line.erase();
    }

    pub(crate) fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn cancellation(&self) -> impl Fn() -> bool + Send + Sync + use<> {
        let is_cancelled = self.is_cancelled.clone();
        move || is_cancelled.load(Ordering::Relaxed)
    }
}
