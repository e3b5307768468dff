//! Programs that work through a file of text. An operation is a KiB of it.

use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use anyhow::{Result, ensure};

use super::job::{Job, sample};
use super::workspace::{KIB, Text};
use crate::process::{self, Finished};
use crate::sample::Sample;

fn process_text<'a>(job: &Job<'a>, arguments: &str) -> Result<(&'a Text, Finished, Sample)> {
    let text = job.workspace.text()?;
    let finished = job.launcher.run(job.command(arguments)?.arg(&text.path))?;
    let sample = sample(
        text.bytes.len() as u64 / KIB,
        finished.elapsed,
        finished.cpu,
    );
    Ok((text, finished, sample))
}

pub fn compress(job: &Job, arguments: &str) -> Result<Sample> {
    let (text, finished, sample) = process_text(job, &format!("-c {arguments}"))?;
    let packed = job.workspace.folder.path().join("packed");
    fs::write(&packed, finished.stdout)?;
    let unpacked = process::run(process::command(job.program).arg("-dc").arg(packed))?;
    ensure!(unpacked.stdout == text.bytes, "the text did not survive");
    Ok(sample)
}

pub fn sort(job: &Job) -> Result<Sample> {
    let (text, finished, sample) = process_text(job, "--parallel=4")?;
    let lines = finished.stdout.split_inclusive(|&byte| byte == b'\n');
    ensure!(lines.is_sorted(), "the lines are out of order");
    ensure!(
        fingerprint(&finished.stdout) == fingerprint(&text.bytes),
        "the lines have changed"
    );
    Ok(sample)
}

/// A hash of the lines that ignores their order.
fn fingerprint(bytes: &[u8]) -> u64 {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let hashes = bytes
        .split(|&b| b == b'\n')
        .map(|line| hasher.hash_one(line));
    hashes.fold(0, u64::wrapping_add)
}
