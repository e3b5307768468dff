//! The command line.

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::install::Appendix;
use crate::commands::{check, explore, inspect, install, profile, run, shake};

/// The closing sections of the help and of the manual page.
const APPENDICES: [Appendix; 2] = [
    (
        "Environment",
        &[
            (
                "HEDDLE_VERBOSE=0|1",
                "1 says on standard error that heddle serves a process",
            ),
            (
                "HEDDLE_SERVE=FAMILY,...|none",
                "Serve only these of mutex, cond, rwlock, barrier, spin, once, sem and cancel",
            ),
            (
                "HEDDLE_SPIN=on|off",
                "off makes waiters sleep at once, and never poll or yield",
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
            (
                "66",
                "check, shake or explore has findings, or inspect has found a deadlock",
            ),
            ("124", "The time limit of a run passed, with no finding"),
            (
                "125",
                "heddle failed, or cannot be preloaded into the program, read it or control it",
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
struct Cli {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Run a program on heddle
    ///
    /// The program replaces this process, so it keeps its streams, signals and exit status. Its
    /// children inherit the library.
    Run(run::Args),
    /// Run a program and report deadlocks, stalls, lock-order inversions and misuse
    Check(check::Args),
    /// Say what every thread of a running process is doing, and report deadlocks
    ///
    /// The process need not run on heddle. It is neither stopped nor changed.
    Inspect(inspect::Args),
    /// Run a program and rank its locks by the time that threads waited for them
    Profile(profile::Args),
    /// Run a program many times with legal but unusual scheduling, until it fails
    Shake(shake::Args),
    /// Run a program's threads one at a time, in many orders, and show an order that fails
    ///
    /// Threads are switched at calls of the library. In a program built with -fsanitize=thread they
    /// are switched at memory accesses too.
    Explore(explore::Args),
    /// Install the command, library, header, pkg-config file, manual and completions
    Install(install::Args),
}

/// Reads the command line, and does what it says.
pub fn run() -> Result<ExitCode> {
    match Cli::parse().action {
        Action::Run(args) => run::run(&args),
        Action::Check(args) => check::run(&args),
        Action::Inspect(args) => inspect::run(&args),
        Action::Profile(args) => profile::run(&args),
        Action::Shake(args) => shake::run(&args),
        Action::Explore(args) => explore::run(&args),
        Action::Install(args) => install::run(&args, Cli::command(), &APPENDICES),
    }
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
