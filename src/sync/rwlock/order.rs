//! The queues of a private rwlock, and who in them goes before whom.
//!
//! Nobody passes a waiter of higher rank. Among equals a writer goes before a reader, though on
//! the default kind only for a time.

use core::ptr;

use super::super::queue::{Claimed, Queue, Waiter};
use super::state::{RANKED, WAKE, WRITER, WRITER_QUEUED, is_free};
use crate::sys::atomic::Ordering::Relaxed;
use crate::sys::atomic::{AtomicU32, Guarded};
use crate::sys::{clock, thread};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Reader,
    Writer,
}

/// glibc's only kind that really prefers writers.
pub const PREFER_WRITER_NONRECURSIVE: u32 = 2;

/// Ranks. A real-time thread's is `STARVING` plus its priority.
pub const ORDINARY: u32 = 0;
pub const STARVING: u32 = 1;

pub struct Details {
    pub role: Role,
    pub since: i64,
    /// When a reader that a waiting writer holds back may go all the same.
    pub held_back_until: Guarded<Option<i64>>,
}

pub type Node = Waiter<Details>;

/// The calling thread as a waiter for the lock at `address`.
pub fn node(address: usize, role: Role) -> Node {
    let rank = match thread::priority() {
        0 => ORDINARY,
        priority => STARVING + priority,
    };
    let details = Details {
        role,
        since: clock::now(),
        held_back_until: Guarded::new(None),
    };
    Waiter::new(address, rank, details)
}

/// Whether a reader that could enter should let a writer go first.
pub enum Verdict {
    Enter,
    Wait,
    WaitFor(i64),
}

/// The latch guards all but `kind`, which never changes.
#[repr(C)]
pub struct Queues {
    readers: Queue<Details>,
    writers: Queue<Details>,
    pub kind: AtomicU32,
}

impl Queues {
    pub fn new(kind: u32) -> Self {
        Self {
            readers: Queue::new(),
            writers: Queue::new(),
            kind: AtomicU32::new(kind),
        }
    }

    pub fn prefers_writers(&self) -> bool {
        self.kind.load(Relaxed) == PREFER_WRITER_NONRECURSIVE
    }

    pub fn forget(&self) {
        self.readers.forget();
        self.writers.forget();
    }

    pub fn of(&self, waiter: &Node) -> &Queue<Details> {
        match waiter.details.role {
            Role::Reader => &self.readers,
            Role::Writer => &self.writers,
        }
    }

    /// The bits of the state word that describe the queues.
    pub fn flags(&self) -> u64 {
        let flags = |first: &Node| {
            let ranked = if first.rank.get() > ORDINARY {
                RANKED
            } else {
                0
            };
            ranked | if first.is_waiting() { WAKE } else { 0 }
        };
        self.readers.first().map_or(0, flags)
            | self.writers.first().map_or(0, flags)
            | self.insistent_writer().map_or(0, |_| WRITER_QUEUED)
    }

    /// The first writer, if it holds readers back. While it wakes up the lock would stand idle,
    /// and with more writers behind it that becomes a convoy; so then an ordinary one does not.
    fn insistent_writer(&self) -> Option<&Node> {
        self.writers.first().filter(|writer| {
            writer.is_waiting()
                || self.writers.after(writer).is_none()
                || writer.rank.get() > ORDINARY
                || self.prefers_writers()
        })
    }

    /// Whether no waiter comes before `writer`, counting none whose rank is `ignored` or lower.
    pub fn lets_writer_in(&self, writer: &Node, ignored: u32) -> bool {
        let rank = writer.rank.get().max(ignored);
        let passes = |first: &Node| ptr::eq(first, writer) || first.rank.get() <= ignored;
        self.writers.first().is_none_or(passes)
            && self
                .readers
                .first()
                .is_none_or(|first| first.rank.get() <= rank)
    }

    fn writer_ahead_of(&self, reader: &Node) -> Option<&Node> {
        self.insistent_writer()
            .filter(|writer| writer.rank.get() >= reader.rank.get())
    }

    /// A reader on its `last_chance` is let in wherever glibc would let it in. So is one that has
    /// been `woken`, because readers and writers take turns.
    pub fn judge_reader(&self, reader: &Node, woken: bool, last_chance: bool) -> Verdict {
        let Some(writer) = self.writer_ahead_of(reader) else {
            return Verdict::Enter;
        };
        if self.prefers_writers() || reader.rank.get() > STARVING {
            return Verdict::Wait;
        }
        if last_chance || woken && writer.rank.get() <= STARVING {
            return Verdict::Enter;
        }
        let now = clock::now();
        let held_back_until = &reader.details.held_back_until;
        let until = held_back_until.get();
        let until = until.unwrap_or_else(|| now + window_left(now - writer.details.since));
        held_back_until.set(Some(until));
        if now < until {
            Verdict::WaitFor(until - now)
        } else {
            Verdict::Enter
        }
    }

    /// Lets the first of a queue, which keeps losing, go before newcomers.
    pub fn promote(&self, waiter: &Node) {
        let is_first = self
            .of(waiter)
            .first()
            .is_some_and(|first| ptr::eq(first, waiter));
        let may_starve = waiter.details.role == Role::Reader && self.prefers_writers();
        if is_first && !may_starve {
            waiter.rank.set(waiter.rank.get().max(STARVING));
        }
    }

    /// Notes that the readers held back for a writer have had their wait.
    pub fn end_write_phase(&self) {
        let mut next = self.readers.first();
        while let Some(reader) = next.filter(|reader| reader.is_waiting()) {
            reader.details.held_back_until.set(None);
            next = self.readers.after(reader);
        }
    }

    /// Claims the waiters, other than the caller, that could enter a lock in `state`.
    pub fn rouse(&self, state: u64, me: Option<&Node>, claimed: &mut Claimed<Details>) {
        if state & WRITER != 0 {
            return;
        }
        let is_other = |waiter: &Node| me.is_none_or(|me| !ptr::eq(me, waiter));
        // If the first reader is awake, it will see to the rest.
        let mut reader_awake = self
            .readers
            .first()
            .is_some_and(|first| !first.is_waiting());
        let mut next = self.readers.first().filter(|_| !reader_awake);
        while let Some(reader) = next {
            next = self.readers.after(reader);
            let has_no_timer = reader.details.held_back_until.get().is_none();
            let may_pass = !self.prefers_writers() && reader.rank.get() <= STARVING && has_no_timer;
            if is_other(reader) && (may_pass || self.writer_ahead_of(reader).is_none()) {
                claimed.claim(reader);
                reader_awake = true;
            }
        }
        if let Some(writer) = self.writers.first().filter(|writer| is_other(writer))
            && is_free(state)
            && self.lets_writer_in(writer, ORDINARY)
            && (!reader_awake || writer.rank.get() > ORDINARY)
        {
            claimed.claim(writer);
        }
    }
}

/// How long a writer that has waited for `age` still holds new readers back.
///
/// The default kind prefers readers: programs may count on them getting in. So the writer holds
/// them back only in windows, which grow with its wait until they outlast the readers inside, and
/// which take up half of the time.
fn window_left(age: i64) -> i64 {
    const FIRST_WINDOW: i64 = 1 << 22;
    const LONGEST_PERIOD: i64 = 1 << 29;
    if age < FIRST_WINDOW {
        return FIRST_WINDOW - age;
    }
    let period = LONGEST_PERIOD.min(1 << age.ilog2());
    let left = period - (age & (period - 1));
    if left <= period / 2 { left } else { 0 }
}
