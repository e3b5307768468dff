//! The flags that several subcommands share.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum, ValueHint};

use crate::check::{Bulletin, Checker};
use crate::findings::Suppressions;
use crate::launch::Launch;
use crate::library::Build;
use crate::report::{Destination, Spared, quoted};

/// The program to start. Flatten it last, so that its arguments end the command line.
#[derive(Args)]
pub struct Program {
    /// Say on standard error that heddle is serving each process, and what it leaves to others
    #[arg(short, long)]
    verbose: bool,

    /// The program, found as a shell would find it, and its arguments
    #[arg(
        value_names = ["PROGRAM", "ARGS"],
        value_hint = ValueHint::CommandWithArguments,
        num_args = 1..,
        required = true,
        trailing_var_arg = true
    )]
    pub command: Vec<OsString>,
}

impl Program {
    pub fn prepare(&self, build: &Build) -> Result<Launch<'_>> {
        Launch::prepare(&self.command, build, self.verbose)
    }

    pub fn as_typed(&self) -> String {
        let words = self
            .command
            .iter()
            .map(|word| quoted(&word.to_string_lossy()));
        Vec::from_iter(words).join(" ")
    }
}

/// Where a report goes, and in what form.
#[derive(Args)]
pub struct Report {
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,

    /// Write the report to FILE instead of standard error
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Report {
    pub fn open(&self, spared: &mut Spared) -> Result<Destination> {
        Destination::open(self.output.as_deref(), spared, anstream::stderr())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// What is to be checked, and how the findings are to be reported.
#[derive(Args)]
pub struct Checking {
    /// Leave out the findings that match a line of FILE
    #[arg(long, value_name = "FILE")]
    pub suppressions: Option<PathBuf>,

    /// End a run that lasts longer than this, and say what its threads were doing
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,

    #[command(flatten)]
    pub report: Report,

    #[command(flatten)]
    pub program: Program,
}

impl Checking {
    /// The files that no output may replace.
    pub fn inputs(&self, launch: &Launch) -> Spared {
        let mut spared = launch.files();
        if let Some(file) = &self.suppressions {
            spared.add_input(file, "the suppression file");
        }
        spared
    }

    pub fn open_report(&self, launch: &Launch) -> Result<Destination> {
        self.report.open(&mut self.inputs(launch))
    }

    /// The end of a command line that checks the program in the same way.
    pub fn as_typed(&self) -> String {
        let mut words = String::new();
        if let Some(limit) = self.timeout {
            words += &format!(" --timeout {}", limit.as_secs_f64());
        }
        if let Some(file) = &self.suppressions {
            words += &format!(" --suppressions={}", quoted(&file.to_string_lossy()));
        }
        format!("{words} -- {}", self.program.as_typed())
    }

    pub fn checker<'a>(
        &self,
        suppressions: &'a Suppressions,
        report: &'a mut Destination,
    ) -> Checker<'a> {
        let bulletin = Bulletin::new(report, self.report.format == Format::Text);
        Checker::new(suppressions, self.timeout, bulletin)
    }
}

pub fn random_seed() -> u64 {
    /// Seeds stay below this, to be easy to read and type.
    const SEEDS: u64 = 1_000_000;
    RandomState::new().hash_one(0) % SEEDS
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a positive number of seconds")
}
