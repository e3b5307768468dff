//! The arguments of a futex wait.

use libc::{FUTEX_CLOCK_REALTIME, FUTEX_PRIVATE_FLAG, c_int};
use syscalls::Sysno;

use crate::processes::Call;

#[derive(Clone, Copy)]
pub struct Futex {
    pub address: u64,
    /// What the word held when the thread went to sleep. `None` for a priority-inheriting lock.
    pub expected: Option<u32>,
    pub is_timed: bool,
    /// It is the simplest kind of wait, which glibc uses for no condition.
    pub is_simple: bool,
    /// No other process can end the wait.
    pub is_private: bool,
}

impl Futex {
    pub fn of(call: Call) -> Option<Self> {
        let [address, operation, value, timeout, ..] = call.arguments;
        let operation = call.is(Sysno::futex).then_some(operation as c_int)?;
        let command = operation & !(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
        let expected = match command {
            libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => Some(value as u32),
            libc::FUTEX_LOCK_PI | libc::FUTEX_LOCK_PI2 => None,
            _ => return None,
        };
        Some(Self {
            address,
            expected,
            is_timed: timeout != 0,
            is_simple: command == libc::FUTEX_WAIT,
            is_private: operation & FUTEX_PRIVATE_FLAG != 0,
        })
    }
}
