//! What came of one run.

use std::collections::BTreeSet;
use std::process::ExitCode;

use nix::sys::signal::Signal;

use super::plan::Schedule;
use crate::exit;
use crate::findings::{Account, Category, Finding};
use crate::layout::Action;
use crate::recording::{Event, Process, Return};
use crate::report::listed;
use crate::supervise::Ending;

/// The loop of an endless run is made of the places of its last so many events.
const LOOP_EVENTS: usize = 1000;

pub struct Run {
    pub fate: Fate,
    /// The recording, unless the library was never loaded.
    pub process: Option<Process>,
    pub findings: Vec<Finding>,
    pub warnings: Vec<Finding>,
    pub accounts: Vec<Account>,
    pub suppressed: usize,
    pub step_limit: Option<u64>,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Fate {
    Ended(Ending),
    /// heddle ended it, because threads would have waited for ever.
    Stuck,
    /// Its threads were still going at the limit.
    Endless,
    /// They were waiting for the world outside at the limit, or one was computing alone.
    Overdue,
    /// Why the scheduler could not control it.
    Uncontrolled(String),
    Interrupted,
}

/// Equal for runs that fail in the same way.
#[derive(PartialEq, Eq)]
pub struct Symptom {
    fate: Fate,
    kinds: Vec<Category>,
    /// Of the crash or the exit, or of the loop.
    places: BTreeSet<u64>,
}

impl Run {
    pub fn new(fate: Fate, process: Option<Process>) -> Self {
        Self {
            fate,
            process,
            findings: Vec::new(),
            warnings: Vec::new(),
            accounts: Vec::new(),
            suppressed: 0,
            step_limit: None,
        }
    }

    pub fn has_passed(&self) -> bool {
        self.findings.is_empty() && self.has_ended_well()
    }

    /// Whether all that is wrong is an order of locks, which some other schedule may show to deadlock.
    pub fn is_only_inverted(&self) -> bool {
        let mut kinds = self.findings.iter().map(|it| it.kind);
        !self.has_passed() && self.has_ended_well() && kinds.all(|it| it == Category::Inversion)
    }

    /// A run that is stuck has a finding, unless that is suppressed.
    fn has_ended_well(&self) -> bool {
        matches!(self.fate, Fate::Ended(Ending::Status(0)) | Fate::Stuck)
    }

    /// Whether the run tells nothing about the program.
    pub fn is_void(&self) -> bool {
        matches!(self.fate, Fate::Uncontrolled(_) | Fate::Interrupted)
    }

    pub fn code(&self) -> ExitCode {
        match self.fate {
            Fate::Uncontrolled(_) => exit::FAILED.into(),
            Fate::Interrupted => Ending::Signal(Signal::SIGINT as u8).code(),
            _ if !self.findings.is_empty() => exit::FINDINGS.into(),
            Fate::Endless | Fate::Overdue => exit::TIMED_OUT.into(),
            Fate::Ended(ending) => ending.code(),
            Fate::Stuck => ExitCode::SUCCESS,
        }
    }

    pub fn in_words(&self) -> String {
        let mut kinds = Vec::from_iter(self.findings.iter().map(|it| it.kind.name()));
        kinds.dedup();
        let kinds = listed(kinds);
        let ending = match &self.fate {
            Fate::Uncontrolled(why) => return why.clone(),
            Fate::Interrupted => return "it was interrupted".to_owned(),
            Fate::Ended(ending) => format!("the program {ending}"),
            Fate::Stuck => "the program would never have ended".to_owned(),
            Fate::Endless => "the program goes round a loop, and does not end".to_owned(),
            Fate::Overdue => "the program had not ended at its time limit".to_owned(),
        };
        match kinds.is_empty() {
            true => ending,
            false => format!("{kinds}; {ending}"),
        }
    }

    pub fn schedule(&self) -> Schedule {
        Schedule {
            choices: self
                .process
                .as_ref()
                .map(Process::choices)
                .unwrap_or_default(),
            step_limit: self.step_limit,
        }
    }

    pub fn events(&self) -> Vec<Event> {
        self.process
            .as_ref()
            .map(Process::events)
            .unwrap_or_default()
    }

    pub fn steps(&self) -> u64 {
        self.process.as_ref().map_or(0, Process::steps)
    }

    pub fn symptom(&self) -> Symptom {
        let mut kinds = Vec::from_iter(self.findings.iter().map(|it| it.kind));
        kinds.retain(|&it| it != Category::Inversion || self.is_only_inverted());
        kinds.sort_by_key(|it| it.name());
        kinds.dedup();
        let events = self.events();
        let telling = match self.fate {
            Fate::Endless => loop_of(&events),
            Fate::Ended(_) if kinds.is_empty() => &events[events.len().saturating_sub(1)..],
            _ => &[],
        };
        let place = |event: &Event| {
            let frames = self.process.as_ref()?.stack(event.stack);
            // A crash in `abort` is told by who called it.
            let depth = if event.action == Action::Crash {
                usize::MAX
            } else {
                1
            };
            let address = |frame: &Return| match frame {
                Return::To(place) => place.address,
                Return::FromSignal => 0,
            };
            Some(
                frames
                    .iter()
                    .take(depth)
                    .map(address)
                    .fold(0, u64::wrapping_add),
            )
        };
        Symptom {
            fate: self.fate.clone(),
            kinds,
            places: telling.iter().filter_map(place).collect(),
        }
    }
}

/// The events that show what an endless run keeps doing.
pub fn loop_of(events: &[Event]) -> &[Event] {
    &events[events.len() - LOOP_EVENTS.min(events.len() / 2)..]
}
