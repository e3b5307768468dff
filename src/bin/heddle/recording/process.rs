//! The recording of one process: its header, stacks and limits.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use anyhow::{Result, ensure};
use memmap2::{MmapOptions, MmapRaw};
use serde::Serialize;

use super::clock::Clock;
use super::rows::{load, path_in, row, rows, string_in};
use crate::arch::ticks;
use crate::layout::{self, Log, Recording};
use crate::processes::SharedMemory;

/// One image of one process: a `fork` or an `exec` begins another.
#[derive(Clone)]
pub struct Process {
    pub pid: u32,
    pub program: PathBuf,
    path: PathBuf,
    map: Rc<MmapRaw>,
    pub(super) clock: Clock,
    /// When the image was last known to be running, in ticks.
    pub(super) last_seen: u64,
    /// Thread names read from `/proc`, which are newer than the recorded ones.
    live_names: HashMap<u32, String>,
}

/// An address in a module's file, or in memory if it lies in no module.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub module: Option<PathBuf>,
    pub address: u64,
}

#[derive(PartialEq, Eq, Hash)]
pub enum Return {
    To(Place),
    /// The kernel called the previous frame as a signal handler.
    FromSignal,
}

/// Something that did not fit in a recording.
#[derive(Clone, Serialize)]
pub struct Dropped {
    pub pid: u32,
    pub what: &'static str,
    pub limit: usize,
    /// How many times there was no room.
    pub count: u64,
}

impl std::fmt::Display for Dropped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            pid,
            what,
            limit,
            count,
        } = self;
        write!(
            f,
            "process {pid} reached the limit of {limit} {what}; {count} more were dropped"
        )
    }
}

impl Process {
    /// Returns `None` while the library has not finished the header.
    pub fn open(path: &Path, clock: Clock) -> Result<Option<Self>> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size < size_of::<layout::Header>() as u64 {
            return Ok(None);
        }
        let map = MmapOptions::new().map_raw_read_only(&file)?;
        // SAFETY: the mapping is page-aligned and long enough, and any bytes are valid atomics.
        let header = unsafe { &*map.as_ptr().cast::<layout::Header>() };
        if header.magic.load(Acquire) != layout::MAGIC {
            return Ok(None);
        }
        let (pid, version) = (header.pid.load(Relaxed), header.version.load(Relaxed));
        ensure!(
            version == layout::VERSION && map.len() == size_of::<Recording>(),
            "process {pid} uses another release of libheddle.so, whose recording has version \
             {version}; this command reads version {}",
            layout::VERSION
        );
        Ok(Some(Self {
            pid,
            program: path_in(&header.program),
            path: path.to_owned(),
            map: Rc::new(map),
            clock,
            last_seen: ticks(),
            live_names: HashMap::new(),
        }))
    }

    pub(super) fn recording(&self) -> &Recording {
        // SAFETY: `open` checked the length, and any bytes are valid atomics.
        unsafe { &*self.map.as_ptr().cast() }
    }

    pub fn file(&self) -> &Path {
        &self.path
    }

    /// Whether the image has neither exited nor been replaced.
    pub fn is_running(&mut self) -> bool {
        self.last_seen = ticks();
        File::open(&self.path)
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// The process id, if it means this process here: it may be from another namespace.
    pub fn confirmed_pid(&self) -> Option<u32> {
        let memory = SharedMemory::of(self.pid)?;
        memory.includes(&self.path).then_some(self.pid)
    }

    /// Nanoseconds from the start of the run to the start of this image.
    pub fn started(&self) -> u64 {
        let started = self.recording().header.started.load(Relaxed);
        self.clock.scale().moment(started)
    }

    /// Whether it was last seen before `other` started.
    pub fn ended_before(&self, other: &Self) -> bool {
        self.last_seen < load(&other.recording().header.started)
    }

    /// Whether the image ended through `exit`, as opposed to `_exit`, `exec` or a signal.
    pub fn ran_destructors(&self) -> bool {
        self.recording().header.exiting.load(Relaxed) != 0
    }

    /// Whether another copy of the library took the image's calls.
    pub fn was_bypassed(&self) -> bool {
        self.recording().header.bypassed.load(Relaxed) != 0
    }

    /// Which families the library left to whom, if any.
    pub fn stepped_aside(&self) -> Option<String> {
        Some(string_in(&self.recording().header.stepped_aside)).filter(|text| !text.is_empty())
    }

    /// The kernel's name for the process when the image started.
    pub fn name(&self) -> String {
        string_in(&self.recording().header.name)
    }

    /// How many threads have called the library.
    pub fn threads_seen(&self) -> u64 {
        self.recording().header.threads_seen.load(Relaxed)
    }

    pub fn set_thread_name(&mut self, thread: u32, name: String) {
        if self.live_names.len() < layout::THREADS || self.live_names.contains_key(&thread) {
            self.live_names.insert(thread, name);
        }
    }

    /// The names that the program gave to its threads, by thread id.
    pub fn thread_names(&self) -> HashMap<u32, String> {
        let inherited = self.name();
        rows(&self.recording().names.log)
            .map(|(thread, name)| (thread as u32, string_in(name)))
            .chain(self.live_names.clone())
            .filter(|(_, name)| *name != inherited && !name.is_empty())
            .collect()
    }

    /// The return addresses of a stack, innermost first. Empty if it was dropped.
    pub fn stack(&self, stack: u32) -> Vec<Return> {
        let frames = row(&self.recording().stacks.log, stack)
            .into_iter()
            .flatten();
        frames
            .map(|frame| frame.load(Relaxed))
            .take_while(|&frame| frame != 0)
            .map(|frame| self.decode(frame))
            .collect()
    }

    fn decode(&self, frame: u64) -> Return {
        if frame == layout::SIGNAL_FRAME {
            return Return::FromSignal;
        }
        let module = (frame >> layout::MODULE_SHIFT) as u32;
        Return::To(Place {
            module: row(&self.recording().modules.log, module).map(|module| path_in(&module.path)),
            address: frame % (1 << layout::MODULE_SHIFT),
        })
    }

    /// Where a variable lies. Of several modules that have had the address, one that is on the
    /// `stack` that used it counts, or else the latest.
    pub fn place(&self, address: u64, stack: u32) -> Place {
        let callers = self.stack(stack);
        let is_caller = |module: &&layout::Module| {
            let path = Some(path_in(&module.path));
            (callers.iter()).any(|call| matches!(call, Return::To(place) if place.module == path))
        };
        let module = rows(&self.recording().modules.log)
            .map(|(_, module)| module)
            .filter(|module| (load(&module.start)..load(&module.end)).contains(&address))
            .max_by_key(is_caller);
        Place {
            module: module.map(|module| path_in(&module.path)),
            address: address.wrapping_sub(module.map_or(0, |module| load(&module.bias))),
        }
    }

    pub fn dropped(&self) -> Vec<Dropped> {
        fn overflow<T, const N: usize>(log: &Log<T, N>) -> (usize, u64) {
            (N, load(&log.dropped))
        }
        let recording = self.recording();
        let threads = (layout::THREADS, load(&recording.header.threads_dropped));
        let holds = (layout::HOLDS, load(&recording.header.holds_dropped));
        let spans = (layout::SPANS_OF_ANY_LENGTH, load(&recording.spans.dropped));
        [
            ("threads at once", threads),
            ("locks held by one thread", holds),
            ("modules", overflow(&recording.modules.log)),
            ("distinct stacks", overflow(&recording.stacks.log)),
            ("objects", overflow(&recording.objects.log)),
            ("misuses", overflow(&recording.misuses.log)),
            (
                "private objects in shared memory",
                overflow(&recording.exposures.log),
            ),
            ("lock orders", overflow(&recording.nestings.log)),
            ("locks in lock orders", overflow(&recording.outer_claims)),
            ("pairs of lock and stack", overflow(&recording.usages.log)),
            (
                "waits on the timeline, past which it keeps only long ones",
                spans,
            ),
        ]
        .into_iter()
        .filter(|(_, (_, count))| *count > 0)
        .map(|(what, (limit, count))| Dropped {
            pid: self.pid,
            what,
            limit,
            count,
        })
        .collect()
    }
}
