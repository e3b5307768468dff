//! The flags that several subcommands share.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum, ValueHint};

use crate::launch::Launch;
use crate::library::Build;
use crate::report::{Destination, Output, Spared};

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
        let reserve = |path| Output::reserve(path, "--output", spared);
        let file = self.output.as_deref().map(reserve).transpose()?;
        Ok(Destination::new(file, anstream::stderr()))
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

    #[command(flatten)]
    pub report: Report,

    #[command(flatten)]
    pub program: Program,
}

impl Checking {
    pub fn open_report(&self, launch: &Launch) -> Result<Destination> {
        let mut spared = launch.files();
        if let Some(file) = &self.suppressions {
            spared.add_input(file, "the suppression file");
        }
        self.report.open(&mut spared)
    }
}
