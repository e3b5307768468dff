//! Messages to the user, without stdio.

use super::syscall::{self, args};

const MOST_PARTS: usize = 11;

/// Writes the parts and a newline with one system call, so that lines do not interleave.
pub fn line(parts: &[&[u8]]) {
    let piece = |bytes: &[u8]| libc::iovec {
        iov_base: bytes.as_ptr().cast_mut().cast(),
        iov_len: bytes.len(),
    };
    let mut pieces = [piece(b"\n"); MOST_PARTS + 1];
    let count = parts.len().min(MOST_PARTS);
    for (slot, part) in pieces.iter_mut().zip(parts).take(count) {
        *slot = piece(part);
    }
    let arguments = args![libc::STDERR_FILENO, pieces.as_ptr(), count + 1];
    // SAFETY: every piece points to bytes that outlive the call.
    let _ = unsafe { syscall::call(libc::SYS_writev, arguments) };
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
