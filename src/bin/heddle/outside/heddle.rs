//! heddle's own objects, as they look from the word that a thread sleeps on. `src/sync` has their
//! layouts.
//!
//! Each function gives `None` if the memory does not have that object's shape.

use super::futex::Futex;
use super::glibc::{rwlock_at, words};
use super::image::Image;
use super::wait::{Guise, Wait};
use crate::recording::Kind;

const PRIVATE: u32 = u32::from_le_bytes(*b"hdp1");
const NATIVE: u32 = u32::from_le_bytes(*b"hds1");
const CONDITION_WAITER: u32 = u32::from_le_bytes(*b"hdc1");

/// The objects that bear a mark.
pub fn marked(image: &Image, futex: Futex) -> Option<Wait> {
    let at = futex.address;
    if image.word(at, 4) == Some(CONDITION_WAITER) {
        return Some(Wait::on(Kind::Cond, image.pointer(at, 8)?));
    }
    if let Some(PRIVATE | NATIVE) = image.word(at, -4) {
        let start = at.checked_sub(16)?;
        let (arrivals, count) = (image.pointer(start, 0)?, image.word(start, 8)?);
        return Some(Wait::at_barrier(start, arrivals, count));
    }
    None
}

pub fn rwlock(image: &Image, futex: Futex) -> Option<Wait> {
    const READERS_ASLEEP: u32 = 8;
    const WRITERS_ASLEEP: u32 = 1;
    const WAITING_WRITERS: u32 = 0x1ff << 22;

    let start = futex.address & !7;
    let [low, high, .., home] = words::<8>(image, start)?;
    let (is_low, expected) = (futex.address == start, futex.expected?);
    match (home, futex.is_private) {
        // Both sides of a native one sleep on one word. The next counts the writers among them.
        (NATIVE, false) if is_low && high == 0 => rwlock_at(image, start, true),
        (NATIVE, false) if is_low => {
            Some(rwlock_at(image, start, false)?.in_guise(Guise::Sideless))
        }
        (0, true) if is_low && expected & READERS_ASLEEP != 0 => rwlock_at(image, start, true),
        (0, true) if !is_low && expected & WRITERS_ASLEEP != 0 && low & WAITING_WRITERS != 0 => {
            rwlock_at(image, start, false)
        }
        _ => None,
    }
}

pub fn once(futex: Futex) -> Option<Wait> {
    const RUNNING_WITH_SLEEPERS: u16 = 5;
    (futex.is_private && futex.expected? as u16 == RUNNING_WITH_SLEEPERS)
        .then(|| Wait::on(Kind::Once, futex.address))
}

pub fn native_condition(image: &Image, futex: Futex) -> Option<Wait> {
    const SHARED: u32 = 1;
    const MONOTONIC: u32 = 2;

    let start = futex.address.checked_sub(40)?;
    let [.., attributes, _, a, b, c, d] = words::<10>(image, start)?;
    (!futex.is_private && attributes & !MONOTONIC == SHARED && [a, b, c, d] == [0; 4])
        .then(|| Wait::on(Kind::Cond, start))
}
