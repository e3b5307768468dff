//! Where reports and messages go.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use anstream::AutoStream;
use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::output::Output;
use super::spared::Spared;

/// Writes one line to standard error. Unlike `eprintln!`, it survives a broken stream.
pub fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("heddle: {message}\n").as_bytes());
}

/// The file asked for, or a standard stream. Styles reach it only if it is a terminal.
pub struct Destination(Sink);

enum Sink {
    Standard(Box<dyn Write>),
    File(Output),
    /// Standard error, in place of a file that failed for this reason.
    Diverted(String),
}

impl Destination {
    /// `default` is one of `anstream`'s standard streams.
    pub fn open(
        path: Option<&Path>,
        spared: &mut Spared,
        default: impl Write + 'static,
    ) -> Result<Self> {
        Ok(Self(match path {
            Some(path) => Sink::File(Output::reserve(path, "--output", spared)?),
            None => Sink::Standard(Box::new(default)),
        }))
    }

    /// Assumes that the default is standard error.
    pub fn is_standard_error(&self) -> bool {
        match &self.0 {
            Sink::File(output) => output.is_standard_error(),
            Sink::Standard(_) | Sink::Diverted(_) => true,
        }
    }

    /// Once the file has failed, each call writes to standard error and returns that failure. So
    /// only the result of the last call needs looking at.
    pub fn text(&mut self, text: &str) -> Result<()> {
        match &mut self.0 {
            Sink::Standard(stream) => send(stream, text).context("cannot write the report"),
            Sink::File(output) => {
                let written = output.write(|file| send(AutoStream::auto(file), text));
                written.or_else(|failure| {
                    self.0 = Sink::Diverted(format!("{failure:#}"));
                    self.text(text)
                })
            }
            Sink::Diverted(failure) => {
                let _ = send(anstream::stderr(), text);
                bail!("{failure}; the report went to standard error")
            }
        }
    }

    pub fn json(&mut self, report: &impl Serialize) -> Result<()> {
        self.text(&(serde_json::to_string_pretty(report)? + "\n"))
    }
}

fn send(mut stream: impl Write, text: &str) -> io::Result<()> {
    stream.write_all(text.as_bytes())?;
    stream.flush()
}
