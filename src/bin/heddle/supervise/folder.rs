//! The private folder in which each process leaves its recording.

use std::collections::HashSet;
use std::fs::{self, DirEntry, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, mem};

use anyhow::{Context, Result};
use nix::sys::statvfs::statvfs;
use tempfile::TempDir;

use crate::layout::PLAN_FILE;
use crate::recording::{Clock, Process};

const IN_MEMORY: &str = "/dev/shm";
/// A process that writes to a mapping in a full file system is killed, and containers often have
/// a tiny `/dev/shm`.
const AMPLE_BYTES: u64 = 1 << 30;

pub struct Folder {
    folder: TempDir,
    clock: Clock,
    opened: HashSet<PathBuf>,
    pub running: Vec<Process>,
}

impl Folder {
    pub fn create() -> Result<Self> {
        let create_in = |parent: &Path| {
            tempfile::Builder::new()
                .prefix("heddle-")
                .permissions(Permissions::from_mode(0o700))
                .tempdir_in(parent.canonicalize()?)
        };
        let ample = statvfs(IN_MEMORY)
            .is_ok_and(|space| space.blocks_available() * space.fragment_size() >= AMPLE_BYTES);
        let folder = match ample.then(|| create_in(IN_MEMORY.as_ref())) {
            Some(Ok(folder)) => folder,
            _ => create_in(&env::temp_dir()).with_context(|| {
                format!(
                    "cannot make a folder for recordings in {:?}",
                    env::temp_dir()
                )
            })?,
        };
        Ok(Self {
            folder,
            clock: Clock::now(),
            opened: HashSet::new(),
            running: Vec::new(),
        })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Opens the new recordings, and hands over and deletes those whose process has ended.
    pub fn collect(&mut self, mut ended: impl FnMut(&Process)) -> Result<()> {
        for process in mem::take(&mut self.running) {
            self.sort(process, &mut ended);
        }
        // Oldest first, as far as the names tell: they begin with the time.
        let mut new = self.unopened()?;
        new.sort();
        for path in new {
            if let Some(process) = Process::open(&path, self.clock)? {
                self.opened.insert(path);
                self.sort(process, &mut ended);
            }
        }
        Ok(())
    }

    fn sort(&mut self, mut process: Process, ended: &mut impl FnMut(&Process)) {
        if process.is_running() {
            self.running.push(process);
            return;
        }
        ended(&process);
        if fs::remove_file(process.file()).is_ok() {
            self.opened.remove(process.file());
        }
    }

    /// Files whose process is still setting them up, or could not.
    fn unopened(&self) -> Result<Vec<PathBuf>> {
        let entries = fs::read_dir(self.path()).context("cannot list the recordings")?;
        let is_recording =
            |it: &DirEntry| it.file_name().as_encoded_bytes() != PLAN_FILE.to_bytes();
        let paths = entries.flatten().filter(is_recording).map(|it| it.path());
        Ok(paths.filter(|path| !self.opened.contains(path)).collect())
    }
}
