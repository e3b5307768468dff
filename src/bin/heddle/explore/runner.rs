//! Makes a run under a plan, and follows it to its end or until the scheduler halts it.

use std::time::{Duration, Instant};

use anyhow::Result;
use nix::sys::signal::kill;

use super::child::{Child, end_orphans};
use super::images::Images;
use super::judge::{Judge, SECOND_PROCESS};
use super::mould::Mould;
use super::plan::{Clocks, PlanFile, Randomness, Schedule};
use super::run::{Fate, Run};
use super::starter::Starter;
use super::watchdog::Watchdog;
use crate::findings::Suppressions;
use crate::launch::{Input, Launch};
use crate::layout::{Plan, State};
use crate::processes;
use crate::recording::Process;
use crate::supervise::{Ending, Folder, Signals};
use crate::symbols::Symbols;

const TICK: Duration = Duration::from_millis(2);
/// Any more time between two looks was spent stopped, as by Ctrl-Z, and does not count.
const LONGEST_TICK: Duration = Duration::from_millis(100);
/// The limits on a run, and on a thread's time between two points, unless the user gives one.
const TIME_LIMIT: Duration = Duration::from_secs(5);
const BUSY_LIMIT: Duration = Duration::from_secs(2);
/// How long the scheduler is given to halt.
const HALTING: Duration = Duration::from_millis(500);

enum Followed {
    Run(Box<Run>),
    Mould(Process),
}

pub struct Runner<'a> {
    pub(super) starter: Starter<'a>,
    time_limit: Option<Duration>,
    pub(super) clocks: Clocks,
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
        // An orphan ends the search and is killed, so it must be certain to be the program's.
        if processes::inherited().is_empty() {
            processes::adopt_orphans()?;
        }
        let folder = Folder::create()?;
        let plan = PlanFile::create(folder.path(), clocks)?;
        plan.keep_to_one_cpu();
        Ok(Self {
            starter: Starter::new(launch, &folder, input)?,
            time_limit,
            clocks,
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

    pub(super) fn symbols(&mut self) -> &mut Symbols {
        &mut self.judge.symbols
    }

    pub(super) fn is_interrupted(&self) -> bool {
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
        self.run(true)
    }

    /// A run for a report, whose output the user sees.
    pub(super) fn replay(&mut self, schedule: &Schedule) -> Result<Run> {
        self.plan.write(schedule, Randomness::NONE, Plan::DETAILED);
        self.run(false)
    }

    fn run(&mut self, is_hidden: bool) -> Result<Run> {
        if self.is_interrupted {
            return Ok(Run::new(Fate::Interrupted, None));
        }
        let (mut child, run) = loop {
            let mut child = self.starter.start(&self.plan, is_hidden)?;
            match self.follow(&mut child) {
                Ok(Followed::Mould(process)) => {
                    self.folder.running.clear();
                    self.starter.mould = Some(Mould::new(child, process));
                }
                Ok(Followed::Run(run)) => break (child, Ok(*run)),
                Err(error) => break (child, Err(error)),
            }
        };
        child.end();
        let had_orphans = end_orphans(self.starter.mould.as_ref().map(Mould::pid));
        self.folder.collect(|_| {})?;
        self.starter.input.ensure_sound()?;
        Ok(match run? {
            run if had_orphans && !run.is_void() => {
                Run::new(Fate::Uncontrolled(SECOND_PROCESS.to_owned()), None)
            }
            run => run,
        })
    }

    fn follow(&mut self, child: &mut Child) -> Result<Followed> {
        let mut images = Images::new(child.pid.as_raw().cast_unsigned());
        let mut watchdog = Watchdog::default();
        let (mut elapsed, mut looked) = (Duration::ZERO, Instant::now());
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
            elapsed += LONGEST_TICK.min(std::mem::replace(&mut looked, Instant::now()).elapsed());
            let overdue = elapsed.checked_sub(self.time_limit.unwrap_or(TIME_LIMIT));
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
                State::Mould => return Ok(Followed::Mould(process)),
                State::Running if holds_others_up || is_unheeded && busy > busy_limit / 2 => {
                    break self.judge.spinning(process, busy_limit.as_secs_f64());
                }
                State::Running if !is_unheeded => watchdog.look(&process, &self.plan),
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
        let mut child = self.starter.start_gdb(&self.folder)?;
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
