//! The one place where a cancellable system call is made.
//!
//! The stub tests the cancel word and then executes `syscall`. From the test up to that
//! instruction is the *window*. A thread interrupted inside it has had no effect yet, even if it
//! was blocked: to restart a call, the kernel winds the thread back to the instruction. Once past
//! it, the call has a result, and the result is returned.

use core::arch::{asm, global_asm};
use core::ffi::c_long;
use core::mem::offset_of;
use core::sync::atomic::Ordering::Relaxed;

use super::errno::Result;
use super::syscall::{self, Arguments};
use super::thread::{self, Thread};

/// Bit of the cancel word: cancellation has been requested.
pub const PENDING: u32 = 1;
/// Bit of the cancel word: requests are held back.
pub const DISABLED: u32 = 2;

/// What the stub returns in place of making the call. No system call can return it.
const REFUSED: c_long = c_long::MIN;

global_asm!(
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
    cancel = const offset_of!(Thread, cancel),
    depth = const offset_of!(Thread, window_depth),
    pending = const PENDING,
    disabled = const DISABLED,
    refused = const REFUSED,
);

// Labels: only their addresses are used.
unsafe extern "C" {
    fn heddle_window_open();
    fn heddle_window_shut();
    fn heddle_window_left();
    fn heddle_window_refuse();
}

/// Makes a system call, or returns `None` if a cancellation request stopped it from having any
/// effect.
///
/// # Safety
/// The arguments must be valid for the call.
#[inline(always)]
pub unsafe fn call(number: c_long, arguments: Arguments) -> Option<Result<usize>> {
    let [a, b, c, d, e, f] = arguments;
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
    (raw != REFUSED).then(|| syscall::decode(raw))
}

fn address(label: unsafe extern "C" fn()) -> i64 {
    label as usize as i64
}

/// If a signal interrupted the window itself, makes the stub refuse its call, and says so.
pub fn refuse(interrupted: &mut libc::ucontext_t) -> bool {
    let pc = &mut interrupted.uc_mcontext.gregs[libc::REG_RIP as usize];
    let inside = (address(heddle_window_open)..address(heddle_window_shut)).contains(pc);
    if inside {
        *pc = address(heddle_window_refuse);
    }
    inside
}

/// Whether a signal interrupted another handler, which may return into the window.
pub fn lies_beneath(interrupted: &libc::ucontext_t) -> bool {
    let pc = interrupted.uc_mcontext.gregs[libc::REG_RIP as usize];
    let leaving = (address(heddle_window_shut)..address(heddle_window_left)).contains(&pc);
    thread::current().window_depth.load(Relaxed) > u32::from(leaving)
}
