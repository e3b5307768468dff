//! What came of one checked run.

use std::process::ExitCode;

use serde::Serialize;

use crate::exit;
use crate::findings::{Finding, text};
use crate::recording::Dropped;
use crate::report::{ERROR, GOOD, STRONG, WARNING, counted};
use crate::supervise::{Bypass, Ending};

/// Rises when a field of the JSON report is removed or changes its meaning.
pub const JSON_VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Verdict {
    pub ending: Ending,
    pub ended_by_heddle: bool,
    #[serde(skip)]
    pub timed_out: bool,
    pub interrupted: bool,
    /// The process images and threads that called the library.
    pub processes: u64,
    pub threads: u64,
    pub findings: Vec<Finding>,
    pub suppressed: u64,
    pub dropped: Vec<Dropped>,
    pub bypasses: Vec<Bypass>,
}

impl Verdict {
    pub fn code(&self) -> ExitCode {
        if !self.findings.is_empty() {
            exit::FINDINGS.into()
        } else if !self.bypasses.is_empty() {
            exit::FAILED.into()
        } else if self.timed_out {
            exit::TIMED_OUT.into()
        } else {
            self.ending.code()
        }
    }

    /// The findings, and whatever makes them incomplete.
    pub fn body(&self) -> String {
        // The program may have stopped in the middle of a line.
        let mut text = String::from(if self.ended_by_heddle { "\n" } else { "" });
        text.extend(self.findings.iter().map(text::error));
        for dropped in &self.dropped {
            text += &format!("{WARNING}warning{WARNING:#}: {dropped}\n");
        }
        for bypass in &self.bypasses {
            text += &format!("{ERROR}error{ERROR:#}{STRONG}: {bypass}{STRONG:#}\n");
        }
        for note in Bypass::notes(&self.bypasses) {
            text += &text::aside(1, &format!("note: {note}"));
        }
        text
    }

    /// What was found, and where it was looked for.
    pub fn tally(&self) -> String {
        let findings = counted(self.findings.len() as u64, "finding", "findings");
        let mut text = if !self.findings.is_empty() {
            format!("{ERROR}{findings}{ERROR:#}")
        } else if !self.bypasses.is_empty() {
            format!("{ERROR}the check is incomplete{ERROR:#}")
        } else {
            format!("{GOOD}no findings{GOOD:#}")
        };
        if self.suppressed > 0 {
            text += &format!(" ({} suppressed)", self.suppressed);
        }
        text + &match self.threads {
            0 => "; no thread was seen to use a lock".to_owned(),
            threads => format!(
                " in {} of {}",
                counted(threads, "thread", "threads"),
                counted(self.processes, "process", "processes")
            ),
        }
    }

    pub fn ending(&self) -> String {
        if self.ended_by_heddle {
            "heddle ended the program".to_owned()
        } else {
            format!("the program {}", self.ending)
        }
    }
}
