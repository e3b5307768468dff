//! The instructions of the cancellation window.
//!
//! The stub stores a mark, and loads the announcement and the cancel word. x86-64 reorders only a
//! store with a later load, so there is one fence, between the mark and the announcement. Without
//! it this thread could miss the announcement while the requester, behind its own fence, missed the
//! mark: no signal, and the call blocks for good. The locked `or` is what the compiler emits for
//! `fence(SeqCst)`, and is cheaper than `mfence`.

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
            "    mov [r12], rsp",
            "    test r11d, r11d",
            "    jz heddle_window_open",
            "    lock or dword ptr [rsp - 8], 0",
            "heddle_window_open:",
            "    cmp dword ptr [rcx], 0",
            "    jne heddle_window_refuse",
            "    test dword ptr [r13], {pending}",
            "    jnz heddle_window_refuse",
            "    syscall",
            "heddle_window_shut:",
            "    mov qword ptr [r12], 0",
            "    ret",
            "heddle_window_refuse:",
            "    movabs rax, {refused}",
            "    jmp heddle_window_shut",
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
            "call heddle_window",
            inlateout("rax") number => raw,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            in("r12") place, in("r13") word,
            inlateout("rcx") announced => _, inlateout("r11") u32::from(fenced) => _,
        );
    }
    raw
}

/// The instruction at which interrupted code will go on.
pub fn resumes_at(interrupted: &libc::ucontext_t) -> usize {
    interrupted.uc_mcontext.gregs[libc::REG_RIP as usize] as usize
}

pub fn resume_at(interrupted: &mut libc::ucontext_t, instruction: usize) {
    interrupted.uc_mcontext.gregs[libc::REG_RIP as usize] = instruction as i64;
}

/// The stack pointer of interrupted code.
pub fn stack_of(interrupted: &libc::ucontext_t) -> usize {
    interrupted.uc_mcontext.gregs[libc::REG_RSP as usize] as usize
}
