//! The odds of the choices that `heddle shake` makes.
//!
//! A choice depends only on the seed, the thread's place in the order of creation, the calling
//! stack, and how often the thread has made that choice before. So a seed repeats its choices
//! even if the threads interleave differently. Choices grow rarer with repetition, so that a
//! busy program loses time only with the logarithm of its work.

use core::cell::Cell;

use super::table::mix;
use crate::sys::deadline::MICROSECOND;

/// Choices are counted in this many groups.
const COUNTERS: usize = 128;
/// A choice is made at even odds this many times; the odds then fall as one over the count.
const FRESH_VISITS: u64 = 4;
/// The odds also fall with each so many threads that have been created.
const CROWD: u64 = 8;
/// The longest delay at one place, which each seed picks anew. Long delays outweigh the
/// scheduler's own whims; short ones leave the neighbours their chance.
const LONGEST_DELAYS: [i64; 4] = [
    50 * MICROSECOND,
    300 * MICROSECOND,
    1000 * MICROSECOND,
    4000 * MICROSECOND,
];

/// One thread's.
pub struct Dice {
    ordinal: Cell<u64>,
    visits: [Cell<u32>; COUNTERS],
}

impl Dice {
    /// `ordinal` is the number of threads that were created before this one.
    pub fn seed(&self, ordinal: u64) {
        self.ordinal.set(ordinal);
        self.visits.iter().for_each(|visits| visits.set(0));
    }

    /// Whether to do the unusual thing at `place` this time, and if so for how many nanoseconds.
    pub fn throw(&self, seed: u64, place: u64) -> Option<i64> {
        let counter = &self.visits[place as usize % COUNTERS];
        let visit = u64::from(counter.replace(counter.get().saturating_add(1)));

        let temper = mix(mix(mix(seed, 0), self.ordinal.get()), place);
        let throw = mix(temper, visit);
        let odds = 2 * (1 + visit / FRESH_VISITS) * (1 + self.ordinal.get() / CROWD);
        let longest = LONGEST_DELAYS[temper as usize % LONGEST_DELAYS.len()];
        (throw.checked_rem(odds)? == 0).then(|| 1 + (mix(throw, 0) >> 1) as i64 % longest)
    }
}
