//! Applies the checks of `heddle check` to a scheduled run.

use std::collections::HashSet;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::run::{Fate, Run};
use super::watchdog;
use crate::analysis::account;
use crate::analysis::halted::{Halted, Hope};
use crate::check::{Deadlocked, mistakes_of};
use crate::findings::Suppressions;
use crate::layout::{Action, State, THREADS};
use crate::processes::signal_name;
use crate::recording::Process;
use crate::report::listed;
use crate::supervise::Ending;
use crate::symbols::Symbols;

pub const SECOND_PROCESS: &str = "it starts a second process";

pub struct Judge<'a> {
    pub suppressions: &'a Suppressions,
    pub symbols: Symbols,
}

impl Judge<'_> {
    pub fn ended(&mut self, process: Process, ending: Ending) -> Run {
        let has_seen_end = || {
            let events = process.events();
            events.iter().any(|it| it.action == Action::Exit)
                || events.last().is_some_and(|it| it.action == Action::End)
        };
        let fate = match refusal(&process) {
            Some(why) => Fate::Uncontrolled(why),
            None if process.ran_destructors()
                || matches!(ending, Ending::Signal(_))
                || has_seen_end() =>
            {
                Fate::Ended(ending)
            }
            None => Fate::Uncontrolled(
                "it ended out of heddle's sight, as when it executes a program that does not load heddle".to_owned(),
            ),
        };
        self.complete(Run::new(fate, Some(process)), &Deadlocked::new())
    }

    /// For a process that is still there, and whose threads stand still.
    pub fn halted(&mut self, process: Process) -> Run {
        if let Some(why) = refusal(&process) {
            return Run::new(Fate::Uncontrolled(why), Some(process));
        }
        let (halted, state) = (
            Halted::look_at(&process, &mut self.symbols),
            process.state(),
        );
        let mut run = Run::new(Fate::Stuck, Some(process));
        let mut deadlocked = Deadlocked::new();
        for found in halted.deadlocks(&mut self.symbols) {
            deadlocked.insert((found.finding.pid, found.addresses));
            run.findings.push(found.finding);
        }
        match state {
            _ if !run.findings.is_empty() => {}
            State::Endless => run.fate = Fate::Endless,
            State::Stalled => match halted.stall(&mut self.symbols) {
                (stall, None) => run.findings.push(stall),
                (stall, Some(hope)) => {
                    run.fate = Fate::Uncontrolled(in_words(hope));
                    run.warnings.push(stall);
                }
            },
            _ => {
                run.fate = Fate::Overdue;
                run.accounts = account::of(halted.snapshots(), &mut self.symbols);
            }
        }
        if matches!(state, State::Endless) {
            run.step_limit = Some(run.steps());
        }
        self.complete(run, &deadlocked)
    }

    /// For a process with a thread that will not come to a point.
    pub fn spinning(&mut self, process: Process, seconds: f64) -> Run {
        let busy = watchdog::busy_thread(&process);
        // A thread that runs shows no stack until it is stopped.
        let _ = kill(Pid::from_raw(process.pid.cast_signed()), Signal::SIGSTOP);
        let halted = Halted::look_at(&process, &mut self.symbols);
        let accounts = account::of(halted.snapshots(), &mut self.symbols);
        let mut threads = accounts.iter().flat_map(|it| &it.threads);
        let busy = threads.find(|it| Some(it.thread.id) == busy);
        let (who, place) = busy.map_or(("a thread".to_owned(), String::new()), |it| {
            let place = it.site.iter().map(|site| format!(" in {site}"));
            (it.thread.to_string(), place.collect())
        });
        let why = format!(
            "{who} ran for {seconds} s{place} without a point at which to switch. If it spins on a \
             variable, build with -fsanitize=thread; if it computes, give a longer --timeout"
        );
        Run::new(Fate::Uncontrolled(why), Some(process))
    }

    fn complete(&mut self, mut run: Run, deadlocked: &Deadlocked) -> Run {
        if let Some(process) = run.process.as_ref().filter(|_| !run.is_void()) {
            // A misuse is often the cause of a hang, so it comes first.
            (run.findings).splice(..0, mistakes_of(process, deadlocked, &mut self.symbols));
        }
        let mut seen = HashSet::new();
        run.findings.retain(|it| seen.insert(it.fingerprint()));
        run.findings.retain(|it| !self.suppressions.hide(it));
        run.suppressed = seen.len() - run.findings.len();
        run
    }
}

fn refusal(process: &Process) -> Option<String> {
    Some(match process.state() {
        State::SecondProcess => SECOND_PROCESS.to_owned(),
        State::StrangeThread => {
            "it has a thread that heddle did not start, such as one of glibc's own".to_owned()
        }
        State::KernelTimer => "it sets a timer of the kernel's, which keeps real time".to_owned(),
        State::TooManyThreads => format!("it has more than {THREADS} threads at once"),
        _ if process.was_bypassed() => "another copy of heddle takes its calls".to_owned(),
        State::Unstarted => match process.stepped_aside() {
            Some(what) => format!("heddle {what}"),
            None => "it ended before heddle had started in it".to_owned(),
        },
        _ => return None,
    })
}

fn in_words(hope: Hope) -> String {
    match hope {
        Hope::SharedObject => {
            "its threads wait for an object that other processes share".to_owned()
        }
        Hope::Signals(signals) => format!(
            "its threads wait for what only its handler of {} could bring",
            listed(signals.into_iter().map(signal_name))
        ),
    }
}
