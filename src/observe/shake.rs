//! Does what POSIX allows but seldom happens: delays, spurious wake-ups and other wake orders.
//!
//! A choice depends only on the seed, the thread's place in the order of creation, the calling
//! stack, and how often the thread has made that choice before. So a seed repeats its choices
//! even if the threads interleave differently. Choices grow rarer with repetition, so that a
//! busy program loses time only with the logarithm of its work.

use core::cell::Cell;
use core::ffi::c_int;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::format::MODULE_SHIFT;
use super::observer::{Watch, watch};
use super::session::{self, Mode};
use super::table::mix;
use crate::sys::deadline::{Deadline, MICROSECOND};
use crate::sys::errno::Result;
use crate::sys::syscall::{self, args};
use crate::sys::thread;

/// The moments at which a thread may be delayed, and the other choices.
#[derive(Clone, Copy)]
pub enum Moment {
    BeforeLock,
    AfterLock,
    AfterUnlock,
    BeforeWait,
    BeforeWake,
    AfterWake,
    SpuriousWakeUp,
    WakeAll,
    OutOfTurn,
}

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
/// The frames that tell one place from another.
const FRAMES_OF_A_PLACE: usize = 6;

pub struct Dice {
    ordinal: Cell<u64>,
    visits: [Cell<u32>; COUNTERS],
}

impl Dice {
    pub fn seed(&self, births: &Births) {
        self.ordinal.set(births.ordinal());
        self.visits.iter().for_each(|visits| visits.set(0));
    }
}

impl Watch {
    /// Whether to do the unusual thing now, and if so for how many nanoseconds.
    fn choose(self, moment: Moment) -> Option<i64> {
        let dice = &self.observer.dice;
        let frames = self
            .recording()
            .stacks
            .get(self.stack())
            .into_iter()
            .flatten();
        // Addresses within their modules stay the same from run to run.
        let frames = frames.map(|frame| frame.load(Relaxed) % (1 << MODULE_SHIFT));
        let place = frames
            .take(FRAMES_OF_A_PLACE)
            .fold(mix(moment as u64, 0), mix);
        let counter = &dice.visits[place as usize % COUNTERS];
        let visit = u64::from(counter.replace(counter.get().saturating_add(1)));

        let temper = mix(mix(mix(session::seed(), 0), dice.ordinal.get()), place);
        let throw = mix(temper, visit);
        let odds = 2 * (1 + visit / FRESH_VISITS) * (1 + dice.ordinal.get() / CROWD);
        let longest = LONGEST_DELAYS[temper as usize % LONGEST_DELAYS.len()];
        (throw.checked_rem(odds)? == 0).then(|| 1 + (mix(throw, 0) >> 1) as i64 % longest)
    }
}

#[inline(always)]
fn choose(moment: Moment) -> Option<i64> {
    #[cold]
    #[inline(never)]
    fn throw(moment: Moment) -> Option<i64> {
        watch(|watch| watch.choose(moment))?
    }
    if session::mode() == Mode::Shake {
        throw(moment)
    } else {
        None
    }
}

#[inline(always)]
pub fn dawdle(moment: Moment) {
    if let Some(nanos) = choose(moment) {
        sleep(nanos);
    }
}

/// After how many nanoseconds a condition wait should return by itself, if it should.
pub fn spurious_wake_up() -> Option<i64> {
    choose(Moment::SpuriousWakeUp)
}

/// Whether a signal should wake every waiter, and leave it to their delays which comes first.
pub fn wakes_all() -> bool {
    choose(Moment::WakeAll).is_some()
}

/// Waits with `take`. Sometimes, having been served, it passes its turn to the next waiter and
/// queues again. Not so a real-time thread, whose turn POSIX fixes.
pub fn out_of_turn(
    deadline: Option<Deadline>,
    take: impl Fn() -> Result,
    give_back: impl FnOnce(),
) -> Result {
    take()?;
    let may_pass = deadline.is_none() && thread::priority() == 0;
    let Some(nanos) = may_pass.then(|| choose(Moment::OutOfTurn)).flatten() else {
        return Ok(());
    };
    give_back();
    sleep(nanos);
    take()
}

#[cold]
fn sleep(nanos: i64) {
    let time = libc::timespec {
        tv_sec: 0,
        tv_nsec: nanos,
    };
    // SAFETY: the pointer is valid, and the second may be null.
    let _ = unsafe { syscall::call(libc::SYS_nanosleep, args![&raw const time, 0]) };
}

/// The kernel's highest limit on thread ids.
const THREAD_IDS: usize = 1 << 22;
const BITS: usize = u64::BITS as usize;

/// One bit for each thread id that this process is known to have had.
///
/// Threads reach their first call in any order, but their ids rise in the order of creation. A
/// thread created earlier is either listed in `/proc` now, or has been here and left its bit.
pub struct Births([AtomicU64; THREAD_IDS / BITS]);

impl Births {
    /// How many threads were created before the caller.
    fn ordinal(&self) -> u64 {
        let (first, own) = (syscall::getpid() as usize, thread::tid() as usize);
        self.add(own);
        self.add_living();
        // Ids wrap around.
        if first <= own {
            self.count(first, own)
        } else {
            self.count(first, THREAD_IDS) + self.count(0, own)
        }
    }

    /// The known ids from `start` up to, but not including, `end`.
    fn count(&self, start: usize, end: usize) -> u64 {
        let ones = |index: usize, mask: u64| {
            let word = self.0.get(index).map_or(0, |word| word.load(Relaxed));
            u64::from((word & mask).count_ones())
        };
        let before = |id: usize| ones(id / BITS, (1 << (id % BITS)) - 1);
        let whole: u64 = (start / BITS..end / BITS)
            .map(|index| ones(index, u64::MAX))
            .sum();
        (whole + before(end)).saturating_sub(before(start))
    }

    fn add(&self, id: usize) {
        if let Some(word) = self.0.get(id / BITS) {
            word.fetch_or(1 << (id % BITS), Relaxed);
        }
    }

    fn add_living(&self) {
        /// Where `struct linux_dirent64` has its length and its name.
        const LENGTH: usize = 16;
        const NAME: usize = 19;
        let (path, flags) = (
            c"/proc/self/task".as_ptr(),
            libc::O_DIRECTORY | libc::O_CLOEXEC,
        );
        // SAFETY: the path ends in a zero.
        let Ok(folder) = (unsafe { syscall::call(libc::SYS_open, args![path, flags]) }) else {
            return;
        };
        let mut buffer = [0u8; 512];
        loop {
            let arguments = args![folder, buffer.as_mut_ptr(), buffer.len()];
            // SAFETY: the buffer has that length.
            let Ok(filled @ 1..) = (unsafe { syscall::call(libc::SYS_getdents64, arguments) })
            else {
                return session::close(folder as c_int);
            };
            let mut entries = buffer.get(..filled).unwrap_or_default();
            while let Some(&length) = entries.get(LENGTH) {
                let digits = entries
                    .iter()
                    .skip(NAME)
                    .take_while(|it| it.is_ascii_digit());
                self.add(digits.fold(0, |id, digit| id * 10 + usize::from(digit - b'0')));
                entries = entries.get(length.into()..).unwrap_or_default();
            }
        }
    }
}
