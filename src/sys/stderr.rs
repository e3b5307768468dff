//! Messages to the user, without stdio.

use super::syscall::{self, args};

const MOST_PARTS: usize = 18;

/// Writes `start`, the parts and a newline with one system call, so that lines do not interleave.
pub fn line(start: &[u8], parts: &[&[u8]]) {
    let piece = |bytes: &[u8]| libc::iovec {
        iov_base: bytes.as_ptr().cast_mut().cast(),
        iov_len: bytes.len(),
    };
    let mut pieces = [piece(b"\n"); MOST_PARTS + 2];
    let count = parts.len().min(MOST_PARTS);
    pieces[0] = piece(start);
    for (slot, part) in pieces[1..].iter_mut().zip(parts).take(count) {
        *slot = piece(part);
    }
    let arguments = args![libc::STDERR_FILENO, pieces.as_ptr(), count + 2];
    // SAFETY: every piece points to bytes that outlive the call.
    let _ = unsafe { syscall::call(libc::SYS_writev, arguments) };
}

pub fn say(parts: &[&[u8]]) {
    line(b"heddle: ", parts);
}

/// Says why, and ends the process as `abort` would.
#[cold]
pub fn give_up(parts: &[&[u8]]) -> ! {
    const AS_IF_ABORTED: i32 = 128 + libc::SIGABRT;
    say(parts);
    loop {
        // SAFETY: the calls take integers only.
        unsafe {
            let _ = syscall::call(libc::SYS_kill, args![syscall::getpid(), libc::SIGABRT]);
            let _ = syscall::call(libc::SYS_exit_group, args![AS_IF_ABORTED]);
        }
    }
}

/// Formats `number` at the end of `buffer`.
pub fn decimal(mut number: u32, buffer: &mut [u8; 10]) -> &[u8] {
    let mut start = buffer.len();
    for digit in buffer.iter_mut().rev() {
        *digit = b'0' + (number % 10) as u8;
        start -= 1;
        number /= 10;
        if number == 0 {
            break;
        }
    }
    buffer.get(start..).unwrap_or_default()
}
