//! The per-thread record, and what can be read from glibc's.
//!
//! The record is in initial-exec TLS: it is zero when a thread starts, whoever started it, takes
//! no call to reach, and lies at the same offset from every `pthread_t`.

use core::arch::global_asm;
use core::cell::Cell;
use core::ffi::c_void;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};

use super::arch;
pub use super::arch::thread::handle;
use super::atomic::{Row, scatter};
use super::descriptor;
use super::marks::Marks;

#[repr(C)]
pub struct Thread {
    /// Only this field, the next two and `forked_as` are seen by other threads.
    pub marks: Marks,
    /// The process id, from a thread that is about to request cancellation. This one zeroes it.
    pub announced: AtomicU32,
    /// Whether the thread has disabled cancellation through heddle, which so hears when it enables.
    pub will_tell: AtomicBool,
    /// Whether it has been given the state and type in which cleanup handlers start.
    pub has_noted_exit: Cell<bool>,
    /// Whether the cancellation signal may be waiting, blocked, for a handler to return.
    pub has_reminder: Cell<bool>,
    /// How many cleanup frames it has pushed, and that of the latest once routine.
    pub frames_pushed: Cell<u64>,
    pub latest_call: Cell<*mut c_void>,
    /// For [`tenure`](super::tenure): how many the thread has begun, its id when it last looked, and
    /// how many ids it had before that.
    pub(super) tenures: Cell<usize>,
    pub(super) known_tid: Cell<u32>,
    pub(super) former_tids: Cell<u32>,
    /// Read locks held, by a hash of the lock's address. A hint: other threads may release them.
    reads_held: [Cell<u32>; 16],
    reader_row: Cell<Option<Row>>,
    /// Set while `observe` must leave the thread alone, and its record of the thread.
    #[cfg(feature = "observe")]
    pub unobserved: Cell<bool>,
    #[cfg(feature = "observe")]
    pub observer: Cell<*const c_void>,
    /// For [`wake_time`](super::wake_time): the wakes that it has made, wrapping.
    pub(super) wakes: Cell<u8>,
    /// For [`fork`](super::fork): its id when it last began one.
    forked_as: AtomicU32,
    /// What the waiting policy has learnt, for each kind of wait.
    pub habits: [Cell<(i32, [u8; 4])>; 6],
}

global_asm!(
    ".pushsection .tbss.heddle_thread,\"awT\",@nobits",
    ".globl heddle_thread",
    ".hidden heddle_thread",
    ".type heddle_thread, @object",
    ".balign {align}",
    "heddle_thread:",
    ".zero {size}",
    ".size heddle_thread, {size}",
    ".popsection",
    size = const size_of::<Thread>(),
    align = const align_of::<Thread>(),
);

fn record_of(thread: libc::pthread_t) -> *const Thread {
    let offset = arch::thread::own_record().wrapping_sub(handle() as usize);
    (thread as usize).wrapping_add(offset) as *const Thread
}

/// The calling thread's record.
#[inline(always)]
pub fn current() -> &'static Thread {
    // SAFETY: zero is a valid record, it lasts as long as the thread, and it is not `Sync`.
    unsafe { &*(arch::thread::own_record() as *const Thread) }
}

/// Notes that the calling thread has taken or released a read lock on the rwlock at `address`.
#[inline(always)]
pub fn count_reads(address: usize, change: i32) {
    let held = read_count(address);
    if change > 0 || held.get() > 0 {
        held.set(held.get().wrapping_add_signed(change));
    }
}

/// How many read locks the calling thread seems to hold there. Some rwlocks share a count.
#[inline(always)]
pub fn reads_held(address: usize) -> u32 {
    read_count(address).get()
}

#[inline(always)]
fn read_count(address: usize) -> &'static Cell<u32> {
    let counts = &current().reads_held;
    &counts[scatter(address) % counts.len()]
}

/// The calling thread's row of reader slots, once it has been given one.
#[inline(always)]
pub fn reader_row() -> Option<Row> {
    current().reader_row.get()
}

pub fn set_reader_row(row: Row) {
    current().reader_row.set(Some(row));
}

/// The calling thread's id in the kernel. glibc keeps it right across `fork`.
#[inline(always)]
pub fn tid() -> u32 {
    // SAFETY: the offset is that of a field in glibc's thread descriptor.
    unsafe { arch::thread::read_descriptor(descriptor::tid_offset()) }
}

/// The real-time priority that was set through pthread functions, or zero. Makes no system call.
#[inline]
pub fn priority() -> u32 {
    descriptor::priority_offset().map_or(0, |offset| me().read_at(offset))
}

/// The calling thread, as others see it.
#[inline]
pub fn me() -> Other {
    Other(handle())
}

/// Whether the process has only ever had one thread.
#[inline(always)]
pub fn is_alone() -> bool {
    unsafe extern "C" {
        safe static __libc_single_threaded: AtomicU8;
    }
    __libc_single_threaded.load(Relaxed) != 0
}

/// Any thread of the process, as others see it.
#[derive(Clone, Copy)]
pub struct Other(libc::pthread_t);

impl Other {
    /// # Safety
    /// The thread must not have been joined, or have ended while detached, when this is used.
    pub unsafe fn new(thread: libc::pthread_t) -> Self {
        Self(thread)
    }

    pub fn marks(&self) -> &Marks {
        // SAFETY: a thread's TLS lasts as long as its `pthread_t`.
        unsafe { &(*record_of(self.0)).marks }
    }

    pub fn announced(&self) -> &AtomicU32 {
        // SAFETY: as above.
        unsafe { &(*record_of(self.0)).announced }
    }

    pub fn will_tell(&self) -> &AtomicBool {
        // SAFETY: as above.
        unsafe { &(*record_of(self.0)).will_tell }
    }

    pub(super) fn forked_as(&self) -> &AtomicU32 {
        // SAFETY: as above.
        unsafe { &(*record_of(self.0)).forked_as }
    }

    /// Its id in the kernel, or zero if it has ended.
    pub fn tid(self) -> u32 {
        self.read_at(descriptor::tid_offset())
    }

    #[inline]
    fn read_at(self, offset: usize) -> u32 {
        // SAFETY: glibc's descriptor has a 32-bit field there.
        unsafe { AtomicU32::from_ptr((self.0 as usize + offset) as *mut u32) }.load(Relaxed)
    }
}
