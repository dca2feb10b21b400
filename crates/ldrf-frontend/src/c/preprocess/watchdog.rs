//! Keeping the preprocessor within its limits on time, memory and output.

use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::limits;
use crate::translation::Options;

const POLL: Duration = Duration::from_millis(20);

/// How much longer than its processor time the run may last. This ends it where `/proc` says nothing.
const PATIENCE: u32 = 30;

pub(super) enum Outcome {
    Finished(Vec<u8>),
    /// With the start of what it wrote to its standard error.
    Failed(Vec<u8>),
    TooLarge,
    TooSlow,
    /// The user ended it.
    Stopped,
}

/// A command that runs `program` in a process group of its own and under resource limits, which end
/// it even if this process dies first.
#[cfg(unix)]
pub(super) fn command(program: &Path, time: Duration) -> Command {
    let (kibibytes, seconds) = (limits::PREPROCESSOR_BYTES >> 10, time.as_secs() + 2);
    let script = format!(
        "{{ ulimit -c 0; ulimit -v {kibibytes}; ulimit -t {seconds}; }} 2>/dev/null; exec \"$@\""
    );
    let mut command = Command::new("/bin/sh");
    command.args(["-c", &script, "sh"]).arg(program);
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command
}

#[cfg(not(unix))]
pub(super) fn command(program: &Path, _: Duration) -> Command {
    Command::new(program)
}

/// Runs `command` to its end, or until it passes a limit.
pub(super) fn watch(
    mut command: Command,
    time: Duration,
    options: &Options,
) -> io::Result<Outcome> {
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let collected = collect(&mut child, time, options);
    if !matches!(collected, Ok((Outcome::Finished(_), _))) {
        stop(&mut child);
    }
    let status = child.wait()?;
    Ok(match collected? {
        (Outcome::Finished(_), log) if !status.success() => {
            Outcome::Failed(log.recv().unwrap_or_default())
        }
        (outcome, _) => outcome,
    })
}

/// Waits for the end of the output. The log follows.
fn collect(
    child: &mut Child,
    time: Duration,
    options: &Options,
) -> io::Result<(Outcome, mpsc::Receiver<Vec<u8>>)> {
    let output = read_in_background(child.stdout.take(), limits::PREPROCESSED_BYTES + 1)?;
    let log = read_in_background(child.stderr.take(), 1 << 20)?;
    let start = Instant::now();
    let (mut stalled, mut before) = (Duration::ZERO, Duration::ZERO);
    let outcome = loop {
        match output.recv_timeout(POLL) {
            Ok(text) if text.len() > limits::PREPROCESSED_BYTES => break Outcome::TooLarge,
            Ok(text) => break Outcome::Finished(text),
            Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
            Err(RecvTimeoutError::Timeout) if options.should_stop() => break Outcome::Stopped,
            Err(RecvTimeoutError::Timeout) => {}
        }
        // Time on the clock would depend on the machine's load. A process that sleeps and gets
        // nowhere is reading from a pipe or a terminal.
        let usage = Usage::of(child.id()).unwrap_or(Usage { time: before, is_asleep: false });
        stalled =
            if usage.is_asleep && usage.time == before { stalled + POLL } else { Duration::ZERO };
        before = usage.time;
        if usage.time.max(stalled) >= time || start.elapsed() > time * PATIENCE {
            break Outcome::TooSlow;
        }
    };
    Ok((outcome, log))
}

fn read_in_background(
    pipe: Option<impl Read + Send + 'static>,
    limit: usize,
) -> io::Result<mpsc::Receiver<Vec<u8>>> {
    let pipe = pipe.ok_or(io::ErrorKind::BrokenPipe)?;
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
        let mut bytes = Vec::new();
        if pipe.take(limit as u64).read_to_end(&mut bytes).is_ok() {
            // Nobody listens once a limit is passed.
            sender.send(bytes).ok();
        }
    })?;
    Ok(receiver)
}

/// Ends the compiler driver and the preprocessor that it started. Either may have ended already.
fn stop(child: &mut Child) {
    #[cfg(unix)]
    {
        use rustix::process::{Pid, Signal, kill_process_group};
        kill_process_group(Pid::from_child(child), Signal::KILL).ok();
    }
    child.kill().ok();
}

/// What a process and its descendants are doing.
struct Usage {
    time: Duration,
    is_asleep: bool,
}

impl Usage {
    fn of(process: u32) -> Option<Self> {
        const MILLISECONDS_PER_TICK: u64 = 10;
        let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        let fields: Vec<&str> = status.rsplit_once(')')?.1.split_whitespace().collect();
        let ticks: u64 = fields.get(11..13)?.iter().filter_map(|n| n.parse::<u64>().ok()).sum();
        let mut usage = Self {
            time: Duration::from_millis(ticks * MILLISECONDS_PER_TICK),
            is_asleep: matches!(fields[0], "S" | "T"),
        };
        let children =
            std::fs::read_to_string(format!("/proc/{process}/task/{process}/children")).ok()?;
        for child in children.split_whitespace() {
            let child = Self::of(child.parse().ok()?)?;
            usage.time += child.time;
            usage.is_asleep &= child.is_asleep;
        }
        Some(usage)
    }
}
