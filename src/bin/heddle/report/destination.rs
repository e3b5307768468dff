//! Where reports and messages go.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anstream::AutoStream;
use anyhow::{Context, Result};
use serde::Serialize;

/// Writes one line to standard error. Unlike `eprintln!`, it survives a broken stream.
pub fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("heddle: {message}\n").as_bytes());
}

/// Standard error or the file asked for. Styles reach it only if it is a terminal.
pub struct Destination {
    stream: Box<dyn Write>,
    name: String,
}

impl Destination {
    /// Call this before the program runs, so that a bad path does not cost a run.
    pub fn open(file: Option<&Path>) -> Result<Self> {
        let Some(path) = file else {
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
