//! A system call that a thread is in.

use syscalls::Sysno;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Call {
    pub(super) number: usize,
    pub arguments: [u64; 6],
}

impl Call {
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
