//! The instructions of the cancellation window.

use core::arch::asm;
use core::ffi::c_long;

use super::super::arguments::Arguments;

/// Defines `heddle_window` and its labels. It is given the places of the `cancel` word and the
/// `depth` in `heddle_thread`, the bits `pending` and `disabled`, and what to return if `refused`.
macro_rules! stub {
    ($($name:ident = $value:expr,)*) => {
        core::arch::global_asm!(
            ".pushsection .text.heddle_window,\"ax\",@progbits",
            ".globl heddle_window, heddle_window_open, heddle_window_shut",
            ".globl heddle_window_left, heddle_window_refuse",
            ".hidden heddle_window, heddle_window_open, heddle_window_shut",
            ".hidden heddle_window_left, heddle_window_refuse",
            ".type heddle_window, @function",
            ".p2align 4",
            "heddle_window:",
            ".cfi_startproc",
            "    mov r11, [rip + heddle_thread@GOTTPOFF]",
            // Locked: either a requester sees that we are here and signals, or we see its request.
            // A process with one thread has no requester, and jumps over the prefix.
            "    mov rcx, [rip + __libc_single_threaded@GOTPCREL]",
            "    cmp byte ptr [rcx], 0",
            "    jne 2f",
            "    .byte 0xf0",
            "2:  inc dword ptr fs:[r11 + {depth}]",
            "heddle_window_open:",
            "    mov ecx, fs:[r11 + {cancel}]",
            "    and ecx, {pending} | {disabled}",
            "    cmp ecx, {pending}",
            "    je heddle_window_refuse",
            "    syscall",
            "heddle_window_shut:",
            "    mov r11, [rip + heddle_thread@GOTTPOFF]",
            "    dec dword ptr fs:[r11 + {depth}]",
            "heddle_window_left:",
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

/// Makes a system call through the stub, and returns its answer as it is.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn enter(number: c_long, [a, b, c, d, e, f]: Arguments) -> c_long {
    let raw;
    // SAFETY: the stub has the kernel's calling convention; the caller vouches for the rest.
    unsafe {
        asm!(
            "call heddle_window",
            inlateout("rax") number => raw,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _,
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
