//! Runs a program with recording on, and follows it and all its descendants to their end.

mod bypass;
mod ending;
mod folder;
mod signals;

use std::ffi::OsString;
use std::mem;
use std::ops::ControlFlow;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use anyhow::Result;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

pub use self::bypass::Bypass;
use self::bypass::Census;
pub use self::ending::Ending;
pub use self::folder::Folder;
use self::signals::Received;
pub use self::signals::Signals;
use crate::launch::Launch;
use crate::processes::{self, Task};
use crate::recording::{Dropped, Process};
use crate::{layout, report};

/// The pause between two looks at the program, unless looking takes long.
const TICK: Duration = Duration::from_millis(25);
/// The pause is at least this many times as long as the look.
const IDLE_RATIO: u32 = 20;
const LONGEST_TICK: Duration = Duration::from_millis(500);
/// After this long, the user is told why the command has not ended with the program.
const LINGERING: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub enum Mode {
    Check,
    Profile,
    Shake { seed: u64 },
    Explore,
}

impl Mode {
    /// The value of the variable that asks the library for it.
    pub fn request(self, folder: &Folder) -> OsString {
        let mut request = OsString::from(match self {
            Self::Check => "check:".to_owned(),
            Self::Profile => "profile:".to_owned(),
            Self::Shake { seed } => format!("shake={seed}:"),
            Self::Explore => "explore:".to_owned(),
        });
        request.push(folder.path());
        request
    }
}

pub trait Watcher {
    /// Called again and again while the program runs. `Break` ends it, with all its descendants.
    fn inspect(&mut self, _running: &[Process]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Called before a signal to stop is passed on. The terminal may have delivered it already.
    fn asked_to_stop(&mut self) {}

    /// Called once for each image, after it has ended. Its recording is then deleted.
    fn ended(&mut self, process: &Process);
}

pub struct Outcome {
    /// That of the first process.
    pub ending: Ending,
    pub elapsed: Duration,
    /// Someone asked the command to stop.
    pub interrupted: bool,
    pub dropped: Vec<Dropped>,
    /// The report is incomplete unless this is empty, and must then end in an error.
    pub bypasses: Vec<Bypass>,
}

pub fn run(launch: &Launch, mode: Mode, watcher: &mut impl Watcher) -> Result<Outcome> {
    let signals = Signals::take_over()?;
    processes::adopt_orphans()?;
    let folder = Folder::create()?;
    let started = Instant::now();
    let mut command = launch.command();
    let child = command.env(layout::VARIABLE, mode.request(&folder)).spawn();
    let root = child.map_err(|error| launch.failure(&error))?.id();
    let mut run = Run {
        signals,
        folder,
        root,
        root_end: None,
        census: Census::new(root),
        dropped: Vec::new(),
        interrupted: false,
    };
    let followed = run.follow(watcher);
    if followed.is_err() {
        run.kill_all();
    }
    followed?;

    let elapsed = started.elapsed();
    run.collect(watcher)?;
    for process in mem::take(&mut run.folder.running) {
        run.census.note_ended(&process);
        run.dropped.extend(process.dropped());
        watcher.ended(&process);
    }
    let end = run.root_end.expect("the first process has been reaped");
    let exited = matches!(end.ending, Ending::Status(_));
    Ok(Outcome {
        ending: end.ending,
        elapsed,
        interrupted: run.interrupted,
        dropped: run.dropped,
        bypasses: run.census.bypasses(end.name, exited),
    })
}

struct Run {
    signals: Signals,
    folder: Folder,
    root: u32,
    root_end: Option<End>,
    census: Census,
    dropped: Vec<Dropped>,
    interrupted: bool,
}

struct End {
    ending: Ending,
    name: String,
    at: Instant,
}

impl Run {
    fn follow(&mut self, watcher: &mut impl Watcher) -> Result<()> {
        let mut next_look = Instant::now() + TICK;
        let mut explained = false;
        while self.reap() {
            let pause = next_look.saturating_duration_since(Instant::now());
            if let Some(received) = self.signals.wait(pause + Duration::from_millis(1))
                && self.pass_on(&received, watcher).is_break()
            {
                break;
            }
            if self.signals.is_hint_due() {
                report::say(format_args!(
                    "the program is still running; another Ctrl-C within {} s kills it and reports",
                    signals::INSISTING.end.as_secs()
                ));
            }
            let now = Instant::now();
            if now < next_look {
                continue;
            }
            self.collect(watcher)?;
            let collected = Instant::now();
            self.look();
            if watcher.inspect(&self.folder.running).is_break() {
                self.kill_all();
            }
            next_look = now + (collected.elapsed() * IDLE_RATIO).clamp(TICK, LONGEST_TICK);
            let lingering = |end: &End| end.at.elapsed() > LINGERING;
            if !explained && self.root_end.as_ref().is_some_and(lingering) {
                explained = true;
                report::say("following the processes that the program left; Ctrl-C reports now");
            }
        }
        // The terminal's signal may have ended the program before it was read here.
        if let Some(received) = self.signals.wait(Duration::ZERO) {
            self.note(&received, watcher);
        }
        Ok(())
    }

    fn collect(&mut self, watcher: &mut impl Watcher) -> Result<()> {
        self.folder.collect(|process| {
            self.census.note_ended(process);
            self.dropped.extend(process.dropped());
            watcher.ended(process);
        })
    }

    fn look(&mut self) {
        self.census.take(self.folder.path(), &self.folder.running);
        for process in &mut self.folder.running {
            for task in processes::tasks(process.pid) {
                process.set_thread_name(task.id, task.name);
            }
        }
    }

    fn note(&mut self, received: &Received, watcher: &mut impl Watcher) {
        if received.stopping {
            self.interrupted = true;
            watcher.asked_to_stop();
        }
    }

    /// `Break` if the command should report without waiting for what is left.
    fn pass_on(&mut self, received: &Received, watcher: &mut impl Watcher) -> ControlFlow<()> {
        self.note(received, watcher);
        if received.insistent {
            self.kill_all();
        } else if self.root_end.is_some() && received.stopping {
            return ControlFlow::Break(());
        } else if self.root_end.is_none() && !received.from_terminal {
            let _ = kill(Pid::from_raw(self.root as i32), received.signal);
        }
        ControlFlow::Continue(())
    }

    /// Reaps the children that have ended, and says whether any is left.
    fn reap(&mut self) -> bool {
        loop {
            // SAFETY: all-zero is a valid `siginfo_t`, and `waitid` fills in a child's fields.
            let pid = unsafe {
                let mut info: libc::siginfo_t = mem::zeroed();
                let flags = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT;
                if libc::waitid(libc::P_ALL, 0, &mut info, flags) != 0 {
                    return false;
                }
                info.si_pid() as u32
            };
            if pid == 0 {
                return self.root_end.is_none() || !processes::has_only_inherited();
            }
            let task = Task::read(pid, pid);
            let mut status = 0;
            // SAFETY: `status` can be written. nix's wrapper fails on real-time signals.
            unsafe { libc::waitpid(pid as i32, &mut status, 0) };
            if pid == self.root && self.root_end.is_none() {
                self.root_end = Some(End {
                    ending: ExitStatus::from_raw(status).into(),
                    name: task.map(|task| task.name).unwrap_or_default(),
                    at: Instant::now(),
                });
            }
        }
    }

    /// Ends every descendant that this user may signal.
    fn kill_all(&mut self) {
        while self.reap() {
            let mut victims = processes::offspring();
            // Some kernels do not list children.
            victims.extend(
                self.folder
                    .running
                    .iter()
                    .filter_map(Process::confirmed_pid),
            );
            victims.extend(self.root_end.is_none().then_some(self.root));
            victims.retain(|&pid| kill(Pid::from_raw(pid as i32), Signal::SIGKILL).is_ok());
            if victims.is_empty() {
                return;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
