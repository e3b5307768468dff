//! A run as a reader is told it: the steps that matter, in words, each in its thread's column.

mod select;
mod words;

use serde::Serialize;

use self::select::Selection;
pub use self::words::{Teller, thread_name};
use super::run::{Fate, Run};
use crate::layout::{Action, Phase};
use crate::recording::Event;
use crate::report::{Sources, counted};
use crate::symbols::{Frame, Object, Symbols, file_name};

#[derive(Serialize)]
pub struct Story {
    /// Those that have a step here.
    pub threads: Vec<Thread>,
    pub steps: Vec<Step>,
    /// Of the whole run.
    pub length: u32,
    pub forced_switches: usize,
    /// The first of the steps that an endless run goes on repeating.
    pub loop_start: Option<u32>,
}

#[derive(Serialize)]
pub struct Thread {
    pub number: u32,
    /// Where it started.
    pub function: Option<String>,
}

#[derive(Serialize)]
pub struct Step {
    /// From 1. Those that are left out have numbers too.
    pub number: u32,
    pub thread: u32,
    pub action: String,
    pub phase: String,
    pub message: String,
    pub weight: Weight,
    pub object: Option<Object>,
    pub site: Option<Frame>,
    pub source: Option<String>,
    /// How many steps of some weight were left out before it.
    pub omitted: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Weight {
    Ordinary,
    /// The scheduler did something unusual.
    Turn,
    /// It is the failure, or a wait that never ends.
    Fault,
}

impl Story {
    pub fn of(run: &Run, symbols: &mut Symbols) -> Option<Self> {
        let (process, events) = (run.process.as_ref()?, run.events());
        let mut teller = Teller::new(process, &events, symbols);
        if let Fate::Ended(ending) = run.fate {
            teller.ending = Some(ending);
        }
        let Selection { rows, loop_start } = select::select(run, &events, &mut teller);
        let mut sources = Sources::default();
        let mut step = |(event, weight, omitted): (Event, Weight, u32)| {
            let site = teller.site(&event);
            let source = site.as_ref().and_then(|it| sources.line(it));
            Step {
                number: event.serial,
                thread: event.thread,
                action: name_of(event.action),
                phase: name_of(event.phase),
                message: teller.message(&event),
                weight,
                object: teller.object(&event),
                source: source.map(|it| it.trim().replace('\t', " ")),
                site,
                omitted,
            }
        };
        let steps = Vec::from_iter(rows.into_iter().map(&mut step));
        let mut numbers = Vec::from_iter(steps.iter().map(|it| it.thread));
        numbers.sort_unstable();
        numbers.dedup();
        let thread = |number| Thread {
            number,
            function: teller.function_of(number),
        };
        Some(Self {
            threads: numbers.into_iter().map(thread).collect(),
            steps,
            length: events.last()?.serial,
            forced_switches: process.choices().iter().filter(|it| it.is_forced).count(),
            loop_start,
        })
    }

    pub fn has_early_timeout(&self) -> bool {
        let timeout = name_of(Phase::TimedOut);
        (self.steps.iter()).any(|it| it.weight == Weight::Turn && it.phase == timeout)
    }

    pub fn caption(&self) -> String {
        let forced = counted(
            self.forced_switches as u64,
            "forced switch",
            "forced switches",
        );
        match self.loop_start {
            Some(_) => format!("The schedule, with {forced}"),
            None => format!("The schedule, with {forced} in {} steps", self.length),
        }
    }

    /// Each step, and what is to be said before it.
    pub fn with_remarks(&self) -> impl Iterator<Item = (&Step, Vec<String>)> {
        let mut loop_start = self.loop_start;
        self.steps.iter().map(move |step| {
            let omission = (step.omitted > 0)
                .then(|| counted(step.omitted.into(), "step", "steps") + " left out");
            let begins_loop = loop_start.take_if(|it| *it <= step.number);
            let repetition =
                begins_loop.map(|_| "from here on, the run only repeats these steps".to_owned());
            (step, omission.into_iter().chain(repetition).collect())
        })
    }
}

impl Step {
    /// The file's name and the line, or what is known of the site.
    pub fn place(&self) -> String {
        match &self.site {
            Some(Frame {
                file: Some(file),
                line: Some(line),
                ..
            }) => format!("{}:{line}", file_name(file.as_ref())),
            site => site.iter().map(ToString::to_string).collect(),
        }
    }
}

/// As reports and saved schedules spell an [`Action`], a [`Phase`] or a `How`.
pub fn name_of(term: impl std::fmt::Debug) -> String {
    let mut name = String::new();
    for letter in format!("{term:?}").chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}

fn is_pause(event: &Event) -> bool {
    matches!(event.phase, Phase::Preempted | Phase::GaveWay)
}

fn is_ending(event: &Event) -> bool {
    matches!(event.action, Action::Exit | Action::Crash) && event.phase == Phase::Done
}
