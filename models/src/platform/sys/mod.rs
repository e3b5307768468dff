//! The model's `sys`. Addresses, errors, deadlines, hints and the latch are the shipped ones.

#[path = "../../../../src/sys/address.rs"]
pub mod address;
pub mod atomic;
#[allow(dead_code)]
#[path = "../../../../src/sys/deadline.rs"]
pub mod deadline;
#[allow(dead_code)]
#[path = "../../../../src/sys/errno.rs"]
pub mod errno;
pub mod futex;
#[path = "../../../../src/sys/hint.rs"]
pub mod hint;
#[path = "../../../../src/sys/latch.rs"]
pub mod latch;

pub mod arch {
    pub mod memory {
        pub const TAG: usize = 0xff << 56;
    }
}

pub mod clock {
    pub use super::super::kernel::read_clock as read;

    pub fn now() -> i64 {
        read(super::deadline::Clock::Monotonic)
    }
}

pub mod fork {
    pub fn generation() -> u16 {
        0
    }

    pub fn stamp(_field: u64) -> u64 {
        0
    }
}

pub mod tenure {
    use super::atomic::{AtomicUsize, Ordering::Relaxed};

    pub fn begin(place: &AtomicUsize) {
        place.store(1, Relaxed);
    }

    pub fn is_inherited(_owner: u32, _tenure: usize) -> bool {
        false
    }
}

pub mod wake_time {
    pub fn typical() -> i64 {
        5 * super::deadline::MICROSECOND
    }
}

pub mod sched {
    pub const BRIEF_POLLS: u32 = 0;

    pub fn pause() {}
}

pub mod thread {
    use super::super::kernel::this_thread;
    use super::atomic::Row;

    pub fn is_alone() -> bool {
        false
    }

    pub fn tid() -> u32 {
        this_thread().index as u32 + 1
    }

    pub fn priority() -> u32 {
        this_thread().priority.get()
    }

    pub fn count_reads(_lock: usize, change: i32) {
        let held = &this_thread().reads_held;
        held.set(held.get().saturating_add_signed(change));
    }

    pub fn reader_row() -> Option<Row> {
        this_thread().reader_row.get()
    }

    pub fn set_reader_row(row: Row) {
        this_thread().reader_row.set(Some(row));
    }

    pub fn reads_held(_lock: usize) -> u32 {
        this_thread().reads_held.get()
    }
}
