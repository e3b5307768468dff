//! What came of one checked run.

use std::process::ExitCode;

use serde::Serialize;

use crate::exit;
use crate::findings::{Account, Finding, text};
use crate::recording::Dropped;
use crate::report::{ERROR, GOOD, STRONG, WARNING, counted};
use crate::supervise::{Bypass, Ending};

/// Rises when a field of the JSON report is removed or changes its meaning.
pub const JSON_VERSION: u32 = 1;

const NO_THREAD: &str = "no thread was seen to use a lock";

#[derive(Serialize)]
pub struct Verdict {
    pub ending: Ending,
    pub ended_by_heddle: bool,
    pub timed_out: bool,
    pub interrupted: bool,
    /// It was cut short, and may have been stuck.
    #[serde(skip)]
    pub may_have_hung: bool,
    /// The process images and threads that called the library.
    pub processes: u64,
    pub threads: u64,
    pub findings: Vec<Finding>,
    pub warnings: Vec<Finding>,
    pub accounts: Vec<Account>,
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

    /// Whatever makes the findings incomplete. They themselves were shown as they were found.
    pub fn caveats(&self) -> String {
        let mut text = text::hint(self.findings.iter().chain(&self.warnings), &self.accounts);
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
        } else if self.may_have_hung {
            format!(
                "{WARNING}the run was cut short, and may have been stuck{WARNING:#}: no fault was proved"
            )
        } else {
            format!("{GOOD}no findings{GOOD:#}")
        };
        if self.suppressed > 0 {
            text += &format!(" ({} suppressed)", self.suppressed);
        }
        match self.scope() {
            // Only threads that called the library are counted, and the report has shown others.
            _ if self.may_have_hung => text,
            None if !self.findings.is_empty() => text,
            None => format!("{text}; {NO_THREAD}"),
            Some(scope) => format!("{text} in {scope}"),
        }
    }

    /// How much of the program was checked.
    pub fn coverage(&self) -> String {
        let seen = (self.scope()).map_or(NO_THREAD.to_owned(), |it| format!("checked {it}"));
        match self.suppressed {
            0 => seen,
            hidden => format!(
                "{seen}; {} suppressed",
                counted(hidden, "finding", "findings")
            ),
        }
    }

    fn scope(&self) -> Option<String> {
        let threads = counted(self.threads, "thread", "threads");
        let processes = counted(self.processes, "process", "processes");
        (self.threads > 0).then(|| format!("{threads} of {processes}"))
    }

    pub fn ending(&self) -> String {
        if self.timed_out {
            "heddle ended the program at its time limit".to_owned()
        } else if self.ended_by_heddle {
            "heddle ended the program".to_owned()
        } else {
            format!("the program {}", self.ending)
        }
    }
}
