//! The scheduler's state.

use core::cell::Cell;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicI64, AtomicPtr};
use core::{ptr, slice};

use super::player::{Player, Status};
use crate::layout::{Plan, Recording, THREADS, Trace};
use crate::observe::kernel::{ANONYMOUS, NO_FILE, map};
use crate::observe::session::{self, Session};
use crate::sys::errno::Result;

pub struct Stage {
    /// They are mapped apart. A library of over 1 MiB can get veneers from the aarch64 linker, which
    /// have no unwind tables.
    players: Cell<*mut Player>,
    /// How many of them have been initialised.
    places: Cell<usize>,
    /// Virtual nanoseconds since the run began. Any thread may read it.
    now: AtomicI64,
    recording: AtomicPtr<Recording>,
}

// SAFETY: only the thread that has the turn touches the cells, and the turn orders its holders.
unsafe impl Sync for Stage {}

pub static STAGE: Stage = Stage {
    players: Cell::new(ptr::dangling_mut()),
    places: Cell::new(0),
    now: AtomicI64::new(0),
    recording: AtomicPtr::new(ptr::null_mut()),
};

/// For the parts of the scheduler that keep some state to themselves.
pub struct Local<T>(pub T);

// SAFETY: as for `Stage`.
unsafe impl<T> Sync for Local<T> {}

impl Stage {
    pub fn open(&self, session: Session) -> Result {
        // SAFETY: a new mapping disturbs nothing.
        let players = unsafe { map::<[Player; THREADS]>(ptr::null_mut(), ANONYMOUS, NO_FILE) }?;
        self.players.set(players.cast());
        let recording = ptr::from_ref(session.recording());
        self.recording.store(recording.cast_mut(), Relaxed);
        Ok(())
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
        // SAFETY: that many have been initialised, and they stay mapped.
        unsafe { slice::from_raw_parts(self.players.get(), self.places.get()) }.iter()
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
        let is_vacant = |it: &Player| it.status.get() == Status::Vacant;
        if !self.used().any(is_vacant) && self.places.get() < THREADS {
            // SAFETY: the place lies in the mapping, and nothing refers to it yet.
            unsafe {
                self.players
                    .get()
                    .add(self.places.get())
                    .write(Player::vacant())
            };
            self.places.update(|used| used + 1);
        }
        let (index, player) = self.used().enumerate().find(|(_, it)| is_vacant(it))?;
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
