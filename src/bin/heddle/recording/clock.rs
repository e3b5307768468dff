//! Turns the recording's ticks into nanoseconds, by timing the run with both clocks.

use std::time::Instant;

use crate::arch::ticks;

/// One moment, read from both clocks.
#[derive(Clone, Copy)]
pub struct Clock {
    instant: Instant,
    ticks: u64,
}

#[derive(Clone, Copy)]
pub struct Scale {
    origin: u64,
    nanoseconds_per_tick: f64,
}

impl Clock {
    /// Takes the tightest of a few readings, since any one may be interrupted.
    pub fn now() -> Self {
        let reading = || {
            let (before, instant, after) = (ticks(), Instant::now(), ticks());
            (after.wrapping_sub(before), instant, before)
        };
        let (_, instant, ticks) = reading().min(reading()).min(reading());
        Self { instant, ticks }
    }

    pub fn scale(self) -> Scale {
        let now = Self::now();
        let nanoseconds = (now.instant - self.instant).as_nanos() as f64;
        Scale {
            origin: self.ticks,
            nanoseconds_per_tick: nanoseconds / now.ticks.saturating_sub(self.ticks).max(1) as f64,
        }
    }
}

impl Scale {
    pub fn duration(self, ticks: u64) -> u64 {
        (ticks as f64 * self.nanoseconds_per_tick) as u64
    }

    /// Nanoseconds since the run began.
    pub fn moment(self, ticks: u64) -> u64 {
        self.duration(ticks.saturating_sub(self.origin))
    }
}
