//! Remembers how to step out of each frame that has been seen.

use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cfi::{self, Rule};
use super::module::Module;
use crate::observe::kernel::is_readable;
use crate::observe::table::mix;
use crate::sys::arch::observing::SIGNAL_RETURN;

const WORD: u32 = size_of::<usize>() as u32;
const RULES: usize = 1 << 14;
/// A page of them, so that a program with few frames touches no other.
const FIRST_RULES: usize = 1 << 8;

/// The rules that have been looked up. An entry is two words, with distances in words:
///
/// | bits  | first word                             | second word                                   |
/// |-------|----------------------------------------|-----------------------------------------------|
/// | 0-7   | `FROM_STACK`, `FROM_FRAME`, and so on  | the frame pointer's place less the other's    |
/// | 8-31  | the frame's size                       | the return address's place                    |
/// | 32-63 | the top of the key's hash              | the same                                      |
///
/// The bottom of the hash is the index. Each word says whose it is, so they need no ordering.
#[repr(C)]
pub struct Unwinder {
    /// An entry here stays with the first key that comes to it.
    first: [[AtomicU64; 2]; FIRST_RULES],
    rest: [[AtomicU64; 2]; RULES],
}

const END: u8 = 0;
const SIGNAL: u8 = 1;
const FROM_STACK: u8 = 2;
const FROM_FRAME: u8 = 3;

impl Unwinder {
    /// The rule for the return address `address`, which `key` identifies.
    #[inline(always)]
    pub(super) fn rule(&self, key: u64, address: usize) -> Rule {
        let hash = mix(0, key);
        let mut entry = &self.first[hash as usize % FIRST_RULES];
        let mut first = entry[0].load(Relaxed);
        if (first ^ hash) >> u32::BITS != 0 && first != 0 {
            entry = &self.rest[hash as usize % RULES];
            first = entry[0].load(Relaxed);
        }
        let second = entry[1].load(Relaxed);
        if ((first ^ hash) | (second ^ hash)) >> u32::BITS != 0 {
            return decode(learn(entry, hash, address));
        }
        decode([first as u32, second as u32])
    }
}

#[cold]
#[inline(never)]
fn learn(entry: &[AtomicU64; 2], hash: u64, address: usize) -> [u32; 2] {
    let halves = encode(look_up(address)).unwrap_or([END.into(), 0]);
    for (word, half) in entry.iter().zip(halves) {
        word.store(hash >> u32::BITS << u32::BITS | u64::from(half), Relaxed);
    }
    halves
}

fn look_up(address: usize) -> Rule {
    // SAFETY: the kernel has just read as many bytes there.
    let code =
        || is_readable(address).then(|| unsafe { (address as *const [u32; 2]).read_unaligned() });
    if SIGNAL_RETURN.is_some() && code() == SIGNAL_RETURN {
        return Rule::Signal;
    }
    match Module::containing(address).filter(|module| module.unwind_index != 0) {
        // SAFETY: the module has a frame on this stack, so it is loaded. The call is the byte before.
        Some(module) => unsafe { cfi::rule_at(module.unwind_index, address - 1) },
        None => Rule::End,
    }
}

/// `None` if the rule ends the stack, or does not fit.
fn encode(rule: Rule) -> Option<[u32; 2]> {
    let half =
        |low: u8, bytes: u32| Some((bytes / WORD).checked_mul(1 << u8::BITS)? | u32::from(low));
    match rule {
        Rule::End => None,
        Rule::Signal => Some([SIGNAL.into(), 0]),
        Rule::Step {
            from_frame_pointer,
            size,
            saved_return,
            saved_frame_pointer,
        } => {
            let base = if from_frame_pointer {
                FROM_FRAME
            } else {
                FROM_STACK
            };
            let apart = match saved_frame_pointer {
                0 => 0,
                place => i8::try_from((place / WORD) as i32 - (saved_return / WORD) as i32).ok()?,
            };
            Some([half(base, size)?, half(apart as u8, saved_return)?])
        }
    }
}

#[inline(always)]
fn decode([first, second]: [u32; 2]) -> Rule {
    let saved_return = (second >> u8::BITS) * WORD;
    match first as u8 {
        END => Rule::End,
        SIGNAL => Rule::Signal,
        base => Rule::Step {
            from_frame_pointer: base == FROM_FRAME,
            size: (first >> u8::BITS) * WORD,
            saved_return,
            saved_frame_pointer: match second as i8 {
                0 => 0,
                apart => saved_return.wrapping_add_signed(i32::from(apart) * WORD as i32),
            },
        },
    }
}
