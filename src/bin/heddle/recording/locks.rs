//! Who holds and awaits what, in which orders locks were taken, and how they were misused.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::fence;

use super::process::Process;
use super::rows::{load, rows, somebody};
use crate::layout::{self, Actor, Fault, Kind, Likeness, Manner};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Claim {
    pub address: u64,
    pub life: u32,
    pub stack: u32,
    pub manner: Manner,
}

/// Two equal readings mean that the thread was in the same wait all the time between them.
#[derive(Clone, PartialEq, Eq)]
pub struct Thread {
    pub id: u32,
    pub handle: u64,
    pub wait: Option<Claim>,
    pub holds: Vec<Claim>,
    progress: u64,
}

pub struct Nesting {
    pub thread: u32,
    pub outer: Vec<Claim>,
    pub inner: Claim,
}

pub struct Misuse {
    pub fault: Fault,
    pub thread: u32,
    pub claim: Claim,
    pub other: Option<Actor>,
    pub mutexes: [u64; 2],
}

/// The thread that has the token of a semaphore which started with one.
#[derive(Clone, Copy)]
pub struct Keeper {
    pub actor: Actor,
    /// The semaphore has been posted, and each time by its keeper.
    pub is_proven: bool,
}

/// One process's first use of a private object that lies in shared memory.
pub struct Exposure {
    /// The same in every process that maps the object.
    pub key: u64,
    pub thread: u32,
    pub claim: Claim,
    pub is_made_here: bool,
}

impl Claim {
    pub(super) fn read(claim: &layout::Claim) -> Option<Self> {
        let address = claim.address.load(Acquire);
        (address != 0).then(|| Self {
            address,
            life: claim.life.load(Relaxed),
            stack: claim.stack.load(Relaxed),
            manner: Manner(claim.manner.load(Relaxed)),
        })
    }

    pub fn kind(self) -> Kind {
        self.manner.kind()
    }

    /// What tells this lock from every other that the process has had.
    pub fn identity(self) -> (u64, u32) {
        (self.address, self.life)
    }

    /// Whether the two are claims on one lock that cannot both be granted.
    pub fn excludes(self, other: Self) -> bool {
        let both_read = self.manner.has(Manner::READ) && other.manner.has(Manner::READ);
        self.identity() == other.identity() && !both_read
    }
}

impl Process {
    /// The threads that have called the library and not ended.
    pub fn threads(&self) -> Vec<Thread> {
        let mut threads: Vec<_> = self.recording().live_threads().map(read_thread).collect();
        threads.sort_by_key(|thread| thread.id);
        threads
    }

    /// Rises with each new lock order.
    pub fn nesting_count(&self) -> usize {
        load(&self.recording().nestings.log.len) as usize
    }

    pub fn nestings(&self) -> Vec<Nesting> {
        let recording = self.recording();
        let read = |(_, nesting): (u64, &layout::Nesting)| {
            let first = nesting.first_outer.load(Relaxed) as usize;
            let count = (nesting.outer_count.load(Relaxed) as usize).min(layout::HOLDS);
            let outer = recording.outer_claims.rows.get(first..first + count)?;
            let outer = outer.iter().filter_map(|row| Claim::read(&row.value));
            Some(Nesting {
                thread: nesting.thread.load(Relaxed),
                outer: outer.collect(),
                inner: Claim::read(&nesting.inner)?,
            })
        };
        rows(&recording.nestings.log).filter_map(read).collect()
    }

    pub fn misuses(&self) -> Vec<Misuse> {
        let read = |(_, misuse): (u64, &layout::Misuse)| {
            Some(Misuse {
                fault: *Fault::ALL.get(misuse.fault.load(Relaxed) as usize)?,
                thread: misuse.thread.load(Relaxed),
                claim: Claim::read(&misuse.claim)?,
                other: somebody(load(&misuse.other)),
                mutexes: misuse.mutexes.each_ref().map(load),
            })
        };
        let misuses = rows(&self.recording().misuses.log);
        misuses.filter_map(read).collect()
    }

    pub fn exposures(&self) -> impl Iterator<Item = Exposure> {
        rows(&self.recording().exposures.log).filter_map(|(key, exposure)| {
            Some(Exposure {
                key,
                claim: Claim::read(&exposure.claim)?,
                thread: exposure.thread.load(Relaxed),
                is_made_here: exposure.made_here.load(Relaxed) != 0,
            })
        })
    }

    /// By the address of the semaphore.
    pub fn keepers(&self) -> HashMap<u64, Keeper> {
        let read = |(_, object): (u64, &layout::Object)| {
            let actor = somebody(load(&object.keeper))?;
            let likeness = object.likeness.load(Relaxed);
            let is_proven = likeness == Likeness::Shown as u32;
            (likeness != Likeness::Unlike as u32)
                .then(|| (load(&object.address), Keeper { actor, is_proven }))
        };
        let objects = rows(&self.recording().objects.log);
        objects.filter_map(read).collect()
    }

    pub(super) fn object(&self, claim: Claim) -> Option<&layout::Object> {
        rows(&self.recording().objects.log)
            .map(|(_, object)| object)
            .find(|object| {
                load(&object.address) == claim.address
                    && object.kind.load(Relaxed) == claim.kind() as u32
            })
    }

    /// The identities of the locks that one thread took and another released.
    pub fn handed_over(&self) -> HashSet<(u64, u32)> {
        let identity = |(_, object): (u64, &layout::Object)| {
            let life = object.handed_over.load(Relaxed).checked_sub(1)?;
            Some((load(&object.address), life))
        };
        rows(&self.recording().objects.log)
            .filter_map(identity)
            .collect()
    }

    /// The last signal on the awaited condition that found no waiter.
    pub fn unheard_signal(&self, wait: Claim) -> Option<Actor> {
        somebody(load(&self.object(wait)?.unheard_actor))
    }

    /// The last post on the awaited semaphore.
    pub fn last_post(&self, wait: Claim) -> Option<Actor> {
        let semaphore = self.object(wait).filter(|_| wait.kind() == Kind::Semaphore);
        somebody(load(&semaphore?.last_actor))
    }
}

fn read_thread(slot: &layout::Thread) -> Thread {
    let progress = slot.progress.load(Acquire);
    let wait = Claim::read(&slot.wait);
    let holds = slot.holds.iter().take(slot.depth.load(Acquire) as usize);
    let holds = holds.filter_map(|hold| Claim::read(&hold.claim)).collect();
    // Keeps the readings above before the second look at `progress`.
    fence(Acquire);
    Thread {
        id: slot.id.load(Relaxed),
        handle: load(&slot.handle),
        wait: wait.filter(|_| load(&slot.progress) == progress),
        holds,
        progress,
    }
}
