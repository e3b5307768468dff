//! Cleanup handlers.
//!
//! Each frame is anchored in glibc's unwinder, so its handler runs in stack order with C++
//! destructors and with handlers compiled against glibc's header, whoever starts the unwind.
//!
//! The coroutines of a thread share its list of anchors, and leave their frames in any order.

use core::ffi::{c_int, c_void};
use core::iter;
use core::mem::{self, MaybeUninit, offset_of};
use core::ptr;

use crate::sys::cancel_word::CancelWord;
use crate::sys::unwind::{self, Anchor, Later, Leaving, Routine, trampoline};
use crate::sys::{futex, thread};

/// One handler. It lives in the stack frame of the function that pushed it.
#[repr(C)]
pub struct Frame {
    anchor: Anchor,
    routine: Option<Routine>,
    argument: *mut c_void,
    /// The thread's previous frame of [`Kind::Call`], if this is one.
    earlier_call: *mut Frame,
    kind: Kind,
    /// Cleared when the frame is popped or its handler runs, so that it runs once.
    is_pushed: bool,
    /// Cleared when the anchor has been taken off glibc's list before that.
    is_anchored: bool,
    /// For the `_defer` and `_restore` forms: the cancellation type to go back to.
    pub was_asynchronous: bool,
    /// Falls along a list, unless a stack that was copied or given up has left a loop in it.
    serial: u64,
}

/// What runs a handler, beside cancellation and `pthread_exit`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// Its pop. `longjmp` does not: it may only be a switch to another coroutine.
    Pair,
    /// `longjmp`.
    Wait,
    /// `longjmp`, or a C++ exception.
    Call,
}

/// Pushes a handler of the program's.
///
/// # Safety
/// `frame` must be on this thread's stack, and be popped before its scope ends.
pub unsafe fn push(frame: *mut Frame, routine: Option<Routine>, argument: *mut c_void) {
    // SAFETY: by the caller's promise.
    unsafe { push_as(Kind::Pair, frame, routine, argument) }
}

unsafe fn push_as(kind: Kind, frame: *mut Frame, routine: Option<Routine>, argument: *mut c_void) {
    let pushed = &thread::current().frames_pushed;
    pushed.set(pushed.get() + 1);
    // SAFETY: as for `push`. The frame is complete before the unwinder can find it.
    unsafe {
        (*frame).routine = routine;
        (*frame).argument = argument;
        (*frame).earlier_call = ptr::null_mut();
        (*frame).kind = kind;
        (*frame).serial = pushed.get();
        (*frame).is_pushed = true;
        (*frame).is_anchored = true;
        Anchor::set(frame.cast(), unwound, frame.cast());
    }
}

/// Pops a handler, and runs it if asked to. Does nothing if it has been popped or run already.
///
/// # Safety
/// `frame` must have been pushed by this thread.
#[inline(never)]
pub unsafe fn pop(frame: *mut Frame, execute: bool) {
    // SAFETY: by the caller's promise.
    unsafe {
        if (*frame).is_pushed {
            if (*frame).is_anchored {
                let mut walk = Walk::new();
                Anchor::lift(frame.cast(), |later| judge(later.cast(), &mut walk));
            }
            finish(frame, execute);
        }
    }
}

/// A coroutine may be destroyed inside a once routine or a wait, and glibc would then follow its
/// anchor into freed memory. So those go, as they do on glibc. A pair has to be popped.
#[cold]
unsafe fn judge(frame: *mut Frame, walk: &mut Walk) -> Later {
    if !walk.accepts(frame) {
        return Later::Unknown;
    }
    // SAFETY: it is intact.
    unsafe {
        (*frame).is_anchored = (*frame).kind == Kind::Pair;
        if (*frame).is_anchored {
            Later::Stays
        } else {
            Later::Goes
        }
    }
}

/// Follows a list whose frames may lie on stacks that have been reused, or unmapped.
struct Walk {
    last_serial: u64,
}

impl Walk {
    fn new() -> Self {
        let last_serial = u64::MAX;
        Self { last_serial }
    }

    /// Whether the next link leads to a frame that is still pushed.
    fn accepts(&mut self, frame: *mut Frame) -> bool {
        let last_word = frame.addr().wrapping_add(offset_of!(Frame, serial));
        if frame.is_null() || !futex::is_mapped(frame.addr()) || !futex::is_mapped(last_word) {
            return false;
        }
        // SAFETY: it can be read, and is a frame if it names itself.
        unsafe {
            Anchor::has(frame.cast(), unwound, frame.cast())
                && (*frame).is_pushed
                && (*frame).serial < mem::replace(&mut self.last_serial, (*frame).serial)
        }
    }
}

unsafe fn finish(frame: *mut Frame, execute: bool) {
    // SAFETY: the frame was pushed, and its routine accepts its argument.
    unsafe {
        if (*frame).kind == Kind::Call {
            forget_call(frame);
        }
        (*frame).is_pushed = false;
        if execute && let Some(routine) = (*frame).routine {
            routine((*frame).argument);
        }
    }
}

/// Called by glibc, which lifts the anchor itself. It calls again if a handler exits the thread.
unsafe extern "C" fn unwound(frame: *mut c_void) {
    let frame = frame.cast::<Frame>();
    // SAFETY: the argument of an anchor is its frame, and the stack is still intact.
    unsafe {
        (*frame).is_anchored = false;
        let runs = (*frame).kind != Kind::Pair || CancelWord::own().is_exiting();
        if (*frame).is_pushed && runs {
            finish(frame, true);
        }
    }
}

/// Runs `body`. If cancellation, `pthread_exit` or `longjmp` leaves it, runs `repair`.
#[inline(always)]
pub fn protect<T, R: Fn()>(body: impl FnOnce() -> T, repair: R) -> T {
    with_frame(Kind::Wait, |_| body(), repair)
}

/// Calls `routine`. If anything but a return leaves it, C++ exceptions included, runs `repair`.
pub fn call_protected(routine: extern "C" fn(), repair: impl Fn()) {
    let body = |frame: *mut Frame| {
        let latest = &thread::current().latest_call;
        // SAFETY: the frame has just been pushed.
        unsafe { (*frame).earlier_call = latest.get().cast() };
        latest.set(frame.cast());
        heddle_call_protected(routine);
    };
    with_frame(Kind::Call, body, repair);
}

#[inline(always)]
fn with_frame<T, R: Fn()>(kind: Kind, body: impl FnOnce(*mut Frame) -> T, mut repair: R) -> T {
    unsafe extern "C" fn run<R: Fn()>(repair: *mut c_void) {
        // SAFETY: the argument is the closure in the frame that is being left.
        unsafe { (*repair.cast::<R>())() }
    }
    let mut frame = MaybeUninit::<Frame>::uninit();
    let frame = frame.as_mut_ptr();
    // SAFETY: the frame is on this stack, and is popped below.
    unsafe { push_as(kind, frame, Some(run::<R>), (&raw mut repair).cast()) };
    let result = body(frame);
    // SAFETY: pushed above.
    unsafe { pop(frame, false) };
    result
}

/// The links that lead to the thread's frames of [`Kind::Call`], the latest first.
fn links_to_calls() -> impl Iterator<Item = *mut *mut Frame> {
    let mut walk = Walk::new();
    let mut next = thread::current().latest_call.as_ptr().cast::<*mut Frame>();
    // SAFETY: a link is followed only once its frame has been accepted.
    iter::from_fn(move || unsafe {
        let frame = *next;
        (walk.accepts(frame)).then(|| mem::replace(&mut next, &raw mut (*frame).earlier_call))
    })
}

unsafe fn forget_call(frame: *mut Frame) {
    // SAFETY: the frame is pushed. The latest is not followed, so nothing older is read.
    unsafe {
        let latest = thread::current().latest_call.as_ptr().cast::<*mut Frame>();
        let link = match *latest == frame {
            true => Some(latest),
            false => links_to_calls().find(|&link| *link == frame),
        };
        *link.unwrap_or(latest) = (*frame).earlier_call;
    }
}

trampoline!(heddle_call_protected, personality);

/// The unwinder calls this as it passes the frame of [`call_protected`]. It runs further down the
/// same stack, so that frame is the nearest above.
extern "C" fn personality(_version: c_int, actions: c_int) -> c_int {
    if let Some(leaving) = unwind::leaving(actions) {
        let here = &raw const actions as usize;
        // SAFETY: the links lead to frames that are pushed.
        unsafe {
            let frames = links_to_calls().map(|link| *link);
            if let Some(frame) = frames.min_by_key(|frame| frame.addr().wrapping_sub(here))
                && (leaving == Leaving::Exception || !(*frame).is_anchored)
            {
                pop(frame, true);
            }
        }
    }
    unwind::CONTINUE_UNWIND
}
