//! Reads what the library has recorded about one process, while it runs or after it has ended.
//!
//! The program can scribble on its recording, so nothing read here is trusted as an index.

mod clock;
#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../../../observe/format.rs"]
pub mod format;
mod locks;
mod timing;

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{File, TryLockError};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicU8, AtomicU64};

use anyhow::{Result, ensure};
use memmap2::{MmapOptions, MmapRaw};
use serde::Serialize;

pub use self::clock::Clock;
pub use self::format::{Actor, Fault, Kind, Manner};
use self::format::{Log, Recording};
pub use self::locks::{Claim, Misuse, Nesting, Thread};
pub use self::timing::{Span, Usage};

/// One image of one process: a `fork` or an `exec` begins another.
pub struct Process {
    pub pid: u32,
    pub program: PathBuf,
    path: PathBuf,
    map: MmapRaw,
    clock: Clock,
    /// When the image was last known to be running, in ticks.
    last_seen: u64,
    /// Thread names read from `/proc`, which are newer than the recorded ones.
    live_names: HashMap<u32, String>,
}

/// An address in a module's file, or in memory if it lies in no module.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub module: Option<PathBuf>,
    pub address: u64,
}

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
        if size < size_of::<format::Header>() as u64 {
            return Ok(None);
        }
        let map = MmapOptions::new().map_raw_read_only(&file)?;
        // SAFETY: the mapping is page-aligned and long enough, and any bytes are valid atomics.
        let header = unsafe { &*map.as_ptr().cast::<format::Header>() };
        if header.magic.load(Acquire) != format::MAGIC {
            return Ok(None);
        }
        let (pid, version) = (header.pid.load(Relaxed), header.version.load(Relaxed));
        ensure!(
            version == format::VERSION && map.len() == size_of::<Recording>(),
            "process {pid} uses another release of libheddle.so, whose recording has version \
             {version}; this command reads version {}",
            format::VERSION
        );
        Ok(Some(Self {
            pid,
            program: path_in(&header.program),
            path: path.to_owned(),
            map,
            clock,
            last_seen: format::ticks(),
            live_names: HashMap::new(),
        }))
    }

    fn recording(&self) -> &Recording {
        // SAFETY: `open` checked the length, and any bytes are valid atomics.
        unsafe { &*self.map.as_ptr().cast() }
    }

    pub fn file(&self) -> &Path {
        &self.path
    }

    /// Whether the image has neither exited nor been replaced.
    pub fn is_running(&mut self) -> bool {
        self.last_seen = format::ticks();
        File::open(&self.path)
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Nanoseconds from the start of the run to the start of this image.
    pub fn started(&self) -> u64 {
        let started = self.recording().header.started.load(Relaxed);
        self.clock.scale().moment(started)
    }

    /// Whether the image ended through `exit`, as opposed to `_exit`, `exec` or a signal.
    pub fn ran_destructors(&self) -> bool {
        self.recording().header.exiting.load(Relaxed) != 0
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
        if self.live_names.len() < format::THREADS || self.live_names.contains_key(&thread) {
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
        if frame == format::SIGNAL_FRAME {
            return Return::FromSignal;
        }
        let module = (frame >> format::MODULE_SHIFT) as u32;
        Return::To(Place {
            module: row(&self.recording().modules.log, module).map(|module| path_in(&module.path)),
            address: frame % (1 << format::MODULE_SHIFT),
        })
    }

    /// Where a variable lies. Of several modules that have had the address, one that is on the
    /// `stack` that used it counts, or else the latest.
    pub fn place(&self, address: u64, stack: u32) -> Place {
        let callers = self.stack(stack);
        let is_caller = |module: &&format::Module| {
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
        let threads = (format::THREADS, load(&recording.header.threads_dropped));
        let holds = (format::HOLDS, load(&recording.header.holds_dropped));
        let spans = (format::SPANS_OF_ANY_LENGTH, load(&recording.spans.dropped));
        [
            ("threads at once", threads),
            ("locks held by one thread", holds),
            ("modules", overflow(&recording.modules.log)),
            ("distinct stacks", overflow(&recording.stacks.log)),
            ("objects", overflow(&recording.objects.log)),
            ("misuses", overflow(&recording.misuses.log)),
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

/// The complete rows of a log, with their keys.
fn rows<T, const N: usize>(log: &Log<T, N>) -> impl Iterator<Item = (u64, &T)> {
    let handed_out = log.rows.iter().take(load(&log.len) as usize);
    handed_out
        .map(|row| (row.key.load(Acquire), &row.value))
        .filter(|(key, _)| *key != 0)
}

fn row<T, const N: usize>(log: &Log<T, N>, id: u32) -> Option<&T> {
    let row = log.rows.get((id as usize).checked_sub(1)?)?;
    (row.key.load(Acquire) != 0).then_some(&row.value)
}

fn load(word: &AtomicU64) -> u64 {
    word.load(Relaxed)
}

fn path_in(text: &[AtomicU8]) -> PathBuf {
    let bytes = text.iter().map(|byte| byte.load(Relaxed));
    OsString::from_vec(bytes.take_while(|&byte| byte != 0).collect()).into()
}

fn string_in(text: &[AtomicU8]) -> String {
    path_in(text).to_string_lossy().into_owned()
}
