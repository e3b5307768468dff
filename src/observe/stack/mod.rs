//! Names the caller's stack, cheaply enough to do so on every acquisition.
//!
//! A walk remembers where on the stack it found each return address. When a thread calls again
//! with the same stack pointer, comparing those few words proves that the stack is the same one.

mod cfi;
mod module;
mod rules;

use core::cell::Cell;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use self::cfi::Rule;
pub use self::module::Module;
pub use self::rules::Unwinder;
use super::kernel::is_readable;
use super::table::mix;
use crate::layout::{FRAMES, MODULE_SHIFT, Recording, SIGNAL_FRAME};
use crate::sys::arch::observing::{PAGE, Registers, STACK_ALIGNMENT, without_signature};

const WORD: usize = size_of::<usize>();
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

/// Steps to the caller's frame, reading only what `is_readable` allows. Also says where the return
/// address was.
#[inline(always)]
fn step(
    at: Registers,
    rule: Rule,
    is_readable: impl Fn(usize) -> bool,
) -> Option<(Registers, usize)> {
    let Rule::Step {
        from_frame_pointer,
        size,
        saved_return,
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
    let caller = Registers {
        next: without_signature(below(saved_return as usize).filter(|&next| next != 0)?),
        stack,
        frame: match saved_frame_pointer {
            0 => at.frame,
            distance => below(distance as usize)?,
        },
    };
    Some((caller, stack - saved_return as usize))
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
    /// How far above `stack` each return address is. The first is in the library's own frame.
    places: [Cell<u32>; FRAMES],
    returns: [Cell<usize>; FRAMES],
}

impl Memo {
    #[inline(always)]
    fn matches(&self, at: Registers) -> bool {
        let frames = self.places.iter().zip(&self.returns);
        let same = |(place, address): (&Cell<u32>, &Cell<usize>)| {
            // SAFETY: a walk from this stack pointer read the word, and every frame beneath it
            // has been found to be the same.
            without_signature(unsafe { word_at(at.stack + place.get() as usize) }) == address.get()
        };
        self.stack.get() == at.stack
            && self.returns[0].get() == at.next
            && frames.take(self.depth.get() as usize).skip(1).all(same)
    }
}

impl Recent {
    /// The row of the stack that called this library, or zero. `at` is a frame of the library's.
    #[inline(never)]
    pub fn capture(&self, unwinder: &Unwinder, recording: &Recording, mut at: Registers) -> u32 {
        loop {
            let Some((caller, _)) = step(at, unwinder.rule(at.next as u64, at.next), |_| true)
            else {
                return 0;
            };
            at = caller;
            if !is_own(at.next) {
                break;
            }
        }
        let set = &self.sets[(at.next ^ (at.stack / STACK_ALIGNMENT)) % SETS];
        match set.iter().find(|memo| memo.matches(at)) {
            Some(memo) => memo.id.get(),
            None => self.walk(unwinder, recording, at, set),
        }
    }

    /// The same for a frame that is not the library's.
    pub fn capture_from(&self, unwinder: &Unwinder, recording: &Recording, at: Registers) -> u32 {
        self.walk(unwinder, recording, at, &self.sets[0])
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
        let mut next = Some((start, start.stack));
        let mut depth = 0;
        for ((frame, place), address) in frames.iter_mut().zip(&memo.places).zip(&memo.returns) {
            let Some((at, saved_at)) = next else { break };
            let Ok(distance) = u32::try_from(saved_at - start.stack) else {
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
            next = step(at, rule, |address| self.can_read(start.stack, address));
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
    fn can_read(&self, stack: usize, address: usize) -> bool {
        const FARTHEST: usize = 64 << 20;
        let [low, high] = &self.readable;
        if address - stack > FARTHEST {
            return false;
        }
        let page = stack - stack % PAGE;
        if page < low.get() && low.get() < address {
            // The stack has grown since. Join the new pages to the old.
            while low.get() > page && is_readable(low.get() - PAGE) {
                low.set(low.get() - PAGE);
            }
        }
        if !(low.get()..high.get()).contains(&page) {
            low.set(page);
            high.set(page + PAGE);
        }
        while high.get() <= address && is_readable(high.get()) {
            high.set(high.get() + PAGE);
        }
        address < high.get()
    }
}
