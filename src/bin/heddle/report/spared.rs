//! The files that no output may replace.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use object::elf::ELFMAG;

use super::place::{Identity, Place};

const ANY_EXECUTE: u32 = libc::S_IXUSR | libc::S_IXGRP | libc::S_IXOTH;

/// Executables, standard input, and whatever is added.
#[derive(Clone)]
pub struct Spared {
    standard_input: Option<Identity>,
    /// The paths are followed anew each time, since the program may change where they lead.
    inputs: Vec<(PathBuf, String)>,
    outputs: Vec<(PathBuf, &'static str)>,
}

impl Spared {
    pub fn new() -> Self {
        Self {
            standard_input: Identity::of_stream(io::stdin()),
            inputs: Vec::new(),
            outputs: Vec::new(),
        }
    }

    /// `role` completes "it is ...". A path counts only while it leads to a file.
    pub fn add_input(&mut self, path: impl Into<PathBuf>, role: impl Into<String>) {
        self.inputs.push((path.into(), role.into()));
    }

    pub(super) fn add_output(&mut self, path: &Path, flag: &'static str) {
        self.outputs.push((path.into(), flag));
    }

    pub(super) fn ensure_excludes(&self, path: &Path) -> Result<()> {
        let place = Place::of(path)?;
        let leads_there = |other: &Path| Place::of(other).is_ok_and(|it| it == place);
        if let Place::Taken(file) = place {
            if let Some((_, role)) = self.inputs.iter().find(|(input, _)| leads_there(input)) {
                bail!("it is {role}");
            }
            ensure!(Some(file) != self.standard_input, "it is standard input");
            ensure_not_code(path)?;
        }
        match self.outputs.iter().find(|(output, _)| leads_there(output)) {
            Some((_, flag)) => bail!("it is also the file for {flag}"),
            None => Ok(()),
        }
    }
}

fn ensure_not_code(path: &Path) -> Result<()> {
    let file = fs::metadata(path)?;
    if file.is_file() {
        ensure!(file.mode() & ANY_EXECUTE == 0, "it is an executable");
        let mut magic = [0; ELFMAG.len()];
        let read = File::open(path).and_then(|mut file| file.read_exact(&mut magic));
        ensure!(read.is_err() || magic != ELFMAG, "it is an ELF file");
    }
    Ok(())
}
