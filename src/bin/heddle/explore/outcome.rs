//! What an exploration or a replay has to report.

use std::process::ExitCode;

use serde::Serialize;

use super::run::{Fate, Run};
use super::saved::Divergence;
use super::story::Story;
use crate::exit;
use crate::findings::{Account, Finding};
use crate::recording::{Dropped, Process};
use crate::supervise::Ending;
use crate::symbols::Symbols;

/// Rises when a field of the JSON report is removed or changes its meaning.
const JSON_VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Outcome {
    version: u32,
    command: &'static str,
    pub result: Conclusion,
    /// How the run ended, or why it could not be controlled.
    pub message: String,
    #[serde(flatten)]
    pub method: Method,
    pub runs: u32,
    /// The number of the run that the rest is about.
    pub run: u32,
    /// Whether no schedule is left to try.
    pub exhausted: bool,
    /// Whether memory accesses were points.
    pub instrumented: bool,
    pub ending: Option<Ending>,
    pub findings: Vec<Finding>,
    pub warnings: Vec<Finding>,
    pub accounts: Vec<Account>,
    pub suppressed: usize,
    pub dropped: Vec<Dropped>,
    pub schedule: Option<Story>,
    /// For a failure, whether it came again under its own schedule.
    pub repeats: Option<bool>,
    /// The end of what the program wrote, if that was not shown.
    pub output: Option<String>,
    pub divergence: Option<Divergence>,
    /// A command line that repeats the failure.
    pub replay: Option<String>,
    /// Whether that must be given the same standard input, and whether it reads a saved schedule.
    #[serde(skip)]
    pub needs_input: bool,
    #[serde(skip)]
    pub is_saved: bool,
    #[serde(skip)]
    code: ExitCode,
}

#[derive(Clone, Copy, Serialize)]
#[serde(tag = "method", rename_all = "snake_case")]
pub enum Method {
    Random { seed: u64 },
    Exhaustive { preemptions: u32 },
    Replay,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Conclusion {
    Passed,
    Failed,
    TimedOut,
    Uncontrolled,
    Diverged,
    Interrupted,
}

impl Outcome {
    pub fn new(method: Method, run: Run, symbols: &mut Symbols) -> Self {
        let result = match run.fate {
            Fate::Uncontrolled(_) => Conclusion::Uncontrolled,
            Fate::Interrupted => Conclusion::Interrupted,
            _ if run.has_passed() => Conclusion::Passed,
            Fate::Endless | Fate::Overdue if run.findings.is_empty() => Conclusion::TimedOut,
            _ => Conclusion::Failed,
        };
        let has_failed = matches!(result, Conclusion::Failed | Conclusion::TimedOut);
        Self {
            version: JSON_VERSION,
            command: "explore",
            result,
            message: run.in_words(),
            method,
            runs: 1,
            run: 1,
            exhausted: false,
            instrumented: run.process.as_ref().is_some_and(Process::is_instrumented),
            ending: match run.fate {
                Fate::Ended(ending) => Some(ending),
                _ => None,
            },
            dropped: run
                .process
                .as_ref()
                .map(Process::dropped)
                .unwrap_or_default(),
            schedule: has_failed.then(|| Story::of(&run, symbols)).flatten(),
            repeats: None,
            output: None,
            divergence: None,
            replay: None,
            needs_input: false,
            is_saved: false,
            code: run.code(),
            suppressed: run.suppressed,
            findings: run.findings,
            warnings: run.warnings,
            accounts: run.accounts,
        }
    }

    pub fn diverge(&mut self, divergence: Divergence) {
        self.result = Conclusion::Diverged;
        self.divergence = Some(divergence);
        self.schedule = None;
        self.code = exit::FAILED.into();
    }

    pub fn code(&self) -> ExitCode {
        self.code
    }
}
