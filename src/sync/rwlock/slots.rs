//! Reader slots: how a read-mostly lock is held without writing to it.
//!
//! Each thread has a row of slots on cache lines that few others write to, and each lock a column.
//! A slot that holds a lock's tag stands for one read lock, no matter whose. That is why threads
//! can share a row, and why one thread can release what another has locked.

use super::state::{TICKET, TICKET_SHIFT};
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sys::atomic::{self, AtomicU64, Table};
use crate::sys::thread;

const ROWS: usize = 64;
const COLUMNS: usize = 16;

static SLOTS: Table<{ ROWS * COLUMNS }> = Table::new();
static COUNTERS: Table<2> = Table::new();
/// In `COUNTERS`: a bit for each row that has ever been used, and the last ticket drawn.
const ROWS_USED: usize = 0;
const LAST_TICKET: usize = 1;

/// Set in a slot whose read lock is being moved into the lock's count. Locks are aligned.
const MOVED: u64 = 1;

/// A value for the `TICKET` field of the lock at `address`: never zero, and not that of an earlier
/// lock there whose tag is still in a slot.
#[cold]
pub fn draw_ticket(address: usize) -> u64 {
    loop {
        let drawn = COUNTERS.at(LAST_TICKET).fetch_add(1, Relaxed);
        let ticket = (drawn % (TICKET >> TICKET_SHIFT) + 1) << TICKET_SHIFT;
        let tag = Tag::new(address, ticket);
        if tag
            .column()
            .all(|slot| slot.load(Relaxed) & !MOVED != tag.value)
        {
            return ticket;
        }
    }
}

/// What a lock's readers put in their slots: its address, and its ticket in the unused high bits.
/// Without the ticket, a lock that was freed while read-locked would haunt its successor.
#[derive(Clone, Copy)]
pub struct Tag {
    value: u64,
    column: usize,
}

impl Tag {
    #[inline(always)]
    pub fn new(address: usize, state: u64) -> Self {
        Self {
            value: address as u64 ^ (state & TICKET) << u32::BITS,
            column: atomic::scatter(address) % COLUMNS,
        }
    }

    /// Fills the calling thread's slot, if it has one and it is empty. The caller must then look at the lock's
    /// bias again: either it sees a revocation, or the revoker sees the slot.
    #[inline(always)]
    pub fn enter(self) -> bool {
        let Some(slot) = self.own_slot_if(0, 0) else {
            return false;
        };
        let entered = slot
            .compare_exchange(0, self.value, SeqCst, Relaxed)
            .is_ok();
        atomic::fence_after_update();
        entered
    }

    /// Empties the calling thread's slot, if it holds this tag.
    ///
    /// Success releases the read lock to a revoker. Failure acquires from the revoker or the
    /// neighbour that changed the slot, which have thereby given the caller a counted read lock.
    #[inline(always)]
    pub fn leave(self) -> bool {
        let empty = |slot: &AtomicU64| {
            slot.compare_exchange(self.value, 0, AcqRel, Acquire)
                .is_ok()
        };
        self.own_slot_if(self.value, 1).is_some_and(empty)
    }

    /// The calling thread's slot, unless it is seen not to hold `expected`. Looking first delays
    /// an exchange, so it is done only when the thread has more than `usual` read locks.
    #[inline(always)]
    fn own_slot_if(self, expected: u64, usual: u32) -> Option<&'static AtomicU64> {
        let slot = self.slot(thread::reader_row()?);
        (thread::reads_held() <= usual || slot.load(Acquire) == expected).then_some(slot)
    }

    /// Marks every slot that holds this tag as moved, and counts the marked ones. A forked child
    /// can repeat this, to finish what a thread of its parent began.
    pub fn collect(self) -> u64 {
        let moved = self.value | MOVED;
        let is_moved = |slot: &AtomicU64| {
            // SeqCst: see `enter`. It also acquires from readers that have left.
            match slot.load(SeqCst) {
                seen if seen != self.value => seen == moved,
                seen => slot.compare_exchange(seen, moved, AcqRel, Acquire).is_ok(),
            }
        };
        self.column().filter(|slot| is_moved(slot)).count() as u64
    }

    /// Empties the marked slots, once they have been counted.
    pub fn sweep(self) {
        for slot in self.column() {
            if slot.load(Relaxed) == self.value | MOVED {
                slot.store(0, Release);
            }
        }
    }

    fn column(self) -> impl Iterator<Item = &'static AtomicU64> {
        let used = COUNTERS.at(ROWS_USED).load(SeqCst);
        let rows = 0..ROWS - used.leading_zeros() as usize;
        rows.filter(move |row| used & 1 << row != 0)
            .map(move |row| self.slot(row))
    }

    #[inline(always)]
    fn slot(self, row: usize) -> &'static AtomicU64 {
        SLOTS.at(row * COLUMNS + self.column)
    }
}

/// Gives the calling thread a row, if it has none.
pub fn join() {
    if thread::reader_row().is_none() {
        let row = thread::serial() as usize % ROWS;
        // SeqCst: a revoker that must see our slot must see our row.
        COUNTERS.at(ROWS_USED).fetch_or(1 << row, SeqCst);
        thread::set_reader_row(row);
    }
}
