//! What the text and JSON reports of every subcommand share: their stream, colours and excerpts.

mod excerpt;

use std::fs::File;
use std::io::{self, Write};

use anstream::AutoStream;
use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result};
use serde::Serialize;

pub use self::excerpt::Sources;
use crate::cli;

pub const ERROR: Style = AnsiColor::BrightRed.on_default().bold();
pub const WARNING: Style = AnsiColor::BrightYellow.on_default().bold();
pub const GOOD: Style = AnsiColor::BrightGreen.on_default().bold();
pub const MARGIN: Style = AnsiColor::BrightBlue.on_default().bold();
pub const STRONG: Style = Style::new().bold();

/// Standard error or the file asked for. Styles reach it only if it is a terminal.
pub struct Destination {
    stream: Box<dyn Write>,
    name: String,
}

impl Destination {
    /// Call this before the program runs, so that a bad path does not cost a run.
    pub fn open(report: &cli::Report) -> Result<Self> {
        let Some(path) = &report.output else {
            return Ok(Self {
                stream: Box::new(AutoStream::auto(io::stderr())),
                name: "standard error".to_owned(),
            });
        };
        let file = File::create(path).with_context(|| format!("cannot write {path:?}"))?;
        Ok(Self {
            stream: Box::new(AutoStream::auto(file)),
            name: format!("{path:?}"),
        })
    }

    pub fn text(&mut self, text: &str) -> Result<()> {
        let written = self.stream.write_all(text.as_bytes());
        written.with_context(|| format!("cannot write the report to {}", self.name))
    }

    pub fn json(&mut self, report: &impl Serialize) -> Result<()> {
        self.text(&(serde_json::to_string_pretty(report)? + "\n"))
    }
}

/// Makes text from the program harmless on a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// "1 thread", "2 threads".
pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
