//! Futex words that queued waiters share, so that one system call can wake many.
//!
//! Woken one by one, the first waiter tends to take the waker's CPU, and the rest wait for that.
//! The words are outside the objects, which may be gone by the time that a waiter goes to sleep.
//! Each sleeper has a futex channel to itself, so a ring wakes nobody else.

use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{self, AtomicU64, Table};
use crate::sys::futex::{Futex, Scope};

const BELLS: usize = 64;
/// A bell is a cache line of words.
const WORDS_PER_BELL: usize = 8;
const CHANNELS_PER_WORD: u32 = u32::BITS;

/// The low half of each counts rings, and the high half has a bit for each channel in use. A
/// channel that is never given back, after `fork` or `longjmp`, only leaves fewer for the others.
static WORDS: Table<{ BELLS * WORDS_PER_BELL }> = Table::new();
const RINGS: u64 = u32::MAX as u64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Bell(usize);

/// One of a bell's channels.
#[derive(Clone, Copy)]
pub struct Channel(pub u8);

impl Channel {
    fn word(self) -> usize {
        (u32::from(self.0) / CHANNELS_PER_WORD) as usize
    }

    fn bit(self) -> u32 {
        1 << (u32::from(self.0) % CHANNELS_PER_WORD)
    }

    fn in_use(self) -> u64 {
        u64::from(self.bit()) << u32::BITS
    }
}

impl Bell {
    #[inline]
    pub fn of(object: usize) -> Self {
        Self(atomic::scatter(object) % BELLS * WORDS_PER_BELL)
    }

    /// Reserves a channel, unless all are in use.
    pub fn subscribe(self) -> Option<Channel> {
        (0..WORDS_PER_BELL).find_map(|index| {
            let first_free = |word: u64| {
                let taken = (word >> u32::BITS).trailing_ones();
                (taken < CHANNELS_PER_WORD)
                    .then(|| Channel((index as u32 * CHANNELS_PER_WORD + taken) as u8))
            };
            let take = |word| first_free(word).map(|channel| word | channel.in_use());
            first_free(self.word(index).fetch_update(Relaxed, Relaxed, take).ok()?)
        })
    }

    pub fn unsubscribe(self, channel: Channel) {
        self.word(channel.word())
            .fetch_and(!channel.in_use(), Relaxed);
    }

    /// What to sleep on, and the value to expect. Acquire: a sleeper that reads a later count
    /// than its waker found also sees that it has been woken.
    pub fn listen(self, channel: Channel) -> (Futex, u32) {
        let word = self.word(channel.word());
        let futex = Futex::low_half(word, Scope::Private).on(channel.bit());
        (futex, word.load(Acquire) as u32)
    }

    fn word(self, index: usize) -> &'static AtomicU64 {
        WORDS.at(self.0 + index)
    }
}

/// The channels of one bell that are about to be rung.
#[derive(Default)]
pub struct Peal {
    bell: Option<Bell>,
    channels: [u32; WORDS_PER_BELL],
}

impl Peal {
    /// Adds a channel, first ringing those of any other bell.
    pub fn add(&mut self, bell: Bell, channel: Channel) {
        if self.bell != Some(bell) {
            self.ring();
            self.bell = Some(bell);
        }
        self.channels[channel.word()] |= channel.bit();
    }

    pub fn ring(&mut self) {
        let Some(bell) = self.bell.take() else { return };
        let all = core::mem::take(&mut self.channels).into_iter().enumerate();
        for (index, channels) in all.filter(|&(_, channels)| channels != 0) {
            let word = bell.word(index);
            let count = |word: u64| Some(word & !RINGS | word.wrapping_add(1) & RINGS);
            let _ = word.fetch_update(Release, Relaxed, count);
            Futex::low_half(word, Scope::Private)
                .on(channels)
                .wake_all();
        }
    }
}
