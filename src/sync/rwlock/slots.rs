//! Reader slots: how a read-mostly lock is held without writing to it.
//!
//! Each thread has a row of slots on cache lines that few others write to, and each lock a column.
//! A slot that holds a lock's tag stands for one read lock, no matter whose. That is why threads
//! can share a row, and why one thread can release what another has locked.

use super::super::tuning::{SLOT_ROWS, TICKETS};
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use crate::sys::atomic::{self, AtomicU64, Row, Table};
use crate::sys::{address, hint, thread};

static SLOTS: Table<SLOT_ROWS> = Table::new();
static COUNTERS: Table<1> = Table::new();
/// In `COUNTERS`: how many threads have been given a row, and how many tickets have been drawn.
const JOINED: usize = 0;
const DRAWN: usize = 1;

/// Set in a slot whose read lock is being moved into the lock's count. Locks are aligned.
const MOVED: u64 = 1;

/// A ticket for the lock at `address`: never zero, and not that of an earlier lock there whose tag
/// is still in a slot.
#[cold]
pub fn draw_ticket(address: usize) -> u32 {
    const { assert!(TICKETS as usize > SLOT_ROWS) };
    loop {
        let ticket = COUNTERS.row(0).at(DRAWN).fetch_add(1, Relaxed) as u32 % TICKETS + 1;
        let tag = Tag::new(address, ticket);
        if !tag.is_in_a_slot() {
            return ticket;
        }
    }
}

/// What a lock's readers put in their slots: its address and its ticket. Without the ticket, a lock
/// that was freed while read-locked would haunt its successor.
#[derive(Clone, Copy)]
pub struct Tag {
    value: u64,
    address: usize,
}

impl Tag {
    #[inline(always)]
    pub fn new(address: usize, ticket: u32) -> Self {
        let value = address as u64 ^ u64::from(ticket) << address::BITS;
        Self { value, address }
    }

    /// Fills the calling thread's slot, if it has an empty one. The caller must then look at the
    /// bias again: either it sees a revocation, or the revoker sees the slot. That needs no fence,
    /// because both writes and both loads are SeqCst.
    #[inline(always)]
    pub fn enter(self) -> bool {
        let Some(slot) = self.own_slot_if(0, 0) else {
            return false;
        };
        let entered = slot.compare_exchange(0, self.value, SeqCst, Relaxed);
        entered.is_ok()
    }

    /// Empties the calling thread's slot, if it holds this tag.
    ///
    /// Success releases the read lock to a revoker. Failure acquires from the revoker or the
    /// neighbour that changed the slot, which have thereby given the caller a counted read lock.
    #[inline(always)]
    pub fn leave(self) -> bool {
        (self.own_slot_if(self.value, 1)).is_some_and(|slot| replace(slot, self.value, 0))
    }

    /// The calling thread's slot, unless it is seen not to hold `expected`. Looking first delays
    /// an exchange, so it is done only when the thread has more than `usual` read locks.
    #[inline(always)]
    fn own_slot_if(self, expected: u64, usual: u32) -> Option<&'static AtomicU64> {
        let Some(row) = thread::reader_row() else {
            hint::out_of_line();
            return None;
        };
        let slot = self.slot(row);
        if thread::reads_held(self.address) <= usual {
            return Some(slot);
        }
        hint::out_of_line();
        (slot.load(Acquire) == expected).then_some(slot)
    }

    pub fn is_in_a_slot(self) -> bool {
        self.column().any(|slot| slot.load(Relaxed) == self.value)
    }

    /// Marks every slot that holds this tag as moved, and says how many did.
    pub fn collect(self) -> u64 {
        // SeqCst: see `enter`. It also acquires from readers that have left.
        let is_moved = |slot: &&AtomicU64| {
            slot.load(SeqCst) == self.value && replace(slot, self.value, self.value | MOVED)
        };
        self.column().filter(is_moved).count() as u64
    }

    /// For a forked child, which finishes what a thread of its parent began.
    pub fn count_marks(self) -> u64 {
        let is_marked = |slot: &&AtomicU64| slot.load(Relaxed) == self.value | MOVED;
        self.column().filter(is_marked).count() as u64
    }

    /// Empties the marked slots, once they have been counted.
    pub fn sweep(self) {
        let marked = self.value | MOVED;
        for slot in self.column().filter(|slot| slot.load(Relaxed) == marked) {
            replace(slot, marked, 0);
        }
    }

    fn column(self) -> impl Iterator<Item = &'static AtomicU64> {
        let rows = COUNTERS
            .row(0)
            .at(JOINED)
            .load(SeqCst)
            .min(SLOT_ROWS as u64);
        (0..rows as usize).map(move |index| self.slot(row(index)))
    }

    #[inline(always)]
    fn slot(self, row: Row) -> &'static AtomicU64 {
        row.at(atomic::scatter(self.address))
    }
}

#[inline(always)]
fn replace(slot: &AtomicU64, old: u64, new: u64) -> bool {
    slot.compare_exchange(old, new, AcqRel, Acquire).is_ok()
}

pub fn row(index: usize) -> Row {
    SLOTS.row(index)
}

/// Gives the calling thread a row, if it has none.
pub fn join() {
    if thread::reader_row().is_none() {
        // SeqCst: a revoker that must see our slot must see our row.
        let joined = COUNTERS.row(0).at(JOINED).fetch_add(1, SeqCst);
        thread::set_reader_row(row(joined as usize));
    }
}
