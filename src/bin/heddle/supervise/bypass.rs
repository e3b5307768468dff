//! Notices the processes that run without recording, whose silence would pass for good health.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::processes::{self, SharedMemory, Task};
use crate::recording::Process;
use crate::report::printable;

/// A process that did not load the library or could not reach the folder for recordings, or in which
/// the library stepped aside.
#[derive(Clone, Serialize)]
pub struct Bypass {
    pub pid: u32,
    pub name: String,
    /// Such as "left mutex, cond to PATH".
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stepped_aside: Option<String>,
}

impl fmt::Display for Bypass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let process = format!("{:?} (process {})", self.name, self.pid);
        match self.stepped_aside.as_deref().map(printable) {
            None => write!(
                f,
                "{process} bypassed the library, so its locks were not seen"
            ),
            Some(left) => write!(
                f,
                "in {process} the library {left}, so those calls were not seen"
            ),
        }
    }
}

impl Bypass {
    /// Advice on each kind that is among `bypasses`.
    pub fn notes(bypasses: &[Self]) -> impl Iterator<Item = &'static str> {
        const UNRECORDED: &str = "a process is left out if it is static or setuid, loses \
            LD_PRELOAD or HEDDLE_RECORD, is given a libheddle.so of its own in LD_PRELOAD, or is \
            started as another user or under a tight `ulimit -f` or `-v`";
        const STEPPED_ASIDE: &str = "heddle steps aside for a later library that defines its \
            functions, for Helgrind and DRD, and as HEDDLE_SERVE asks; to keep such a library, \
            name it in LD_PRELOAD when you start heddle";
        let notes = [(UNRECORDED, false), (STEPPED_ASIDE, true)].into_iter();
        notes.filter_map(|(note, stepped_aside)| {
            let is_of_kind = |bypass: &Self| bypass.stepped_aside.is_some() == stepped_aside;
            bypasses.iter().any(is_of_kind).then_some(note)
        })
    }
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
    certain: BTreeMap<u32, Bypass>,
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
        for pid in processes::offspring() {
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
        let stepped_aside = process.stepped_aside();
        if process.was_bypassed() || stepped_aside.is_some() {
            let (pid, name) = (process.pid, name.clone());
            self.certain.insert(
                pid,
                Bypass {
                    pid,
                    name,
                    stepped_aside,
                },
            );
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
        for (pid, (name, _)) in self.suspects {
            self.certain.insert(
                pid,
                Bypass {
                    pid,
                    name,
                    stepped_aside: None,
                },
            );
        }
        self.certain.into_values().collect()
    }
}
