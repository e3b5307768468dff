//! A thread, as the scheduler knows it.

use core::cell::Cell;
use core::ptr::NonNull;
use core::sync::atomic::AtomicBool;

use super::spinning::Spinning;
use super::step::{Awaited, Step};
use crate::layout::How;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Vacant,
    /// It is being created.
    Unborn,
    /// It has the turn, or waits for it.
    Present,
    /// It lost the turn while asleep in a call that heddle does not serve.
    Absent,
    /// It has made its last call.
    Leaving,
}

/// Only the thread that has the turn touches the cells, except that a thread fills in its own id,
/// handle and mask before it says that it has arrived.
pub struct Player {
    pub status: Cell<Status>,
    /// Its place on the stage, and so its gate.
    pub index: Cell<usize>,
    pub number: Cell<u32>,
    pub id: Cell<u32>,
    pub handle: Cell<libc::pthread_t>,
    /// Set, with Release, by an unborn or absent thread that has come to wait for the turn.
    pub has_arrived: AtomicBool,
    /// The program's signal mask, while the scheduler has blocked every signal.
    pub mask: Cell<Option<u64>>,

    pub next: Cell<Step>,
    pub gives_way: Cell<bool>,
    /// On the thread's own stack, for as long as it is blocked.
    awaited: Cell<Option<NonNull<Awaited<'static>>>>,
    /// The address of an object whose next notification it waits for, or zero; and since which step.
    pub listens_to: Cell<u64>,
    pub listens_since: Cell<u64>,
    /// It has been sent a signal or a request, and must run to notice.
    pub is_poked: Cell<bool>,
    /// The process's pending signals, when it was last poked in vain because of them.
    pub signals_offered: Cell<u64>,

    /// Whether it can run, as of the current decision.
    pub can_run: Cell<bool>,
    /// Why it was last given the turn.
    pub chosen: Cell<How>,
    pub last_step: Cell<u64>,
    pub decisions: Cell<u32>,
    /// How much of the plan's choices it has been through.
    pub cursor: Cell<u32>,
    pub priority: Cell<i64>,
    pub spinning: Spinning,
}

impl Player {
    pub const fn vacant() -> Self {
        Self {
            status: Cell::new(Status::Vacant),
            index: Cell::new(0),
            number: Cell::new(0),
            id: Cell::new(0),
            handle: Cell::new(0),
            has_arrived: AtomicBool::new(false),
            mask: Cell::new(None),
            next: Cell::new(Step::NONE),
            gives_way: Cell::new(false),
            awaited: Cell::new(None),
            listens_to: Cell::new(0),
            listens_since: Cell::new(0),
            is_poked: Cell::new(false),
            signals_offered: Cell::new(0),
            can_run: Cell::new(false),
            chosen: Cell::new(How::Run),
            last_step: Cell::new(0),
            decisions: Cell::new(0),
            cursor: Cell::new(0),
            priority: Cell::new(0),
            spinning: Spinning::new(),
        }
    }

    /// Readies a vacant place for another thread. A thread that ends leaves the rest as it found it.
    pub fn renew(&self, index: usize, number: u32, step: u64) {
        self.status.set(Status::Unborn);
        self.index.set(index);
        self.number.set(number);
        self.id.set(0);
        self.next.set(Step::NONE);
        self.gives_way.set(false);
        self.listens_to.set(0);
        self.is_poked.set(false);
        self.signals_offered.set(0);
        self.last_step.set(step);
        self.decisions.set(0);
        self.cursor.set(0);
        self.spinning.note_change();
    }

    pub fn is_alive(&self) -> bool {
        matches!(self.status.get(), Status::Present | Status::Absent)
    }

    pub fn is(&self, other: &Self) -> bool {
        core::ptr::eq(self, other)
    }

    /// Shows what the thread waits for, for as long as `park` keeps it from running.
    pub fn awaiting<T>(&self, awaited: &Awaited, park: impl FnOnce() -> T) -> T {
        self.awaited.set(Some(NonNull::from(awaited).cast()));
        let result = park();
        self.awaited.set(None);
        result
    }

    /// It must not be kept past the decision in hand.
    pub fn awaited(&self) -> Option<&Awaited<'_>> {
        // SAFETY: the thread is parked within `awaiting` until it is given the turn.
        self.awaited.get().map(|it| unsafe { it.as_ref() })
    }

    pub fn deadline(&self) -> Option<i64> {
        self.awaited()?.deadline
    }
}
