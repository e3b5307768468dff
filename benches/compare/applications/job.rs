//! One run of one application.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use super::workspace::Workspace;
use crate::peers::Launcher;
use crate::sample::Sample;

pub const THREADS: u64 = 8;

pub struct Job<'a> {
    pub launcher: &'a Launcher<'a>,
    pub workspace: &'a Workspace,
    pub program: &'a Path,
}

impl Job<'_> {
    pub fn command(&self, arguments: &str) -> Result<std::process::Command> {
        let mut command = self.launcher.command(self.program)?;
        command.args(arguments.split_whitespace());
        Ok(command)
    }
}

pub fn sample(operations: u64, elapsed: Duration, cpu: Duration) -> Sample {
    let each = |time: Duration| time.as_nanos() as f64 / operations as f64;
    Sample {
        operations,
        time_ns: each(elapsed),
        cpu_ns: each(cpu),
        ..Sample::default()
    }
}

/// The number that follows `label` in a program's output.
pub fn number_after(output: &str, label: &str) -> Result<f64> {
    let number = || {
        let rest = output.split_once(label)?.1.trim_start();
        let mut words = rest.split(|c: char| !c.is_ascii_digit() && c != '.');
        words.next()?.parse().ok()
    };
    number().with_context(|| format!("no number follows {label:?} in the output"))
}
