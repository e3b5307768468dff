//! The `heddle` command: runs programs on the library, reports on them, and installs it.

mod check;
mod cli;
mod exit;
mod files;
mod install;
mod launch;
mod library;
mod mount;
mod profile;
mod recording;
mod report;
mod shake;
mod supervise;
mod symbols;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Action, Cli};
use crate::launch::Launch;

fn main() -> ExitCode {
    let outcome = match Cli::parse().action {
        Action::Run(program) => Launch::prepare(&program).and_then(|launch| Err(launch.exec())),
        Action::Check(args) => check::run(&args),
        Action::Profile(args) => profile::run(&args),
        Action::Shake(args) => shake::run(&args),
        Action::Install(args) => install::run(&args),
    };
    outcome.unwrap_or_else(|error| {
        say(format_args!("{error:#}"));
        exit::code_for(&error)
    })
}

/// Writes one line to standard error. Unlike `eprintln!`, it survives a broken stream.
fn say(message: impl std::fmt::Display) {
    let _ = io::stderr().write_all(format!("heddle: {message}\n").as_bytes());
}
