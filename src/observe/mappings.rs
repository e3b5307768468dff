//! The memory that the program has mapped for sharing with other processes.
//!
//! To forget a mapping is harmless, and to remember one that has gone is forbidden. So one is
//! added after the call that makes it, and removed whole before any call that touches it.

use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU64, AtomicUsize};

use super::request::Mode;
use super::session;
use super::table::mix;
use crate::sys::arch::observing::ticks;
use crate::sys::syscall::{self, args};

const MOST: usize = 64;

/// A forked child inherits these, as it does the mappings.
static MAPPINGS: [Mapping; MOST] = [const { Mapping::free() }; MOST];
/// No entry from here on has ever been used.
static USED: AtomicUsize = AtomicUsize::new(0);

struct Mapping {
    /// `FREE`, `FILLING`, or else it makes the other fields count: Release and Acquire.
    start: AtomicU64,
    end: AtomicU64,
    memory: AtomicU64,
    offset: AtomicU64,
}

const FREE: u64 = 0;
const FILLING: u64 = u64::MAX;

/// A byte of shared memory, named alike in every process that maps it.
#[derive(Clone, Copy)]
pub struct Position {
    pub memory: u64,
    pub offset: u64,
}

impl Mapping {
    const fn free() -> Self {
        Self {
            start: AtomicU64::new(FREE),
            end: AtomicU64::new(0),
            memory: AtomicU64::new(0),
            offset: AtomicU64::new(0),
        }
    }

    /// Its start, if it has any of those bytes.
    fn overlaps(&self, address: u64, length: u64) -> Option<u64> {
        let start = self.start.load(Acquire);
        let is_before_end = address < self.end.load(Relaxed);
        (start != FREE && start < address.saturating_add(length) && is_before_end).then_some(start)
    }
}

fn used() -> &'static [Mapping] {
    MAPPINGS.get(..USED.load(Relaxed)).unwrap_or_default()
}

#[inline(always)]
pub fn are_none() -> bool {
    USED.load(Relaxed) == 0
}

pub fn position(address: u64) -> Option<Position> {
    used().iter().find_map(|mapping| {
        let within = address - mapping.overlaps(address, 1)?;
        Some(Position {
            memory: mapping.memory.load(Relaxed),
            offset: mapping.offset.load(Relaxed).wrapping_add(within),
        })
    })
}

pub fn forget(address: usize, length: usize) {
    for mapping in used() {
        if let Some(start) = mapping.overlaps(address as u64, length as u64) {
            let _ = (mapping.start).compare_exchange(start, FREE, Relaxed, Relaxed);
        }
    }
}

/// Notes a shared mapping of `file`, or of no file.
pub fn add_mapped(address: usize, length: usize, file: Option<c_int>, offset: u64) {
    if is_wanted() {
        let unique = || mix(syscall::getpid().into(), ticks());
        let memory = file.and_then(file_identity).unwrap_or_else(unique);
        add(address, length, Position { memory, offset });
    }
}

/// Notes a System V segment.
pub fn add_attached(address: usize, segment: c_int) {
    let mut status = MaybeUninit::<libc::shmid_ds>::uninit();
    let arguments = args![segment, libc::IPC_STAT, status.as_mut_ptr()];
    // SAFETY: the kernel's structure is glibc's, and is filled in if the call succeeds.
    unsafe {
        if is_wanted() && syscall::call(libc::SYS_shmctl, arguments).is_ok() {
            let (memory, offset) = (segment as u64, 0);
            let length = status.assume_init_ref().shm_segsz;
            // With `SHM_REMAP` it has taken another's place.
            forget(address, length);
            add(address, length, Position { memory, offset });
        }
    }
}

/// A constructor may map memory before the mode is known.
fn is_wanted() -> bool {
    !matches!(session::mode(), Mode::Off | Mode::Profile)
}

/// `None` for a device: each mapping of `/dev/zero` is new memory.
fn file_identity(file: c_int) -> Option<u64> {
    let mut status = MaybeUninit::<libc::stat>::uninit();
    // SAFETY: the kernel's structure is glibc's, and is filled in if the call succeeds.
    let status = unsafe {
        syscall::call(libc::SYS_fstat, args![file, status.as_mut_ptr()]).ok()?;
        status.assume_init_ref()
    };
    let is_regular = status.st_mode & libc::S_IFMT == libc::S_IFREG;
    is_regular.then(|| mix(mix(0, status.st_dev), status.st_ino))
}

fn add(address: usize, length: usize, first: Position) {
    let take = |it: &Mapping| it.start.compare_exchange(FREE, FILLING, Relaxed, Relaxed);
    if let Some((count, mapping)) = (1..).zip(&MAPPINGS).find(|(_, it)| take(it).is_ok()) {
        mapping.end.store((address + length) as u64, Relaxed);
        mapping.memory.store(first.memory, Relaxed);
        mapping.offset.store(first.offset, Relaxed);
        mapping.start.store(address as u64, Release);
        USED.fetch_max(count, Relaxed);
    }
}
