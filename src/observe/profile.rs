//! Counts and times acquisitions, holds and waits.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use super::claim::Claim;
use super::format::{Actor, Hold, Manner, SPANS, SPANS_OF_ANY_LENGTH, Usage, ticks};
use super::observer::Watch;
use super::table::mix;

/// Past [`SPANS_OF_ANY_LENGTH`], a wait must last this many ticks to reach the timeline: a
/// microsecond or two. That doubles with each further [`SPANS_PER_DOUBLING`].
const SHORTEST_LATE_SPAN: u64 = 1 << 12;
const SPANS_PER_DOUBLING: usize = SPANS / 16;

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

impl Watch {
    #[inline(always)]
    fn usage(self, claim: Claim) -> Option<(u32, &'static Usage)> {
        let kind = claim.manner.kind();
        let manner = Manner::of(kind).with(Manner::READ, claim.manner.has(Manner::READ));
        let site = u64::from(claim.stack) << u32::BITS | u64::from(manner.0);
        let key = mix(mix(claim.address, 0), site);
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

    #[inline(always)]
    pub fn start_timing(self, hold: &Hold, usage: u32) {
        let recording = self.recording();
        if let Some(usage) = recording.usages.get(usage)
            && let Some(object) = recording.objects.get(usage.object.load(Relaxed))
        {
            let holder = self.actor(usage.stack.load(Relaxed));
            object.last_actor.store(holder.0, Relaxed);
        }
        hold.usage.store(usage, Relaxed);
        hold.since.store(ticks(), Relaxed);
    }

    #[inline(always)]
    pub fn stop_timing(self, hold: &Hold) {
        let held = ticks().saturating_sub(hold.since.load(Relaxed));
        if let Some(usage) = self.recording().usages.get(hold.usage.load(Relaxed)) {
            add(&usage.held, held, Manner(usage.manner.load(Relaxed)));
            raise(&usage.longest_hold, held);
        }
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
        if doublings.is_some_and(|it| waited < SHORTEST_LATE_SPAN.wrapping_shl(it)) {
            spans.dropped.fetch_add(1, Relaxed);
            return;
        }
        spans.push(id.into(), |span| {
            span.thread.store(self.thread().id.load(Relaxed), Relaxed);
            span.usage.store(id, Relaxed);
            span.start.store(start, Relaxed);
            span.end.store(end, Relaxed);
            span.cause.store(cause.0, Relaxed);
        });
    }
}
