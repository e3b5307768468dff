//! Counts and times acquisitions, holds and waits.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::subject::Subject;
use super::table::mix;
use super::watch::Watch;
use crate::layout::{Actor, Hold, Manner, Object, SPANS, SPANS_OF_ANY_LENGTH, Usage};
use crate::sys::address;
use crate::sys::arch::observing::{ticks, ticks_per_microsecond};

/// Past [`SPANS_OF_ANY_LENGTH`], a wait must last this many microseconds to reach the timeline.
/// That doubles with each further [`SPANS_PER_DOUBLING`].
const SHORTEST_LATE_SPAN: u64 = 2;
const SPANS_PER_DOUBLING: usize = SPANS / 16;

const OFTEN: u64 = 256;
const SAMPLE: u32 = 16;

/// The ticks of a brief hold.
#[inline(always)]
fn brief() -> u64 {
    ticks_per_microsecond()
}

/// A total that only the lock's one holder changes needs no atomic addition.
#[inline(always)]
fn add(total: &AtomicU64, amount: u64, manner: Manner) {
    if manner.kind().is_lock() && !manner.has(Manner::READ) {
        total.store(total.load(Relaxed).wrapping_add(amount), Relaxed);
    } else {
        total.fetch_add(amount, Relaxed);
    }
}

#[inline(always)]
fn raise(longest: &AtomicU64, length: u64) {
    if length > longest.load(Relaxed) {
        longest.fetch_max(length, Relaxed);
    }
}

/// How many holds the next one is to stand for: none if it is not to be timed.
///
/// Two readings of the counter cost more than all the rest of a profile. So where a lock has
/// never been waited for, and a site takes it often and briefly, a sample of its holds will do.
#[inline(always)]
fn weight(usage: &Usage, object: &Object) -> u32 {
    let count = usage.acquisitions.load(Relaxed);
    let is_brief = usage.held.load(Relaxed) < count.wrapping_mul(brief());
    if object.first_wait.load(Relaxed) != 0 || count < OFTEN || !is_brief {
        return 1;
    }
    // Scrambled, so that the sample does not fall in step with the program.
    if (mix(0, count) as u32).is_multiple_of(SAMPLE) {
        SAMPLE
    } else {
        0
    }
}

impl Watch {
    #[inline(always)]
    fn usage(self, claim: Claim) -> Option<(u32, &'static Usage)> {
        let kind = claim.manner.kind();
        let manner = Manner::of(kind).with(Manner::READ, claim.manner.has(Manner::READ));
        // Locks are aligned, and user addresses leave room above them for a stack's row.
        let side = u64::from(manner.has(Manner::READ));
        let key = (claim.address >> 1 | side) ^ u64::from(claim.stack) << (address::BITS - 1);
        self.recording().usages.intern(key, |usage| {
            let object = self.object(kind, claim.address);
            usage.object.store(object.map_or(0, |(id, _)| id), Relaxed);
            usage.stack.store(claim.stack, Relaxed);
            usage.manner.store(manner.0, Relaxed);
        })
    }

    /// Counts an acquisition, and returns the row of its totals.
    #[inline(always)]
    pub fn count(self, claim: Claim) -> u32 {
        self.usage(claim).map_or(0, |(id, usage)| {
            add(&usage.acquisitions, 1, claim.manner);
            id
        })
    }

    /// The caller's claim on something that is not a lock, counted in a profile.
    #[inline(always)]
    pub fn counted_claim(self, subject: &impl Subject, bounded: bool) -> Claim {
        let claim = self.claim(subject, subject.manner().with(Manner::BOUNDED, bounded));
        if self.is_profiling() {
            self.count(claim);
        }
        claim
    }

    #[inline(always)]
    fn rows(self, usage: u32) -> Option<(&'static Usage, &'static Object)> {
        let usage = self.recording().usages.get(usage)?;
        Some((
            usage,
            self.recording().objects.get(usage.object.load(Relaxed))?,
        ))
    }

    #[inline(always)]
    pub fn start_timing(self, hold: &Hold, usage: u32) {
        hold.usage.store(usage, Relaxed);
        let weight = self.rows(usage).map_or(0, |(usage, object)| {
            let holder = self.actor(usage.stack.load(Relaxed));
            object.last_actor.store(holder.0, Relaxed);
            weight(usage, object)
        });
        hold.weight.store(weight, Relaxed);
        if weight != 0 {
            hold.since.store(ticks(), Relaxed);
        }
    }

    #[inline(always)]
    pub fn stop_timing(self, hold: &Hold) {
        let Some((usage, object)) = self.rows(hold.usage.load(Relaxed)) else {
            return;
        };
        let (since, weight) = match (hold.weight.load(Relaxed), object.first_wait.load(Relaxed)) {
            (0, 0) => return,
            // It has turned out to matter, and has lasted since then at least.
            (0, first_wait) => (first_wait, 1),
            (_, 1..) => (hold.since.load(Relaxed), 1),
            (weight, 0) => (hold.since.load(Relaxed), u64::from(weight)),
        };
        let held = ticks().saturating_sub(since);
        let manner = Manner(hold.claim.manner.load(Relaxed));
        // A sample that was preempted says nothing about the holds that it stands for.
        let untimed = (weight - 1) * held.min(brief());
        add(&usage.held, held + untimed, manner);
        raise(&usage.longest_hold, held);
    }

    /// Adds a wait that began at `start` and has just ended.
    pub fn time_wait(self, claim: Claim, start: u64, cause: Actor) {
        let end = ticks();
        let waited = end.saturating_sub(start);
        let Some((id, usage)) = self.usage(claim) else {
            return;
        };
        usage.waits.fetch_add(1, Relaxed);
        usage.waited.fetch_add(waited, Relaxed);
        raise(&usage.longest_wait, waited);

        let spans = &self.recording().spans;
        let late = (spans.len.load(Relaxed) as usize).checked_sub(SPANS_OF_ANY_LENGTH);
        let doublings = late.map(|late| (late / SPANS_PER_DOUBLING) as u32);
        let shortest = SHORTEST_LATE_SPAN * ticks_per_microsecond();
        if doublings.is_some_and(|it| waited < shortest.wrapping_shl(it)) {
            spans.dropped.fetch_add(1, Relaxed);
            return;
        }
        spans.push(id.into(), |span| {
            span.thread.store(self.thread.id.load(Relaxed), Relaxed);
            span.usage.store(id, Relaxed);
            span.start.store(start, Relaxed);
            span.end.store(end, Relaxed);
            span.cause.store(cause.0, Relaxed);
        });
    }
}
