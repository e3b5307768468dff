//! The instructions of the cancellation window.
//!
//! The stub stores a mark, and loads the announcement and the cancel word. Why each access is
//! ordered as it is:
//!
//! - **Mark, then announcement: `dmb ish`.** A load may overtake an earlier store. If it did, this
//!   thread could miss the announcement while the requester, behind its own fence, missed the mark:
//!   no signal, and the call blocks for good. Only a full barrier orders a store before a plain
//!   load; `ishst` and `ishld` do not, and `svc` is no barrier at all.
//! - **Announcement, then cancel word: none.** Either refuses the call. An announcement stays until
//!   this thread clears it, under the requester's latch, which also brings it the word.
//! - **A second pass: none.** The kernel winds a thread back only as far as `svc`, and the mark has
//!   been visible since the first.
//! - **Clearing the mark: a plain store.** Seen late, it costs a needless signal, which the fence
//!   that follows in `sys::window` makes this thread wait for. It cannot be seen before the call is
//!   over, as a store is never made ahead of an exception that precedes it.

use core::arch::asm;
use core::ffi::c_long;
use core::sync::atomic::{AtomicU32, AtomicUsize};

use super::super::arguments::Arguments;

/// Defines `heddle_window` and its labels. It is given the cancel word's bit `pending`, and what to
/// return if `refused`. [`enter`] says what is in the registers.
macro_rules! stub {
    ($($name:ident = $value:expr,)*) => {
        core::arch::global_asm!(
            ".pushsection .text.heddle_window,\"ax\",@progbits",
            ".globl heddle_window, heddle_window_open, heddle_window_shut, heddle_window_refuse",
            ".hidden heddle_window, heddle_window_open, heddle_window_shut, heddle_window_refuse",
            ".type heddle_window, @function",
            ".p2align 4",
            "heddle_window:",
            ".cfi_startproc",
            "    mov x16, sp",
            "    str x16, [x9]",
            "    cbz w12, heddle_window_open",
            "    dmb ish",
            "heddle_window_open:",
            "    ldr w16, [x10]",
            "    cbnz w16, heddle_window_refuse",
            "    ldr w16, [x11]",
            "    tst w16, #{pending}",
            "    b.ne heddle_window_refuse",
            "    svc #0",
            "heddle_window_shut:",
            "    str xzr, [x9]",
            "    ret",
            "heddle_window_refuse:",
            "    mov x0, #{refused}",
            "    b heddle_window_shut",
            ".cfi_endproc",
            ".size heddle_window, . - heddle_window",
            ".popsection",
            $($name = const $value),*
        );
    };
}
pub(crate) use stub;

/// Makes a system call through the stub, and returns its answer as it is. The stub keeps its stack
/// pointer in `place`, and refuses if a request is `announced` or pending in `word`.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn enter(
    number: c_long,
    [a, b, c, d, e, f]: Arguments,
    (place, announced, word): (&AtomicUsize, &AtomicU32, &AtomicU32),
    fenced: bool,
) -> c_long {
    let raw;
    // SAFETY: the stub has the kernel's calling convention; the caller vouches for the rest.
    unsafe {
        asm!(
            "bl heddle_window",
            inlateout("x0") a => raw,
            in("x1") b, in("x2") c, in("x3") d, in("x4") e, in("x5") f,
            inlateout("x8") number => _,
            in("x9") place, in("x10") announced, in("x11") word, in("x12") u32::from(fenced),
            lateout("x16") _, lateout("x17") _, lateout("x30") _,
        );
    }
    raw
}

/// The instruction at which interrupted code will go on.
pub fn resumes_at(interrupted: &libc::ucontext_t) -> usize {
    interrupted.uc_mcontext.pc as usize
}

pub fn resume_at(interrupted: &mut libc::ucontext_t, instruction: usize) {
    interrupted.uc_mcontext.pc = instruction as u64;
}

/// The stack pointer of interrupted code.
pub fn stack_of(interrupted: &libc::ucontext_t) -> usize {
    interrupted.uc_mcontext.sp as usize
}
