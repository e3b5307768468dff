//! Takes the signals that would end the command before it has reported.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use anyhow::Result;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigHandler, SigSet, Signal, signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

const STOPPING: [Signal; 4] = [
    Signal::SIGINT,
    Signal::SIGTERM,
    Signal::SIGHUP,
    Signal::SIGQUIT,
];
const PASSED_ON: [Signal; 2] = [Signal::SIGUSR1, Signal::SIGUSR2];

/// A second Ctrl-C insists if it comes this long after the first. Sooner, it is the same one
/// twice, as `timeout` sends it to both the process and its group.
pub const INSISTING: std::ops::Range<Duration> = Duration::from_millis(100)..Duration::from_secs(3);

pub struct Signals {
    source: SignalFd,
    last_interrupt: Option<Instant>,
    is_hint_owed: bool,
}

pub struct Received {
    pub signal: Signal,
    /// It asks the program to stop.
    pub stopping: bool,
    /// The terminal sent it, so the program has had its own.
    pub from_terminal: bool,
    /// It is the second interrupt in a short time.
    pub insistent: bool,
}

impl Signals {
    /// The signals stay blocked for good, so that a late one cannot cut the report short.
    pub fn take_over() -> Result<Self> {
        let all = STOPPING.into_iter().chain(PASSED_ON);
        let all: SigSet = all.chain([Signal::SIGCHLD]).collect();
        all.thread_block()?;
        // SAFETY: the default action runs no code. If ignored, it would discard exit statuses.
        unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
        Ok(Self {
            source: SignalFd::with_flags(&all, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)?,
            last_interrupt: None,
            is_hint_owed: false,
        })
    }

    /// True once after each first interrupt, when a second would insist. A program that has ended
    /// by then needs no hint.
    pub fn is_hint_due(&mut self) -> bool {
        let is_time = (self.last_interrupt).is_some_and(|it| it.elapsed() > INSISTING.start);
        is_time && std::mem::take(&mut self.is_hint_owed)
    }

    /// Returns early when a signal arrives or a child ends.
    pub fn wait(&mut self, limit: Duration) -> Option<Received> {
        let mut source = [PollFd::new(self.source.as_fd(), PollFlags::POLLIN)];
        let _ = poll(&mut source, PollTimeout::try_from(limit).ok()?);
        let info = self.source.read_signal().ok()??;
        let signal = Signal::try_from(info.ssi_signo as i32).ok()?;
        let insistent = signal == Signal::SIGINT
            && (self.last_interrupt.replace(Instant::now()))
                .is_some_and(|last| INSISTING.contains(&last.elapsed()));
        if signal == Signal::SIGINT {
            self.is_hint_owed = !insistent;
        }
        (signal != Signal::SIGCHLD).then(|| Received {
            signal,
            stopping: STOPPING.contains(&signal),
            from_terminal: info.ssi_code == libc::SI_KERNEL,
            insistent,
        })
    }
}
