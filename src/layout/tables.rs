//! The tables of a recording, and their rows.
//!
//! All-zero is an empty recording, so the file starts as a hole and costs only the pages in use.
//! Every field is atomic, because the reader never stops the writers. A row is named by its
//! position plus one, so that 0 means "none". Times are readings of the processor's counter.

use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::sync::atomic::{AtomicU32, AtomicU64};

use super::rows::{Log, THREADS, Table, Text};
use super::schedule::Trace;

/// Locks that one thread holds at once.
pub const HOLDS: usize = 48;
/// Frames of one stack.
pub const FRAMES: usize = 16;
/// Waits on the timeline. After the first `SPANS_OF_ANY_LENGTH`, only ever longer ones are kept.
pub const SPANS: usize = 1 << 17;
pub const SPANS_OF_ANY_LENGTH: usize = SPANS / 4;
pub const PATH_BYTES: usize = 1024;

#[repr(C)]
pub struct Recording {
    pub header: Header,
    pub threads: [Thread; THREADS],
    /// Keyed by thread id.
    pub names: Table<Text<16>, { 1 << 16 }>,
    pub modules: Table<Module, { 1 << 10 }>,
    pub stacks: Table<Stack, { 1 << 16 }>,
    pub objects: Table<Object, { 1 << 18 }>,
    pub misuses: Table<Misuse, { 1 << 12 }>,
    /// Keyed by position in shared memory: the same in every process that maps it.
    pub exposures: Table<Exposure, { 1 << 16 }>,
    pub nestings: Table<Nesting, { 1 << 17 }>,
    /// The held locks of all nestings.
    pub outer_claims: Log<Claim, { 1 << 19 }>,
    pub usages: Table<Usage, { 1 << 18 }>,
    pub spans: Log<Span, SPANS>,
    pub trace: Trace,
}

impl Recording {
    /// The threads that have called the library and not ended.
    pub fn live_threads(&self) -> impl Iterator<Item = &Thread> {
        let used = self.header.thread_slots.load(Relaxed) as usize;
        let slots = self.threads.iter().take(used);
        slots.filter(|slot| slot.id.load(Acquire) != 0)
    }
}

#[repr(C, align(64))]
pub struct Header {
    /// Written last.
    pub magic: AtomicU64,
    pub version: AtomicU32,
    pub pid: AtomicU32,
    pub started: AtomicU64,
    /// Set once the image has begun to run its destructors.
    pub exiting: AtomicU32,
    /// No slot of `threads` from here on has ever been used.
    pub thread_slots: AtomicU32,
    pub threads_seen: AtomicU64,
    /// Threads that found no free slot, and went unobserved.
    pub threads_dropped: AtomicU64,
    /// Acquisitions by a thread that already had [`HOLDS`] locks.
    pub holds_dropped: AtomicU64,
    /// The kernel's name for the process, which `exec` changes.
    pub name: Text<16>,
    pub program: Text<PATH_BYTES>,
    /// Set if another copy of the library comes first, and so takes the calls.
    pub bypassed: AtomicU32,
    /// Which families the library has left to whom, in words. Empty if it serves them all.
    pub stepped_aside: Text<PATH_BYTES>,
}

/// What one live thread holds and waits for. Only that thread writes here, except that another
/// thread which unlocks one of its locks clears that hold's address.
#[repr(C, align(64))]
pub struct Thread {
    /// Zero while the slot is free.
    pub id: AtomicU32,
    /// No hold from here on is in use. Below it, an address of zero marks a gap.
    pub depth: AtomicU32,
    /// Its `pthread_t`.
    pub handle: AtomicU64,
    /// Rises whenever `wait` changes, so that equal readings prove one unbroken wait.
    pub progress: AtomicU64,
    /// An address of zero means that the thread is not waiting.
    pub wait: Claim,
    pub wait_started: AtomicU64,
    pub holds: [Hold; HOLDS],
}

/// A thread's demand for an object, whether granted or not.
#[repr(C)]
pub struct Claim {
    /// For `Kind::Thread`, the `pthread_t`.
    pub address: AtomicU64,
    /// Tells apart the locks that have had this address.
    pub life: AtomicU32,
    pub stack: AtomicU32,
    /// A `Manner`.
    pub manner: AtomicU32,
}

#[repr(C)]
pub struct Hold {
    pub claim: Claim,
    /// Further acquisitions of a recursive mutex or a read lock.
    pub repeats: AtomicU32,
    pub usage: AtomicU32,
    /// How many holds this one stands for in a profile. If none, `since` means nothing.
    pub weight: AtomicU32,
    pub since: AtomicU64,
}

/// An executable or shared object, at the place where it was loaded.
#[repr(C)]
pub struct Module {
    pub start: AtomicU64,
    pub end: AtomicU64,
    /// Addresses in memory minus addresses in the file.
    pub bias: AtomicU64,
    pub path: Text<PATH_BYTES>,
}

/// Return addresses, innermost first, up to the first zero. Each has its module's row above
/// [`MODULE_SHIFT`], and below it the address in that module's file (in memory, if it has none).
pub type Stack = [AtomicU64; FRAMES];
pub const MODULE_SHIFT: u32 = 48;
/// Ends a stack that reaches the start of a signal handler.
pub const SIGNAL_FRAME: u64 = u64::MAX;

/// What is remembered about an address, for one `Kind`.
#[repr(C)]
pub struct Object {
    pub address: AtomicU64,
    pub kind: AtomicU32,
    /// Counts `init` calls, for locks that have no room for a stamp of their own.
    pub life: AtomicU32,
    /// In a profile, when a thread first had to wait for it, or zero.
    pub first_wait: AtomicU64,
    /// The `Actor` that last acquired, signalled or posted it.
    pub last_actor: AtomicU64,
    /// The `Actor` that last signalled it while nobody waited.
    pub unheard_actor: AtomicU64,
    /// The `Actor` that last began a condition wait on it, or with it.
    pub last_waiter: AtomicU64,
    /// For a condition variable, the address of that waiter's mutex.
    pub mutex: AtomicU64,
    /// One more than the life of a lock that one thread took and another released. Such a lock
    /// is a semaphore in all but name: its holder is not the reason that others wait.
    pub handed_over: AtomicU32,
    /// For a semaphore, its `Likeness`.
    pub likeness: AtomicU32,
    /// For a semaphore that is like a lock, the `Actor` that has its token, if any.
    pub keeper: AtomicU64,
}

impl Object {
    pub fn is_handed_over(&self, life: u32) -> bool {
        self.handed_over.load(Relaxed) == life.wrapping_add(1)
    }
}

/// A process-private object that lies in shared memory.
#[repr(C)]
pub struct Exposure {
    /// This process's first use, if any, of the latest object at that place.
    pub thread: AtomicU32,
    pub claim: Claim,
    /// Set if this process has initialised it.
    pub made_here: AtomicU32,
}

/// A lock was requested, with no time limit, while others were held. One row for each distinct
/// combination of locks.
#[repr(C)]
pub struct Nesting {
    pub thread: AtomicU32,
    pub inner: Claim,
    /// A range of `outer_claims`, counted from zero.
    pub first_outer: AtomicU32,
    pub outer_count: AtomicU32,
}

/// One row for each fault and stack.
#[repr(C)]
pub struct Misuse {
    /// A `Fault`.
    pub fault: AtomicU32,
    pub thread: AtomicU32,
    pub claim: Claim,
    /// The `Actor` that each fault names, or zero.
    pub other: AtomicU64,
    /// The addresses of the mutexes that a faulty condition wait involves: its own, the other's.
    pub mutexes: [AtomicU64; 2],
}

/// Totals for one object, stack and side of a rwlock.
#[repr(C)]
pub struct Usage {
    pub object: AtomicU32,
    pub stack: AtomicU32,
    pub manner: AtomicU32,
    pub acquisitions: AtomicU64,
    pub waits: AtomicU64,
    pub waited: AtomicU64,
    pub longest_wait: AtomicU64,
    pub held: AtomicU64,
    pub longest_hold: AtomicU64,
}

/// One finished wait.
#[repr(C)]
pub struct Span {
    pub thread: AtomicU32,
    pub usage: AtomicU32,
    pub start: AtomicU64,
    pub end: AtomicU64,
    /// The `Actor` that held the lock when the wait began, or whose signal or post ended it.
    pub cause: AtomicU64,
}
