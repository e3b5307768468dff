//! What the numbers in a recording's rows stand for.

/// A thread id in the upper half, and in the lower the stack at which that thread did something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Actor(pub u64);

impl Actor {
    pub const NOBODY: Self = Self(0);

    pub const fn new(thread: u32, stack: u32) -> Self {
        Self((thread as u64) << u32::BITS | stack as u64)
    }

    pub const fn thread(self) -> u32 {
        (self.0 >> u32::BITS) as u32
    }

    pub const fn stack(self) -> u32 {
        self.0 as u32
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Mutex,
    Rwlock,
    Spin,
    Once,
    Cond,
    Semaphore,
    Barrier,
    /// A thread, as `pthread_join` waits for it.
    Thread,
}

impl Kind {
    pub const fn from_code(code: u32) -> Self {
        Manner(code).kind()
    }

    /// Whether a thread can hold it, and so be the reason that another waits.
    pub const fn is_lock(self) -> bool {
        matches!(self, Self::Mutex | Self::Rwlock | Self::Spin | Self::Once)
    }
}

/// How an object is claimed: its [`Kind`] in the low three bits, and flags above.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Manner(pub u32);

impl Manner {
    /// The read side of a rwlock.
    pub const READ: u32 = 1 << 3;
    /// The wait has a time limit, or is only a try.
    pub const BOUNDED: u32 = 1 << 4;
    /// A mutex that the next thread recovers when its owner ends.
    pub const ROBUST: u32 = 1 << 5;
    /// A rwlock whose waiting writers keep every new reader out.
    pub const WRITERS_FIRST: u32 = 1 << 6;
    /// A mutex that a condition wait is taking back.
    pub const RETAKEN: u32 = 1 << 7;
    /// A lock that its holder may take again.
    pub const REENTRANT: u32 = 1 << 8;

    pub const fn of(kind: Kind) -> Self {
        Self(kind as u32)
    }

    pub const fn with(self, flag: u32, on: bool) -> Self {
        if on { Self(self.0 | flag) } else { self }
    }

    pub const fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }

    pub const fn kind(self) -> Kind {
        match self.0 % 8 {
            0 => Kind::Mutex,
            1 => Kind::Rwlock,
            2 => Kind::Spin,
            3 => Kind::Once,
            4 => Kind::Cond,
            5 => Kind::Semaphore,
            6 => Kind::Barrier,
            _ => Kind::Thread,
        }
    }
}

/// How far a semaphore has behaved like a lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// It did not start with one token, or a thread has posted one that it had not taken.
    Unlike,
    /// It started with one token, and has not been posted yet.
    Possible,
    /// And every post has come from the thread that took the token.
    Shown,
}

/// The ways to misuse an object. Each says who `Misuse::other` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The holder, unless the lock was free.
    UnlockNotHeld,
    /// A holder or a waiter.
    DestroyInUse,
    /// The holder of the mutex, unless it was free.
    WaitWithoutMutex,
    /// The waiter that uses the other mutex.
    WaitWithTwoMutexes,
    /// Nobody.
    EndedHolding,
    /// The thread itself, in the condition wait that was cancelled, if that is where it was.
    CancelledHolding,
    /// The thread itself, where it took the write lock.
    RelockRefused,
}

impl Fault {
    pub const ALL: [Self; 7] = [
        Self::UnlockNotHeld,
        Self::DestroyInUse,
        Self::WaitWithoutMutex,
        Self::WaitWithTwoMutexes,
        Self::EndedHolding,
        Self::CancelledHolding,
        Self::RelockRefused,
    ];
}
