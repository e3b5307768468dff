//! The times that a profile records, in nanoseconds.
//!
//! A wait or a hold that had not finished when the process ended counts up to that moment.

use std::sync::atomic::Ordering::Relaxed;

use super::locks::{Claim, Thread};
use super::process::Process;
use super::rows::{load, row, rows, somebody};
use crate::layout::{self, Actor, Kind, Manner};

/// Totals for one object at one stack. Several may have the same object and stack: add them up.
pub struct Usage {
    pub address: u64,
    pub kind: Kind,
    pub stack: u32,
    /// The read side of a rwlock.
    pub read: bool,
    /// For what is not a lock, the calls that waited or might have.
    pub acquisitions: u64,
    /// The calls that had to wait, whether or not they succeeded in the end.
    pub waits: u64,
    pub waited: u64,
    pub longest_wait: u64,
    pub held: u64,
    pub longest_hold: u64,
}

/// One wait, timed from the start of the run.
pub struct Span {
    pub thread: u32,
    pub address: u64,
    pub kind: Kind,
    pub stack: u32,
    pub start: u64,
    pub end: u64,
    /// Who held the lock when the wait began, or whose signal or post ended the wait. Never
    /// the waiter.
    pub cause: Option<Actor>,
}

impl Usage {
    fn unused(claim: Claim) -> Self {
        Self {
            address: claim.address,
            kind: claim.kind(),
            stack: claim.stack,
            read: claim.manner.has(Manner::READ),
            acquisitions: 0,
            waits: 0,
            waited: 0,
            longest_wait: 0,
            held: 0,
            longest_hold: 0,
        }
    }
}

impl Process {
    pub fn usages(&self) -> Vec<Usage> {
        let scale = self.clock.scale();
        let finished = rows(&self.recording().usages.log).filter_map(|(_, usage)| {
            Some(Usage {
                acquisitions: load(&usage.acquisitions),
                waits: load(&usage.waits),
                waited: scale.duration(load(&usage.waited)),
                longest_wait: scale.duration(load(&usage.longest_wait)),
                held: scale.duration(load(&usage.held)),
                longest_hold: scale.duration(load(&usage.longest_hold)),
                ..Usage::unused(self.claim_of(usage)?)
            })
        });
        let until_the_end = |since| scale.duration(self.last_seen.saturating_sub(since));
        let waiting = self.unfinished_waits().map(|(_, claim, start)| Usage {
            acquisitions: u64::from(!claim.kind().is_lock()),
            waits: 1,
            waited: until_the_end(start),
            longest_wait: until_the_end(start),
            ..Usage::unused(claim)
        });
        let holds = self
            .recording()
            .live_threads()
            .flat_map(|slot| slot.holds.iter().take(slot.depth.load(Relaxed) as usize));
        let timed = holds.filter(|hold| hold.weight.load(Relaxed) != 0);
        let holding = timed.filter_map(|hold| {
            let held = until_the_end(load(&hold.since));
            Some(Usage {
                held,
                longest_hold: held,
                ..Usage::unused(Claim::read(&hold.claim)?)
            })
        });
        finished.chain(waiting).chain(holding).collect()
    }

    /// In no particular order. As the log fills, the library keeps only ever longer waits.
    pub fn spans(&self) -> Vec<Span> {
        let recording = self.recording();
        let scale = self.clock.scale();
        let span = |thread, claim: Claim, start, end: u64, cause| Span {
            thread,
            address: claim.address,
            kind: claim.kind(),
            stack: claim.stack,
            start: scale.moment(start),
            end: scale.moment(end.max(start)),
            cause,
        };
        let finished = rows(&recording.spans).filter_map(|(_, wait)| {
            let claim = self.claim_of(row(&recording.usages.log, wait.usage.load(Relaxed))?)?;
            let (start, end) = (load(&wait.start), load(&wait.end));
            let thread = wait.thread.load(Relaxed);
            Some(span(thread, claim, start, end, somebody(load(&wait.cause))))
        });
        let threads = self.threads();
        let unfinished = self.unfinished_waits().map(|(thread, claim, start)| {
            let holder = self.final_holder(&threads, thread, claim);
            span(thread, claim, start, self.last_seen, holder)
        });
        finished.chain(unfinished).collect()
    }

    /// Whose hold stood in the way of the waiter's claim when the process ended.
    fn final_holder(&self, threads: &[Thread], waiter: u32, claim: Claim) -> Option<Actor> {
        if !claim.kind().is_lock() {
            return None;
        }
        let holder = |thread: &Thread| {
            let hold = (thread.holds.iter()).find(|hold| hold.address == claim.address)?;
            (thread.id != waiter).then(|| Actor::new(thread.id, hold.stack))
        };
        threads.iter().find_map(holder).or_else(|| {
            // A thread that ended with the lock has left no other trace.
            let last = somebody(load(&self.object(claim)?.last_actor))?;
            (threads.iter().all(|thread| thread.id != last.thread())).then_some(last)
        })
    }

    fn claim_of(&self, usage: &layout::Usage) -> Option<Claim> {
        let object = row(&self.recording().objects.log, usage.object.load(Relaxed))?;
        Some(Claim {
            address: load(&object.address),
            life: 0,
            stack: usage.stack.load(Relaxed),
            manner: Manner(usage.manner.load(Relaxed)),
        })
    }

    /// Each waiting thread, with its claim and the tick at which it began to wait.
    fn unfinished_waits(&self) -> impl Iterator<Item = (u32, Claim, u64)> {
        self.recording().live_threads().filter_map(|slot| {
            let claim = Claim::read(&slot.wait).filter(|claim| claim.kind() != Kind::Thread)?;
            Some((slot.id.load(Relaxed), claim, load(&slot.wait_started)))
        })
    }
}
