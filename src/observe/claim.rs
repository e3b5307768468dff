//! Says which object a call is about, and where the call came from.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::stack::Module;
use super::subject::Subject;
use super::table::mix;
use super::watch::Watch;
use crate::layout::{self, Actor, Kind, Manner, Object};

/// A copy of a [`layout::Claim`].
#[derive(Clone, Copy)]
pub struct Claim {
    pub address: u64,
    pub life: u32,
    pub stack: u32,
    pub manner: Manner,
}

impl Claim {
    #[inline(always)]
    pub fn read(from: &layout::Claim) -> Self {
        Self {
            address: from.address.load(Acquire),
            life: from.life.load(Relaxed),
            stack: from.stack.load(Relaxed),
            manner: Manner(from.manner.load(Relaxed)),
        }
    }

    #[inline(always)]
    pub fn write(self, to: &layout::Claim) {
        to.life.store(self.life, Relaxed);
        to.stack.store(self.stack, Relaxed);
        to.manner.store(self.manner.0, Relaxed);
        // Release: an address other than zero is what makes the claim count.
        to.address.store(self.address, Release);
    }

    pub fn with(self, flag: u32, on: bool) -> Self {
        Self {
            manner: self.manner.with(flag, on),
            ..self
        }
    }
}

fn object_key(kind: Kind, address: u64) -> u64 {
    address.rotate_left(u8::BITS) ^ kind as u64
}

impl Watch {
    /// The caller's claim on `subject`.
    #[inline(always)]
    pub fn claim(self, subject: &impl Subject, manner: Manner) -> Claim {
        let claim = Claim {
            address: subject.address(),
            life: self.life(subject),
            stack: self.stack(),
            manner,
        };
        self.note_use(subject, claim);
        claim
    }

    /// A `std::mutex` is neither initialised nor destroyed by any call, so only a mark in the lock
    /// itself can tell it from the last one at its address. The kinds that have no room for a
    /// mark all need `init`.
    #[inline(always)]
    pub fn life<S: Subject>(self, subject: &S) -> u32 {
        if !S::KIND.is_lock() || self.is_profiling() {
            return 0;
        }
        match subject.stamp() {
            Some(stamp) => match stamp.load(Relaxed) {
                0 => new_stamp(stamp, self),
                life => life,
            },
            None => self.counted_life(S::KIND, subject.address()),
        }
    }

    #[inline(never)]
    fn counted_life(self, kind: Kind, address: u64) -> u32 {
        self.object(kind, address)
            .map_or(0, |(_, object)| object.life.load(Relaxed))
    }

    pub fn actor(self, stack: u32) -> Actor {
        Actor::new(self.thread.id.load(Relaxed), stack)
    }

    pub fn known_object(self, kind: Kind, address: u64) -> Option<&'static Object> {
        self.recording().objects.find(object_key(kind, address))
    }

    /// The object's row and its id, added if need be.
    pub fn object(self, kind: Kind, address: u64) -> Option<(u32, &'static Object)> {
        self.recording()
            .objects
            .intern(object_key(kind, address), |object| {
                object.address.store(address, Relaxed);
                object.kind.store(kind as u32, Relaxed);
                self.make_nameable(address);
            })
    }

    /// Records the module that a variable lies in, which need not have a frame on any stack.
    pub fn make_nameable(self, address: u64) {
        if let Some(module) = Module::containing(address as usize) {
            module.record(self.recording());
        }
    }
}

#[cold]
fn new_stamp(stamp: &AtomicU32, watch: Watch) -> u32 {
    static STAMPS: AtomicU32 = AtomicU32::new(0);
    // Each process counts from a number of its own, since they may take turns with shared memory.
    let start = mix(0, watch.recording().header.pid.load(Relaxed).into()) as u32;
    let new = start.wrapping_add(STAMPS.fetch_add(1, Relaxed)) % i32::MAX as u32 + 1;
    stamp
        .compare_exchange(0, new, Relaxed, Relaxed)
        .map_or_else(|rivals| rivals, |_| new)
}
