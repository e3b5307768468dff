//! Programs that work through a file of text. An operation is a KiB of it.

use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::{Job, Workspace, sample};
use crate::process::{self, Finished};
use crate::report::Sample;

const KIB: u64 = 1024;
const USUAL_KIBS: u64 = 24 * 1024;
const VOCABULARY: usize = 4096;
const WORDS_IN_LINE: usize = 4;

pub struct Text {
    path: PathBuf,
    bytes: Vec<u8>,
}

/// Lines of made-up words, the same on every machine.
fn generate(length: u64) -> Vec<u8> {
    let mut state = 1u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let words: Vec<Vec<u8>> = (0..VOCABULARY)
        .map(|_| (0..2 + below(8)).map(|_| b'a' + below(26) as u8).collect())
        .collect();
    let mut bytes = Vec::new();
    while (bytes.len() as u64) < length {
        for _ in 0..WORDS_IN_LINE {
            // Early words are common, as in a language.
            let among = 1 + below(VOCABULARY);
            bytes.extend(&words[below(among)]);
            bytes.push(b' ');
        }
        bytes.push(b'\n');
    }
    bytes
}

fn text(workspace: &Workspace) -> Result<&Text> {
    if let Some(text) = workspace.text.get() {
        return Ok(text);
    }
    let path = workspace.folder.path().join("text");
    let bytes = generate(workspace.scaled(USUAL_KIBS) * KIB);
    fs::write(&path, &bytes)?;
    Ok(workspace.text.get_or_init(|| Text { path, bytes }))
}

fn process_text<'a>(job: &Job<'a>, arguments: &str) -> Result<(&'a Text, Finished, Sample)> {
    let text = text(job.workspace)?;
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
