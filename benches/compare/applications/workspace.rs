//! What the runs of all applications share.

use std::cell::OnceCell;
use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use tempfile::TempDir;

pub const KIB: u64 = 1024;
const USUAL_KIBS: u64 = 24 * 1024;
const VOCABULARY: usize = 4096;
const WORDS_IN_LINE: usize = 4;

pub struct Workspace {
    pub folder: TempDir,
    /// For programs, which `folder` may not allow to run.
    pub built: TempDir,
    scale: f64,
    text: OnceCell<Text>,
}

pub struct Text {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Workspace {
    pub fn new(scale: f64) -> Result<Self> {
        // In memory where possible, so that no disk is measured.
        let prefix = "heddle-compare-";
        let folder = TempDir::with_prefix_in(prefix, "/dev/shm")
            .or_else(|_| TempDir::with_prefix(prefix))?;
        Ok(Self {
            folder,
            built: TempDir::with_prefix_in(prefix, env!("CARGO_TARGET_TMPDIR"))?,
            scale,
            text: OnceCell::new(),
        })
    }

    /// `usual` is meant to take about a second.
    pub fn scaled(&self, usual: u64) -> u64 {
        (usual as f64 * self.scale).ceil() as u64
    }

    /// The input of the programs that work through text, made when first needed.
    pub fn text(&self) -> Result<&Text> {
        if let Some(text) = self.text.get() {
            return Ok(text);
        }
        let path = self.folder.path().join("text");
        let bytes = generate(self.scaled(USUAL_KIBS) * KIB);
        fs::write(&path, &bytes)?;
        Ok(self.text.get_or_init(|| Text { path, bytes }))
    }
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
