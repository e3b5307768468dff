//! A system call that a thread is in.

use syscalls::Sysno;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Call {
    number: usize,
    pub arguments: [u64; 6],
}

impl Call {
    /// A timed call that a stop signal has interrupted goes on as `restart_syscall`, with the same
    /// arguments. Those tell a sleep or a futex wait from the third such call, `poll`.
    pub(super) fn new(number: usize, arguments: [u64; 6]) -> Self {
        const CLOCKS: u64 = 16;
        const PRIVATE: u64 = libc::FUTEX_PRIVATE_FLAG as u64;
        const REALTIME: u64 = libc::FUTEX_CLOCK_REALTIME as u64;
        const BITSET: u64 = libc::FUTEX_WAIT_BITSET as u64;
        let [first, second, _, timeout, _, last] = arguments;
        let is_futex = match second & !REALTIME {
            PRIVATE => timeout != 0,
            operation => operation & !PRIVATE == BITSET && last as u32 == u32::MAX,
        };
        let number = match Sysno::new(number) {
            Some(Sysno::restart_syscall) if first < CLOCKS => Sysno::clock_nanosleep as usize,
            Some(Sysno::restart_syscall) if is_futex => Sysno::futex as usize,
            _ => number,
        };
        Self { number, arguments }
    }

    pub fn is(self, which: Sysno) -> bool {
        Sysno::new(self.number) == Some(which)
    }

    /// The descriptor on which it may block.
    pub fn descriptor(self) -> Option<u32> {
        use Sysno::{accept, accept4, connect, fcntl, fdatasync, flock, fsync, ioctl};
        use Sysno::{pread64, pwrite64, recvfrom, recvmsg, sendmsg, sendto};
        let others = [
            accept, accept4, connect, fcntl, fdatasync, flock, fsync, ioctl, pread64, pwrite64,
            recvfrom, recvmsg, sendmsg, sendto,
        ];
        (self.is_transfer() || self.is_any(&others)).then_some(self.arguments[0] as u32)
    }

    /// Whether it reads or writes a stream of bytes, with no time limit of its own.
    pub fn is_transfer(self) -> bool {
        self.is_any(&[Sysno::read, Sysno::readv, Sysno::write, Sysno::writev])
    }

    pub fn is_sleep(self) -> bool {
        self.is_any(&[Sysno::nanosleep, Sysno::clock_nanosleep])
    }

    /// Whether nothing ends it but a signal handler. Where there is no `pause`, glibc polls nothing.
    pub fn is_pause(self) -> bool {
        let [_, descriptors, timeout, ..] = self.arguments;
        self.name() == "pause"
            || self.is(Sysno::rt_sigsuspend)
            || (self.is(Sysno::ppoll) && descriptors == 0 && timeout == 0)
    }

    fn is_any(self, calls: &[Sysno]) -> bool {
        calls.iter().any(|&call| self.is(call))
    }

    pub fn name(self) -> String {
        match Sysno::new(self.number) {
            Some(known) => known.name().to_owned(),
            None => format!("system call {}", self.number),
        }
    }
}
