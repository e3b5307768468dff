//! The command line, and the arguments that several subcommands share.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::{check, install, profile, shake};

/// The closing sections of the help and of the manual page: a heading, and terms with meanings.
pub const APPENDICES: [(&str, &[(&str, &str)]); 2] = [
    (
        "Environment",
        &[
            (
                "HEDDLE_VERBOSE=0|1",
                "1 says on standard error that heddle serves a process",
            ),
            (
                "HEDDLE_SPIN=on|off",
                "off makes waiters sleep at once, for use on a CPU quota",
            ),
            (
                "HEDDLE_PSHARED=glibc|native",
                "Whose process-shared conditions, rwlocks and barriers to create",
            ),
            (
                "XDG_CACHE_HOME",
                "Where to unpack the library if it is not installed",
            ),
        ],
    ),
    (
        "Exit status",
        &[
            ("2", "The command line is wrong"),
            ("66", "check or shake has findings"),
            (
                "125",
                "heddle failed, or cannot be preloaded into the program",
            ),
            ("126", "The program is not executable"),
            ("127", "The program was not found"),
            ("other", "The program's own status"),
        ],
    ),
];

/// Run Linux programs on heddle's POSIX thread synchronisation, and explain their locking
#[derive(Parser)]
#[command(name = "heddle", version, after_long_help = appendices())]
pub struct Cli {
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Subcommand)]
pub enum Action {
    /// Run a program on heddle
    ///
    /// The program replaces this process, so it keeps its streams, signals and exit status. Its
    /// children inherit the library.
    Run(Program),
    /// Run a program and report deadlocks, stalls, lock-order inversions and misuse
    Check(check::Args),
    /// Run a program and rank its locks by the time that threads waited for them
    Profile(profile::Args),
    /// Run a program many times with legal but unusual scheduling, until it fails
    Shake(shake::Args),
    /// Install the command, library, header, pkg-config file, manual and completions
    Install(install::Args),
}

/// The program to start. Flatten it last, so that its arguments end the command line.
#[derive(Args)]
pub struct Program {
    /// Say on standard error that heddle is serving each process
    #[arg(short, long)]
    pub verbose: bool,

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

/// Where a report goes, and in what form.
#[derive(Args)]
pub struct Report {
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,

    /// Write the report to FILE instead of standard error
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

fn appendices() -> String {
    let heading = *clap::builder::Styles::default().get_header();
    let sections = APPENDICES.map(|(title, terms)| {
        let width = terms.iter().map(|(term, _)| term.len()).max().unwrap_or(0);
        let lines: String = (terms.iter())
            .map(|(term, meaning)| format!("\n  {term:width$}  {meaning}"))
            .collect();
        format!("{heading}{title}:{heading:#}{lines}")
    });
    sections.join("\n\n")
}
