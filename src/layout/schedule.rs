//! What `heddle explore` and the scheduler tell each other: a plan for one run, and its trace.
//!
//! Threads are numbered in order of creation, from 0. A schedule is the list of the decisions at
//! which the scheduler did not do the usual thing.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicI64, AtomicU8, AtomicU32, AtomicU64};

use super::rows::{Log, THREADS};

/// The plan's file, in the folder of the recordings.
pub const PLAN_FILE: &core::ffi::CStr = c"plan";
/// Choices in one run. Past that many, the scheduler does the usual thing.
pub const CHOICES: usize = 1 << 16;
pub const EVENTS: usize = 1 << 18;

/// Declares an enum that is stored as a byte.
macro_rules! coded {
    ($(#[$about:meta])* enum $name:ident { $($(#[$each:meta])* $variant:ident,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum $name { $($(#[$each])* $variant,)* }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn read(cell: &AtomicU8) -> Option<Self> {
                Self::ALL.get(usize::from(cell.load(Relaxed))).copied()
            }
        }
    };
}

/// The command writes it, and the library only reads it.
#[repr(C)]
pub struct Plan {
    pub strategy: AtomicU8,
    pub flags: AtomicU32,
    pub seed: AtomicU64,
    /// How many decisions among several threads a run has had before.
    pub expected_decisions: AtomicU64,
    /// For `Strategy::Holding`, the key of a stack.
    pub site: AtomicU64,
    /// Where the virtual clocks start, in nanoseconds.
    pub realtime: AtomicI64,
    pub monotonic: AtomicI64,
    /// The CPU that the program is kept to, and those that it would have had, as in a `cpu_set_t`.
    pub cpu: AtomicU32,
    pub cpus: [AtomicU64; 16],
    /// One bit for each of the first descriptors that the program inherits.
    pub descriptors: AtomicU64,
    /// The run halts at this step. To halt it at once, the command makes this zero.
    pub step_limit: AtomicU64,
    /// A value of `Trace::turn` whose holder the command has found asleep in the kernel.
    pub forfeit: AtomicU64,
    /// A futex word, which rises with each run that a mould is to start.
    pub copies_wanted: AtomicU32,
    pub choice_count: AtomicU32,
    pub choices: [Choice; CHOICES],
}

impl Plan {
    /// Record what a report shows but a search does not need.
    pub const DETAILED: u32 = 1;
    /// Fill `Trace::alternatives`.
    pub const LIST_ALTERNATIVES: u32 = 1 << 1;
    /// Raise `SIGTRAP` on halting.
    pub const DEBUGGED: u32 = 1 << 2;
    /// Do not run the program, but start a copy of the process for each run.
    pub const MOULD: u32 = 1 << 3;

    pub fn has(&self, flag: u32) -> bool {
        self.flags.load(Relaxed) & flag != 0
    }
}

coded! {
    enum Strategy {
        /// Make the plan's choices.
        Following,
        /// Partial-order sampling: a new random priority for each step and those that it races with.
        Sampling,
        /// Probabilistic concurrency testing: lasting priorities, of which a few drop.
        Ranking,
        /// Sampling, but threads that reach one site go last.
        Holding,
    }
}

/// At the `decision`-th decision of `thread`, counted from 1, `how` was done to `target`.
#[repr(C)]
pub struct Choice {
    pub thread: AtomicU32,
    pub decision: AtomicU32,
    pub target: AtomicU32,
    pub how: AtomicU8,
    /// Whether it counts as a forced switch.
    pub is_forced: AtomicU8,
}

coded! {
    enum How {
        Run,
        /// Time passes until its deadline, and it runs.
        TimeOut,
        /// Its wait returns for no reason, and it runs.
        WakeSpuriously,
        /// It is the waiter that a signal wakes.
        Notify,
    }
}

#[repr(C)]
pub struct Trace {
    /// Who may run.
    ///
    /// | bits  | field                                                              |
    /// |-------|--------------------------------------------------------------------|
    /// | 0-30  | the id of the thread that has the turn                             |
    /// | 31    | `SCHEDULING`: it is in the scheduler, and cannot lose the turn     |
    /// | 32-63 | how often a thread has left the scheduler, wrapping                |
    pub turn: AtomicU64,
    pub state: AtomicU8,
    /// Whether the program's memory accesses are points.
    pub is_instrumented: AtomicU8,
    /// In a mould, a futex word with the id of the process that it last started.
    pub latest_copy: AtomicU32,
    pub threads: AtomicU32,
    pub steps: AtomicU64,
    /// Decisions among several threads.
    pub decisions: AtomicU64,
    /// Events that have happened, and rows of `events` in use. Those of a long stretch replace one
    /// another, so the rows are in no order.
    pub happened: AtomicU64,
    pub kept: AtomicU32,
    /// Futex words: `PARKED` while a thread waits for the turn.
    pub gates: [AtomicU32; THREADS],
    pub choices: Log<Choice, CHOICES>,
    /// What else could have been chosen, after the plan's last choice.
    pub alternatives: Log<Choice, CHOICES>,
    /// The keys of the stacks at which there were decisions among several threads.
    pub sites: Log<(), { 1 << 12 }>,
    pub events: [Event; EVENTS],
}

impl Trace {
    pub const SCHEDULING: u64 = 1 << 31;
    pub const PARKED: u32 = 1;

    pub const fn holder(turn: u64) -> u32 {
        (turn % Self::SCHEDULING) as u32
    }
}

coded! {
    /// In the states after `Running`, the scheduler has halted every thread.
    enum State {
        Unstarted,
        Mould,
        Running,
        /// Some threads wait for each other.
        Deadlocked,
        /// Every thread waits, and nothing is left to wake one.
        Stalled,
        /// The step limit came while threads were running.
        Endless,
        /// It came while they all waited, some for the world outside.
        Waiting,
        SecondProcess,
        /// A thread that the scheduler did not start.
        StrangeThread,
        TooManyThreads,
        KernelTimer,
    }
}

#[repr(C)]
pub struct Event {
    /// Its place among all events, from 1.
    pub serial: AtomicU32,
    pub thread: AtomicU32,
    pub stack: AtomicU32,
    pub action: AtomicU8,
    pub phase: AtomicU8,
    /// The `Kind` of an object, or the size of an access.
    pub detail: AtomicU8,
    pub has_value: AtomicU8,
    pub address: AtomicU64,
    pub value: AtomicU64,
}

coded! {
    /// Each says what its address and its value are, unless they are an object and nothing.
    enum Action {
        /// Its `pthread_t`, and its id.
        Start,
        End,
        /// The new thread's start routine, and its number.
        Create,
        /// A `pthread_t`.
        Join,
        Cancel,
        /// A `pthread_t`, and the signal.
        Kill,
        /// The point that follows a call which lets another thread go on.
        Continue,
        Init,
        Destroy,
        /// If it blocks, the value is the holder's number.
        Lock,
        ReadLock,
        Unlock,
        /// For a condition variable, a semaphore or a barrier: tokens left, or threads arrived.
        Wait,
        /// The number of the thread woken.
        Signal,
        /// How many were woken.
        Broadcast,
        /// Tokens afterwards.
        Post,
        Count,
        Once,
        TestCancel,
        Yield,
        /// The value is in nanoseconds.
        Sleep,
        /// The address is a system call's number.
        Call,
        FutexWait,
        /// How many were woken.
        FutexWake,
        /// What was read, or written.
        Read,
        Write,
        AtomicRead,
        AtomicWrite,
        AtomicUpdate,
        /// A wait that heddle does not serve.
        Absence,
        Exit,
        /// The value is the signal.
        Crash,
    }
}

coded! {
    enum Phase {
        Done,
        /// The thread was about to do it, and another was chosen.
        Preempted,
        /// The same, because it was going round a loop.
        GaveWay,
        Blocked,
        Failed,
        TimedOut,
        WokenSpuriously,
        Interrupted,
        Cancelled,
    }
}

impl Action {
    pub const fn is_access(self) -> bool {
        (self as u8).wrapping_sub(Self::Read as u8) <= Self::AtomicUpdate as u8 - Self::Read as u8
    }

    pub const fn only_reads(self) -> bool {
        matches!(self, Self::Read | Self::AtomicRead | Self::Count)
    }
}
