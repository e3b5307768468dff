//! The cancellation signal. glibc reserves it, so its own functions refuse to handle or block it.

use core::ffi::{c_int, c_void};
use core::{mem, ptr};

use super::syscall::{self, args};

const CANCEL: c_int = 32;
const CANCEL_MASK: Mask = 1 << (CANCEL - 1);

/// The kernel's signal set.
type Mask = u64;
/// The size of the kernel's signal set, which system calls take beside it.
pub const MASK_SIZE: usize = size_of::<Mask>();

pub type Handler = unsafe extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// The kernel's `struct sigaction`.
#[repr(C)]
#[derive(Default)]
struct Action {
    handler: usize,
    flags: u64,
    restorer: usize,
    mask: Mask,
}

fn exchange_action(new: Option<&Action>) -> Action {
    let mut old = Action::default();
    let new = new.map_or(ptr::null(), ptr::from_ref);
    let arguments = args![CANCEL, new, &raw mut old, MASK_SIZE];
    // SAFETY: both pointers are to the kernel's structure, or null.
    let _ = unsafe { syscall::call(libc::SYS_rt_sigaction, arguments) };
    old
}

/// The signal's handler, if it has one.
pub fn handler() -> Option<Handler> {
    let handler = exchange_action(None).handler;
    // SAFETY: any other value is a function's address, and glibc installs it with SA_SIGINFO.
    (handler != libc::SIG_DFL && handler != libc::SIG_IGN)
        .then(|| unsafe { mem::transmute::<usize, Handler>(handler) })
}

/// Replaces the handler, keeping the flags and the restorer, which unwinders recognise.
pub fn replace_handler(handler: Handler) {
    let mut action = exchange_action(None);
    action.handler = handler as usize;
    action.flags |= (libc::SA_SIGINFO | libc::SA_RESTART) as u64;
    exchange_action(Some(&action));
}

/// Sends the signal to a thread of this process, if it still exists.
pub fn send(tid: u32) {
    // SAFETY: the call takes integers only.
    let _ = unsafe { syscall::call(libc::SYS_tgkill, args![syscall::getpid(), tid, CANCEL]) };
}

fn change_mask(how: c_int, mask: Mask) -> Mask {
    let mut old: Mask = 0;
    let arguments = args![how, &raw const mask, &raw mut old, MASK_SIZE];
    // SAFETY: both pointers are to signal sets of the size given.
    let _ = unsafe { syscall::call(libc::SYS_rt_sigprocmask, arguments) };
    old
}

/// Runs `body` with every signal blocked. Those that were sent meanwhile are handled on return.
pub fn all_blocked<T>(body: impl FnOnce() -> T) -> T {
    let old = change_mask(libc::SIG_BLOCK, Mask::MAX);
    let result = body();
    change_mask(libc::SIG_SETMASK, old);
    result
}

/// Throws away the signal, as often as it is pending.
pub fn discard() {
    let (set, at_once) = (
        CANCEL_MASK,
        libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        },
    );
    let arguments = args![&raw const set, 0, &raw const at_once, MASK_SIZE];
    // SAFETY: both pointers are valid.
    while unsafe { syscall::call(libc::SYS_rt_sigtimedwait, arguments) }.is_ok() {}
}

/// The start and the end of the alternate signal stack, if the thread is running on it.
pub fn alternate_stack_in_use() -> Option<(usize, usize)> {
    // SAFETY: zero is a valid `stack_t`, and the call only fills it in.
    let stack = unsafe {
        let mut stack: libc::stack_t = mem::zeroed();
        syscall::call(libc::SYS_sigaltstack, args![0, &raw mut stack]).ok()?;
        stack
    };
    let start = stack.ss_sp.addr();
    (stack.ss_flags & libc::SS_ONSTACK != 0).then_some((start, start + stack.ss_size))
}

/// Keeps the signal blocked in the interrupted code, until that returns from a handler itself.
pub fn block_in(interrupted: &mut libc::ucontext_t) {
    // SAFETY: glibc's signal set begins with the kernel's.
    unsafe { *(&raw mut interrupted.uc_sigmask).cast::<Mask>() |= CANCEL_MASK }
}
