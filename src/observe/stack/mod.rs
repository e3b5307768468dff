//! Names the caller's stack, cheaply enough to do so on every acquisition.
//!
//! A walk remembers where on the stack it found each return address. When a thread calls again
//! with the same stack pointer, comparing those few words proves that the stack is the same one.

mod cfi;
mod module;

use core::cell::Cell;
use core::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use self::cfi::Rule;
pub use self::module::Module;
use super::table::mix;
use crate::layout::{FRAMES, MODULE_SHIFT, Recording, SIGNAL_FRAME};
use crate::sys::arch::observing::{PAGE, RETURN_ADDRESS_DEPTH, Registers, STACK_ALIGNMENT};
use crate::sys::errno::EINVAL;
use crate::sys::syscall::{self, args};

const WORD: usize = size_of::<usize>();
const RULES: usize = 1 << 14;
const SETS: usize = 16;
const WAYS: usize = 4;

/// Where this library lies, so that its frames can be left out.
static OWN_START: AtomicUsize = AtomicUsize::new(0);
static OWN_END: AtomicUsize = AtomicUsize::new(0);

pub fn prepare() {
    module::prepare();
    if let Some(own) = Module::containing(prepare as *const () as usize) {
        OWN_START.store(own.start, Relaxed);
        OWN_END.store(own.end, Relaxed);
    }
}

#[inline(always)]
fn is_own(address: usize) -> bool {
    (OWN_START.load(Relaxed)..OWN_END.load(Relaxed)).contains(&address)
}

/// The rules that have been looked up. An entry is one word, so it needs no ordering:
///
/// | bits  | field                                                  |
/// |-------|--------------------------------------------------------|
/// | 0-1   | `FROM_STACK`, `FROM_FRAME`, `SIGNAL` or `END`          |
/// | 2-9   | the saved frame pointer's place, in words              |
/// | 10-31 | the frame's size, in words                             |
/// | 32-63 | the top of the key's hash, whose bottom is the index   |
pub struct Unwinder([AtomicU64; RULES]);

const END: u32 = 0;
const SIGNAL: u32 = 1;
const FROM_STACK: u32 = 2;
const FROM_FRAME: u32 = 3;
const SAVED_SHIFT: u32 = 2;
const SIZE_SHIFT: u32 = 10;

impl Unwinder {
    /// The rule for the return address `address`, which `key` identifies.
    #[inline(always)]
    fn rule(&self, key: u64, address: usize) -> Rule {
        let hash = mix(0, key);
        let entry = &self.0[hash as usize % RULES];
        let mut word = entry.load(Relaxed);
        if (word ^ hash) >> u32::BITS != 0 {
            word = hash >> u32::BITS << u32::BITS | u64::from(look_up(address));
            entry.store(word, Relaxed);
        }
        let rule = word as u32;
        match rule % (1 << SAVED_SHIFT) {
            END => Rule::End,
            SIGNAL => Rule::Signal,
            base => Rule::Step {
                from_frame_pointer: base == FROM_FRAME,
                size: (rule >> SIZE_SHIFT) * WORD as u32,
                saved_frame_pointer: u32::from((rule >> SAVED_SHIFT) as u8) * WORD as u32,
            },
        }
    }
}

#[cold]
#[inline(never)]
fn look_up(address: usize) -> u32 {
    let module = Module::containing(address).filter(|module| module.unwind_index != 0);
    // SAFETY: the module has a frame on this stack, so it is loaded. The call is the byte before.
    match module.map(|module| unsafe { cfi::rule_at(module.unwind_index, address - 1) }) {
        Some(Rule::Signal) => SIGNAL,
        Some(Rule::Step {
            from_frame_pointer,
            size,
            saved_frame_pointer,
        }) => {
            let (size, saved) = (size / WORD as u32, saved_frame_pointer / WORD as u32);
            let base = if from_frame_pointer {
                FROM_FRAME
            } else {
                FROM_STACK
            };
            let fits = size < 1 << (u32::BITS - SIZE_SHIFT) && saved <= u8::MAX.into();
            if fits {
                size << SIZE_SHIFT | saved << SAVED_SHIFT | base
            } else {
                END
            }
        }
        _ => END,
    }
}

/// Steps to the caller's frame, reading only what `is_readable` allows.
#[inline(always)]
fn step(at: Registers, rule: Rule, is_readable: impl Fn(usize) -> bool) -> Option<Registers> {
    let Rule::Step {
        from_frame_pointer,
        size,
        saved_frame_pointer,
    } = rule
    else {
        return None;
    };
    let base = if from_frame_pointer {
        at.frame
    } else {
        at.stack
    };
    let stack = base.wrapping_add(size as usize);
    let below = |distance: usize| {
        let address = stack.wrapping_sub(distance);
        let plausible = (at.stack..stack).contains(&address) && address.is_multiple_of(WORD);
        // SAFETY: the word is aligned and readable.
        (plausible && is_readable(address)).then(|| unsafe { word_at(address) })
    };
    Some(Registers {
        next: below(RETURN_ADDRESS_DEPTH).filter(|&next| next != 0)?,
        stack,
        frame: match saved_frame_pointer {
            0 => at.frame,
            distance => below(distance as usize)?,
        },
    })
}

#[inline(always)]
unsafe fn word_at(address: usize) -> usize {
    // SAFETY: by the caller's promise. Volatile, as the word belongs to another function's frame.
    unsafe { (address as *const usize).read_volatile() }
}

/// One thread's recent stacks.
pub struct Recent {
    sets: [[Memo; WAYS]; SETS],
    evictions: Cell<usize>,
    /// A range of pages that is known to be readable.
    readable: [Cell<usize>; 2],
}

struct Memo {
    /// The caller's stack pointer.
    stack: Cell<usize>,
    id: Cell<u32>,
    depth: Cell<u32>,
    /// How far above `stack` the stack pointer is at each return.
    places: [Cell<u32>; FRAMES],
    returns: [Cell<usize>; FRAMES],
}

impl Memo {
    #[inline(always)]
    fn matches(&self, stack: usize) -> bool {
        let frames = self.places.iter().zip(&self.returns);
        let same = |(place, address): (&Cell<u32>, &Cell<usize>)| {
            // SAFETY: a walk from this stack pointer read the word, and every frame beneath it
            // has been found to be the same.
            unsafe { word_at(stack + place.get() as usize - RETURN_ADDRESS_DEPTH) == address.get() }
        };
        self.stack.get() == stack && frames.take(self.depth.get() as usize).all(same)
    }
}

impl Recent {
    /// The row of the stack that called this library, or zero. `at` is a frame of the library's.
    #[inline(never)]
    pub fn capture(&self, unwinder: &Unwinder, recording: &Recording, mut at: Registers) -> u32 {
        loop {
            let Some(caller) = step(at, unwinder.rule(at.next as u64, at.next), |_| true) else {
                return 0;
            };
            at = caller;
            if !is_own(at.next) {
                break;
            }
        }
        let set = &self.sets[(at.next ^ (at.stack / STACK_ALIGNMENT)) % SETS];
        match set.iter().find(|memo| memo.matches(at.stack)) {
            Some(memo) => memo.id.get(),
            None => self.walk(unwinder, recording, at, set),
        }
    }

    #[cold]
    #[inline(never)]
    fn walk(
        &self,
        unwinder: &Unwinder,
        recording: &Recording,
        start: Registers,
        set: &[Memo; WAYS],
    ) -> u32 {
        let unused = set.iter().find(|memo| memo.stack.get() == 0);
        let memo = unused.unwrap_or(&set[self.evictions.replace(self.evictions.get() + 1) % WAYS]);
        let mut frames = [0; FRAMES];
        let mut module = None::<(Module, u32)>;
        let mut next = Some(start);
        let mut depth = 0;
        for ((frame, place), address) in frames.iter_mut().zip(&memo.places).zip(&memo.returns) {
            let Some(at) = next else { break };
            let Ok(distance) = u32::try_from(at.stack - start.stack) else {
                break;
            };
            place.set(distance);
            address.set(at.next);
            depth += 1;
            if !module.is_some_and(|(module, _)| module.contains(at.next)) {
                module = Module::containing(at.next).map(|it| (it, it.record(recording)));
            }
            *frame = match module {
                Some((module, row @ 1..)) => {
                    u64::from(row) << MODULE_SHIFT | (at.next - module.bias) as u64
                }
                _ => at.next as u64 % (1 << MODULE_SHIFT),
            };
            let rule = unwinder.rule(*frame, at.next);
            if matches!(rule, Rule::Signal) {
                *frame = SIGNAL_FRAME;
            }
            next = step(at, rule, |address| self.is_readable(start.stack, address));
        }
        let row = recording
            .stacks
            .intern(frames.into_iter().fold(0, mix), |row| {
                for (cell, frame) in row.iter().zip(frames) {
                    cell.store(frame, Relaxed);
                }
            });
        memo.stack.set(start.stack);
        memo.depth.set(depth);
        memo.id.set(row.map_or(0, |(id, _)| id));
        memo.id.get()
    }

    /// Hand-written assembly can have wrong unwind tables, and a coroutine's stack has no known
    /// bounds. So the kernel is asked about each page, once, upwards from the stack pointer.
    fn is_readable(&self, stack: usize, address: usize) -> bool {
        const FARTHEST: usize = 64 << 20;
        let [low, high] = &self.readable;
        if address - stack > FARTHEST {
            return false;
        }
        let page = stack - stack % PAGE;
        if page < low.get() && low.get() < address {
            // The stack has grown since. Join the new pages to the old.
            while low.get() > page && is_mapped(low.get() - PAGE) {
                low.set(low.get() - PAGE);
            }
        }
        if !(low.get()..high.get()).contains(&page) {
            low.set(page);
            high.set(page + PAGE);
        }
        while high.get() <= address && is_mapped(high.get()) {
            high.set(high.get() + PAGE);
        }
        address < high.get()
    }
}

/// The kernel reads the new signal mask, and so fails with `EFAULT`, before it rejects `how`.
fn is_mapped(address: usize) -> bool {
    const BAD_HOW: i32 = -1;
    // SAFETY: the call fails either way, and changes nothing.
    unsafe {
        syscall::call(libc::SYS_rt_sigprocmask, args![BAD_HOW, address, 0, WORD]) == Err(EINVAL)
    }
}
