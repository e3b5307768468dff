//! The scheduler's state.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicI64, AtomicPtr};

use super::player::{Player, Status};
use crate::layout::{Plan, Recording, THREADS, Trace};
use crate::observe::session::{self, Session};

pub struct Stage {
    players: [Player; THREADS],
    /// No place from here on has ever been used.
    places: Cell<usize>,
    /// Virtual nanoseconds since the run began. Any thread may read it.
    now: AtomicI64,
    recording: AtomicPtr<Recording>,
}

// SAFETY: only the thread that has the turn touches the cells, and the turn orders its holders.
unsafe impl Sync for Stage {}

pub static STAGE: Stage = Stage {
    players: [const { Player::vacant() }; THREADS],
    places: Cell::new(0),
    now: AtomicI64::new(0),
    recording: AtomicPtr::new(core::ptr::null_mut()),
};

/// For the parts of the scheduler that keep some state to themselves.
pub struct Local<T>(pub T);

// SAFETY: as for `Stage`.
unsafe impl<T> Sync for Local<T> {}

impl Stage {
    pub fn open(&self, session: Session) {
        let recording = core::ptr::from_ref(session.recording());
        self.recording.store(recording.cast_mut(), Relaxed);
    }

    #[inline(always)]
    pub fn is_open(&self) -> bool {
        !self.recording.load(Relaxed).is_null()
    }

    /// The threads that have not ended.
    pub fn players(&self) -> impl Iterator<Item = &Player> + Clone {
        self.used().filter(|it| it.is_alive())
    }

    pub fn used(&self) -> impl Iterator<Item = &Player> + Clone {
        self.players.iter().take(self.places.get())
    }

    pub fn with_id(&self, id: u32) -> Option<&Player> {
        self.players().find(|it| it.id.get() == id)
    }

    pub fn with_handle(&self, handle: libc::pthread_t) -> Option<&Player> {
        self.players().find(|it| it.handle.get() == handle)
    }

    pub fn listeners(&self, address: u64) -> impl Iterator<Item = &Player> + Clone {
        (self.players()).filter(move |it| it.listens_to.get() == address && address != 0)
    }

    /// A place for a new thread.
    pub fn admit(&self) -> Option<&Player> {
        let mut places = self.players.iter().enumerate();
        let (index, player) = places.find(|(_, it)| it.status.get() == Status::Vacant)?;
        self.places.update(|used| used.max(index + 1));
        player.renew(index, trace().threads.fetch_add(1, Relaxed), steps());
        Some(player)
    }

    pub fn now(&self) -> i64 {
        self.now.load(Relaxed)
    }

    pub fn advance_to(&self, moment: i64) {
        self.now.fetch_max(moment, Relaxed);
    }
}

/// Only for a process whose stage is open.
pub fn recording() -> &'static Recording {
    // SAFETY: it stays mapped.
    unsafe { &*STAGE.recording.load(Relaxed) }
}

pub fn trace() -> &'static Trace {
    &recording().trace
}

pub fn plan() -> &'static Plan {
    session::plan()
}

pub fn steps() -> u64 {
    trace().steps.load(Relaxed)
}
