//! The `heddle` command: runs programs on the library, reports on them, and installs it.
//!
//! Each group of modules below uses only itself and those after it.

// The command line.
mod cli;
mod commands;

// Conclusions, and their wording.
mod analysis;
mod check;
mod explore;
mod findings;
mod inspect;
mod profile;

// Running a program, and reading what it records and what shows from outside.
mod launch;
mod library;
mod outside;
mod processes;
mod recording;
mod report;
mod supervise;
mod symbols;

mod arch;
mod exit;
mod files;
#[path = "../../layout/mod.rs"]
mod layout;
mod mount;

use std::process::ExitCode;

fn main() -> ExitCode {
    cli::run().unwrap_or_else(|error| {
        report::say(format_args!("{error:#}"));
        exit::code_for(&error)
    })
}
