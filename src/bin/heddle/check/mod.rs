//! `heddle check`: deadlocks, stalls, lock-order inversions and misuse.

mod checker;
mod deadlock;
mod finding;
mod misuse;
mod order;
mod stall;
mod suppress;
pub mod text;
mod waits;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

pub use self::checker::Checker;
use self::finding::Finding;
pub use self::suppress::Suppressions;
use crate::launch::Launch;
use crate::recording::Dropped;
use crate::report::Destination;
use crate::supervise::{Bypass, Ending, Mode};
use crate::{cli, exit};

/// Rises when a field of the JSON report is removed or changes its meaning.
pub const JSON_VERSION: u32 = 1;
const FINDINGS: u8 = 66;
const TIMED_OUT: u8 = 124;

#[derive(clap::Args)]
pub struct Args {
    /// Leave out the findings that match a line of FILE
    #[arg(long, value_name = "FILE")]
    pub suppressions: Option<PathBuf>,

    #[command(flatten)]
    pub report: cli::Report,

    #[command(flatten)]
    pub program: cli::Program,
}

/// What came of one run.
#[derive(Serialize)]
pub struct Verdict {
    ending: Ending,
    ended_by_heddle: bool,
    #[serde(skip)]
    pub timed_out: bool,
    pub interrupted: bool,
    /// The process images and threads that called the library.
    processes: u64,
    threads: u64,
    findings: Vec<Finding>,
    suppressed: u64,
    dropped: Vec<Dropped>,
    bypasses: Vec<Bypass>,
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    command: &'static str,
    #[serde(flatten)]
    verdict: &'a Verdict,
}

impl Verdict {
    pub fn code(&self) -> ExitCode {
        if !self.findings.is_empty() {
            FINDINGS.into()
        } else if !self.bypasses.is_empty() {
            exit::FAILED.into()
        } else if self.timed_out {
            TIMED_OUT.into()
        } else {
            self.ending.code()
        }
    }
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let suppressions = Suppressions::read(args.suppressions.as_deref())?;
    let launch = Launch::prepare(&args.program)?;
    let mut destination = Destination::open(&args.report)?;
    let verdict = Checker::new(&suppressions, None).run(&launch, Mode::Check)?;
    match args.report.format {
        cli::Format::Text => {
            let [body, tally, ending] =
                [text::body, text::tally, text::ending].map(|it| it(&verdict));
            destination.text(&format!("{body}heddle check: {tally}; {ending}\n"))?;
        }
        cli::Format::Json => destination.json(&Json {
            version: JSON_VERSION,
            command: "check",
            verdict: &verdict,
        })?,
    }
    Ok(verdict.code())
}
