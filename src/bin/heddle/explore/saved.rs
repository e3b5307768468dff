//! The file that `--save` writes and `--replay` reads.
//!
//! Beside the schedule it has the run's first steps, against which a replay is compared. Objects are
//! numbered in order of first use and sites are told by their function, so a schedule outlives a
//! rebuild that only moves things.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::plan::{Clocks, Schedule};
use super::run::{Fate, Run};
use super::story::{Teller, name_of, thread_name};
use crate::layout::{CHOICES, How};
use crate::recording::{self, Process};
use crate::supervise::Ending;
use crate::symbols::Symbols;

const FORMAT: &str = "heddle schedule";
/// Rises when the file changes its form, or the scheduler what it does with one.
const VERSION: u32 = 1;
const MOST_STEPS: usize = 4096;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Saved {
    format: String,
    version: u32,
    pub clocks: Clocks,
    step_limit: Option<u64>,
    choices: Vec<Choice>,
    length: u32,
    steps: Vec<Step>,
    end: End,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct End {
    fate: String,
    findings: BTreeSet<String>,
    /// For people only.
    message: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Choice {
    thread: u32,
    decision: u32,
    how: String,
    target: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Step {
    number: u32,
    thread: u32,
    action: String,
    phase: String,
    object: Option<usize>,
    function: Option<String>,
    /// For people only.
    message: String,
}

#[derive(Serialize)]
pub struct Divergence {
    pub step: u32,
    pub expected: String,
    pub found: String,
}

impl Saved {
    pub fn new(
        schedule: &Schedule,
        clocks: Clocks,
        end: End,
        process: &Process,
        symbols: &mut Symbols,
    ) -> Self {
        let choice = |it: &recording::Choice| Choice {
            thread: it.thread,
            decision: it.decision,
            how: name_of(it.how),
            target: it.target,
        };
        let (steps, length) = steps_of(process, symbols);
        Self {
            format: FORMAT.to_owned(),
            version: VERSION,
            end,
            clocks,
            step_limit: schedule.step_limit,
            choices: schedule.choices.iter().map(choice).collect(),
            length,
            steps,
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *out, self)?;
        writeln!(out)
    }

    pub fn read(path: &Path) -> Result<(Self, Schedule)> {
        let read = || -> Result<_> {
            let saved = Self::parse(&fs::read(path)?)?;
            let schedule = saved.schedule()?;
            Ok((saved, schedule))
        };
        read().with_context(|| format!("cannot replay {path:?}"))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        const NONE: &str = "it is not a schedule that `heddle explore --save` wrote";
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let json: serde_json::Value = serde_json::from_slice(bytes).context(NONE)?;
        ensure!(json["format"] == FORMAT, NONE);
        let version = &json["version"];
        ensure!(
            *version == VERSION,
            "it has version {version}, and this release of heddle reads version {VERSION}"
        );
        serde_json::from_slice(bytes).context("it is damaged")
    }

    fn schedule(&self) -> Result<Schedule> {
        ensure!(
            self.choices.len() <= CHOICES,
            "it has more than {CHOICES} choices"
        );
        ensure!(self.step_limit != Some(0), "its step limit is 0");
        let mut latest = HashMap::new();
        let mut choices = Vec::new();
        for choice in &self.choices {
            let Some(&how) = How::ALL.iter().find(|it| name_of(it) == choice.how) else {
                bail!("it has an unknown kind of choice, {:?}", choice.how);
            };
            let earlier = latest.insert(choice.thread, choice.decision).unwrap_or(0);
            ensure!(
                earlier < choice.decision,
                "the choices of thread {} are out of order",
                choice.thread
            );
            choices.push(recording::Choice {
                thread: choice.thread,
                decision: choice.decision,
                how,
                target: choice.target,
                is_forced: false,
            });
        }
        Ok(Schedule {
            choices,
            step_limit: self.step_limit,
        })
    }

    /// Where `process` left the saved run. One that has no `end` may have been cut short.
    pub fn divergence(
        &self,
        process: &Process,
        end: Option<&End>,
        symbols: &mut Symbols,
    ) -> Option<Divergence> {
        let (steps, length) = steps_of(process, symbols);
        let mut pairs = self.steps.iter().zip(&steps);
        if let Some((saved, found)) = pairs.find(|(saved, found)| !saved.is_like(found)) {
            return Some(Divergence {
                step: saved.number.min(found.number),
                expected: saved.message.clone(),
                found: found.message.clone(),
            });
        }
        let (end, common) = (end?, self.steps.len().min(steps.len()));
        let rest = |steps: &[Step], length, end: &End| match steps.get(common) {
            Some(step) => step.message.clone(),
            None => format!("after {length} steps, {}", end.message),
        };
        let is_alike = (&end.fate, &end.findings) == (&self.end.fate, &self.end.findings);
        (length != self.length || !is_alike).then(|| Divergence {
            step: length.min(self.length) + 1,
            expected: rest(&self.steps, self.length, &self.end),
            found: rest(&steps, length, end),
        })
    }
}

impl End {
    pub fn of(run: &Run) -> Self {
        Self {
            fate: match run.fate {
                Fate::Ended(Ending::Status(status)) => format!("status {status}"),
                Fate::Ended(Ending::Signal(signal)) => format!("signal {signal}"),
                Fate::Stuck => "stuck".to_owned(),
                Fate::Endless => "endless".to_owned(),
                Fate::Overdue | Fate::Uncontrolled(_) | Fate::Interrupted => "cut short".to_owned(),
            },
            findings: run
                .findings
                .iter()
                .map(|it| it.kind.name().to_owned())
                .collect(),
            message: run.in_words(),
        }
    }
}

impl Step {
    fn is_like(&self, other: &Self) -> bool {
        // A program may have been stripped since, or built with -g.
        let functions = self.function.as_ref().zip(other.function.as_ref());
        (self.number, self.thread, self.object) == (other.number, other.thread, other.object)
            && (&self.action, &self.phase) == (&other.action, &other.phase)
            && functions.is_none_or(|(one, other)| one == other)
    }
}

/// Also returns how many there were in all.
fn steps_of(process: &Process, symbols: &mut Symbols) -> (Vec<Step>, u32) {
    let events = process.events();
    let mut teller = Teller::new(process, &events, symbols);
    let mut objects = HashMap::new();
    let step = |event: &recording::Event| {
        let (site, next) = (teller.site(event), objects.len());
        let place = site
            .as_ref()
            .map(|it| format!(", in {it}"))
            .unwrap_or_default();
        Step {
            number: event.serial,
            thread: event.thread,
            action: name_of(event.action),
            phase: name_of(event.phase),
            // Where the allocator puts things changes with the size of the output's buffer.
            object: (event.kind()).map(|_| *objects.entry(event.address).or_insert(next)),
            function: site.and_then(|it| it.function),
            message: format!(
                "{} {}{place}",
                thread_name(event.thread),
                teller.message(event)
            ),
        }
    };
    let steps = events.iter().take(MOST_STEPS).map(step).collect();
    (steps, events.last().map_or(0, |it| it.serial))
}
