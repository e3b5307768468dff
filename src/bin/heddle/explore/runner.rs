//! Starts the program under a plan, and follows it to its end or until the scheduler halts it.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use libc::{STDERR_FILENO, STDIN_FILENO, STDOUT_FILENO};
use nix::sys::personality::{self, Persona};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::child::{Child, end_orphans};
use super::images::Images;
use super::judge::{Judge, SECOND_PROCESS};
use super::mould::Mould;
use super::plan::{Clocks, PlanFile, Randomness, Schedule};
use super::run::{Fate, Run};
use super::watchdog::Watchdog;
use crate::findings::Suppressions;
use crate::launch::{Input, Launch, Spawner};
use crate::layout::{self, Plan, State};
use crate::processes;
use crate::recording::Process;
use crate::supervise::{Ending, Folder, Mode, Signals};
use crate::symbols::Symbols;

const TICK: Duration = Duration::from_millis(2);
/// The limit on a run, and on a thread's time between two points, unless the user gives one.
const TIME_LIMIT: Duration = Duration::from_secs(5);
const BUSY_LIMIT: Duration = Duration::from_secs(2);
/// How long the scheduler is given to halt.
const HALTING: Duration = Duration::from_millis(500);
/// How much of a hidden run's output is kept.
const OUTPUT_BYTES: u64 = 4096;

/// Where the program's standard output and error go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Streams {
    Hidden,
    Shown,
}

enum Followed {
    Run(Box<Run>),
    Mould(Process),
}

pub struct Runner<'a> {
    launch: &'a Launch<'a>,
    spawner: Spawner,
    time_limit: Option<Duration>,
    pub clocks: Clocks,
    pub input: Input,
    /// Takes the place of a terminal: what is typed could not be given to the next run.
    nothing: Option<File>,
    output: File,
    mould: Option<Mould>,
    has_had_mould: bool,
    signals: Signals,
    folder: Folder,
    plan: PlanFile,
    judge: Judge<'a>,
    /// Stops every later run too.
    is_interrupted: bool,
}

impl<'a> Runner<'a> {
    pub fn new(
        launch: &'a Launch,
        suppressions: &'a Suppressions,
        time_limit: Option<Duration>,
        clocks: Clocks,
        input: Input,
    ) -> Result<Self> {
        let signals = Signals::take_over()?;
        processes::adopt_orphans()?;
        let folder = Folder::create()?;
        let plan = PlanFile::create(folder.path(), clocks)?;
        plan.keep_to_one_cpu();
        // Programs order things by their addresses. A sandbox may refuse, and most never notice.
        let _ = personality::get().and_then(|it| personality::set(it | Persona::ADDR_NO_RANDOMIZE));
        Ok(Self {
            launch,
            spawner: launch.spawner((layout::VARIABLE, Mode::Explore.request(&folder)))?,
            time_limit,
            clocks,
            input,
            nothing: io::stdin()
                .is_terminal()
                .then(|| File::open("/dev/null"))
                .transpose()?,
            output: tempfile::tempfile().context("cannot make a file for the program's output")?,
            mould: None,
            has_had_mould: false,
            signals,
            folder,
            plan,
            judge: Judge {
                suppressions,
                symbols: Symbols::default(),
            },
            is_interrupted: false,
        })
    }

    pub fn symbols(&mut self) -> &mut Symbols {
        &mut self.judge.symbols
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted
    }

    /// A run of a search. `flags` are those of a `Plan`.
    pub(super) fn try_out(
        &mut self,
        schedule: &Schedule,
        randomness: Randomness,
        flags: u32,
    ) -> Result<Run> {
        self.plan.write(schedule, randomness, flags);
        self.run(Streams::Hidden)
    }

    /// A run for a report.
    pub fn replay(&mut self, schedule: &Schedule, streams: Streams) -> Result<Run> {
        self.plan.write(schedule, Randomness::NONE, Plan::DETAILED);
        self.run(streams)
    }

    /// The end of what the latest hidden run wrote.
    pub fn output(&mut self) -> io::Result<String> {
        let start = self.output.metadata()?.len().saturating_sub(OUTPUT_BYTES);
        self.output.seek(io::SeekFrom::Start(start))?;
        let mut bytes = Vec::new();
        self.output.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn run(&mut self, streams: Streams) -> Result<Run> {
        if self.is_interrupted {
            return Ok(Run::new(Fate::Interrupted, None));
        }
        if self.output.stream_position()? > 0 && streams == Streams::Hidden {
            self.output.set_len(0)?;
            self.output.rewind()?;
        }
        let mut child = self.start(streams)?;
        let mut run = loop {
            match self.follow(&mut child) {
                Ok(Followed::Mould(process)) => {
                    self.folder.running.clear();
                    self.mould = Some(Mould::new(child, process));
                    child = self.start(streams)?;
                }
                Ok(Followed::Run(run)) => break Ok(*run),
                Err(error) => break Err(error),
            }
        };
        child.end();
        if end_orphans(self.mould.as_ref().map(Mould::pid))
            && run.as_ref().is_ok_and(|it| !it.is_void())
        {
            run = Ok(Run::new(
                Fate::Uncontrolled(SECOND_PROCESS.to_owned()),
                None,
            ));
        }
        self.folder.collect(|_| {})?;
        self.input.ensure_sound()?;
        run
    }

    /// A hidden run is a copy of the mould, which the first becomes.
    fn start(&mut self, streams: Streams) -> Result<Child> {
        let is_hidden = streams == Streams::Hidden;
        if let Some(mould) = self.mould.as_mut().filter(|_| is_hidden)
            && self.input.rewind_in_place()?
            && let Some(child) = mould.cast(&self.plan)
        {
            return Ok(child);
        }
        self.mould = None;
        self.plan
            .ask_for_mould(is_hidden && !std::mem::replace(&mut self.has_had_mould, true));
        let input = self.nothing.iter().map(|it| (it.as_raw_fd(), STDIN_FILENO));
        let outputs = [STDOUT_FILENO, STDERR_FILENO].map(|it| (self.output.as_raw_fd(), it));
        let redirected = Vec::from_iter(input.chain(outputs.into_iter().filter(|_| is_hidden)));
        self.input.rewind()?;
        let spawned = self.spawner.spawn(&redirected);
        Ok(Child::new(
            spawned.map_err(|it| self.launch.failure(&it.into()))?,
        ))
    }

    fn follow(&mut self, child: &mut Child) -> Result<Followed> {
        let mut images = Images::new(child.pid.as_raw().cast_unsigned());
        let mut watchdog = Watchdog::default();
        let deadline = Instant::now().checked_add(self.time_limit.unwrap_or(TIME_LIMIT));
        let busy_limit = self.time_limit.unwrap_or(BUSY_LIMIT);
        let run = loop {
            let received = self.signals.wait(TICK);
            let status = child.ending();
            // The terminal's signal may have ended the program before it was read here.
            let received = received.or_else(|| self.signals.wait(Duration::ZERO));
            if received.is_some_and(|it| it.stopping) {
                self.is_interrupted = true;
                break Run::new(Fate::Interrupted, None);
            }
            images.update(&mut self.folder)?;
            if images.has_second {
                break Run::new(Fate::Uncontrolled(SECOND_PROCESS.to_owned()), None);
            }
            let overdue = deadline.and_then(|it| Instant::now().checked_duration_since(it));
            let Some(process) = images.latest.clone() else {
                if status.is_none() && overdue.is_none() {
                    continue;
                }
                let why = "heddle was not loaded into it".to_owned();
                break Run::new(Fate::Uncontrolled(why), None);
            };
            if let Some(status) = status {
                break self.judge.ended(process, status);
            }
            if overdue.is_some() {
                self.plan.ask_for_halt();
            }
            let is_unheeded = overdue.is_some_and(|it| it > HALTING);
            let busy = watchdog.busy_time(&process);
            let holds_others_up = busy > busy_limit && process.parked_gate().is_some();
            match process.state() {
                State::Unstarted if overdue.is_none() && process.stepped_aside().is_none() => {}
                State::Mould if !process.was_bypassed() => return Ok(Followed::Mould(process)),
                State::Running if holds_others_up || is_unheeded && busy > busy_limit / 2 => {
                    stop(&process);
                    break self.judge.spinning(process, busy_limit.as_secs_f64());
                }
                State::Running if is_unheeded => {
                    stop(&process);
                    break self.judge.halted(process);
                }
                State::Running => watchdog.look(&process, &self.plan),
                _ => break self.judge.halted(process),
            }
        };
        Ok(Followed::Run(Box::new(run)))
    }

    /// Runs gdb, which may run the program any number of times. `ended` is given each of those.
    pub fn debug(
        &mut self,
        schedule: &Schedule,
        mut ended: impl FnMut(&Process, &mut Symbols),
    ) -> Result<Ending> {
        (self.plan).write(schedule, Randomness::NONE, Plan::DETAILED | Plan::DEBUGGED);
        let request = Mode::Explore.request(&self.folder);
        let mut command = self.launch.under_gdb((layout::VARIABLE, request));
        let gdb = command.spawn().context("cannot run gdb")?;
        let mut child = Child::new(Pid::from_raw(gdb.id().cast_signed()));
        let mut watchdog = Watchdog::default();
        loop {
            if let Some(received) = self.signals.wait(TICK).filter(|it| !it.from_terminal) {
                let _ = kill(child.pid, received.signal);
            }
            let status = child.ending();
            if status.is_some() {
                end_orphans(None);
            }
            self.folder.collect(|process| {
                self.plan.set_forfeit(None);
                ended(process, &mut self.judge.symbols);
            })?;
            if let Some(status) = status {
                return Ok(status);
            }
            (self.folder.running.last()).inspect(|process| watchdog.look(process, &self.plan));
        }
    }
}

/// A thread that runs shows no stack until it is stopped.
fn stop(process: &Process) {
    let _ = kill(Pid::from_raw(process.pid.cast_signed()), Signal::SIGSTOP);
}
