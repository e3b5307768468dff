//! Notices the processes that run without recording, whose silence would pass for good health.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::processes::{self, SharedMemory, Task};
use crate::recording::Process;

/// A process that did not load the library, or could not reach the folder for recordings.
#[derive(Clone, Serialize)]
pub struct Bypass {
    pub pid: u32,
    pub name: String,
}

impl fmt::Display for Bypass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:?} (process {}) bypassed the library, so its locks were not seen",
            self.name, self.pid
        )
    }
}

impl Bypass {
    pub const CAUSES: &str = "a process is left out if it is static or setuid, loses LD_PRELOAD \
        or HEDDLE_RECORD, is given a libheddle.so of its own in LD_PRELOAD, or is started as \
        another user or under a tight `ulimit -f` or `-v`";
}

/// The latest image of the first process.
struct Image {
    started: u64,
    /// What it was called at first, and what it later called itself.
    names: [Option<String>; 2],
    ran_destructors: bool,
}

pub struct Census {
    root: u32,
    root_image: Option<Image>,
    /// Processes last seen without a recording, and how many times in a row. Once proves nothing:
    /// the loader takes a moment to reach the library.
    suspects: HashMap<u32, (String, u32)>,
    /// Processes whose recording says that their calls went elsewhere.
    certain: BTreeMap<u32, String>,
}

impl Census {
    pub fn new(root: u32) -> Self {
        Self {
            root,
            root_image: None,
            suspects: HashMap::new(),
            certain: BTreeMap::new(),
        }
    }

    /// Looks at every process that is alive.
    pub fn take(&mut self, folder: &Path, running: &[Process]) {
        for pid in processes::descendants() {
            let recorded = running.iter().any(|process| process.pid == pid)
                || SharedMemory::of(pid).is_some_and(|memory| memory.includes(folder));
            if recorded {
                self.suspects.remove(&pid);
            } else if let Some(task) = Task::read(pid, pid).filter(|task| !task.is_ending()) {
                let sightings = self.suspects.get(&pid).map_or(0, |(_, count)| *count);
                self.suspects.insert(pid, (task.name, sightings + 1));
            }
        }
    }

    pub fn note_ended(&mut self, process: &Process) {
        let name = process.name();
        let suspect = self.suspects.get(&process.pid);
        if suspect.is_some_and(|(suspect, _)| *suspect == name) {
            self.suspects.remove(&process.pid);
        }
        if process.was_bypassed() {
            self.certain.insert(process.pid, name.clone());
        }
        let started = process.started();
        let is_latest = |image: &Image| image.started <= started;
        if process.pid == self.root && self.root_image.as_ref().is_none_or(is_latest) {
            self.root_image = Some(Image {
                started,
                names: [Some(name), process.thread_names().remove(&process.pid)],
                ran_destructors: process.ran_destructors(),
            });
        }
    }

    /// `last_name` is the name under which the first process ended, and `exited` whether it did so
    /// of its own accord. An image that vanished while its process went on to exit under another
    /// name was replaced by one that left no recording, however briefly that ran.
    pub fn bypasses(mut self, last_name: String, exited: bool) -> Vec<Bypass> {
        self.suspects.retain(|_, (_, sightings)| *sightings > 1);
        let replaced = |image: Image| {
            exited && !image.ran_destructors && !image.names.contains(&Some(last_name.clone()))
        };
        if self.root_image.is_none_or(replaced) {
            self.suspects.insert(self.root, (last_name, 0));
        }
        let suspects = self.suspects.into_iter();
        self.certain
            .extend(suspects.map(|(pid, (name, _))| (pid, name)));
        let bypasses = self.certain.into_iter();
        bypasses.map(|(pid, name)| Bypass { pid, name }).collect()
    }
}
