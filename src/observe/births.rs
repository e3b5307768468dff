//! The order in which a process's threads were created.

use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::kernel::{close, open_folder};
use crate::sys::syscall::{self, args};
use crate::sys::thread;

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
    pub fn ordinal(&self) -> u64 {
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
        // SAFETY: the path ends in a zero.
        let Ok(folder) = (unsafe { open_folder(c"/proc/self/task".as_ptr(), libc::O_RDONLY) })
        else {
            return;
        };
        let mut buffer = [0u8; 512];
        loop {
            let arguments = args![folder, buffer.as_mut_ptr(), buffer.len()];
            // SAFETY: the buffer has that length.
            let Ok(filled @ 1..) = (unsafe { syscall::call(libc::SYS_getdents64, arguments) })
            else {
                return close(folder);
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
