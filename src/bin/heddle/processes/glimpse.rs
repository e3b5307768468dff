//! What one thread is doing, as far as the kernel tells without stopping it.

use std::io::Read;

use procfs::process::{Status, Task};
use procfs::{FromRead, ProcError, ProcResult};
use syscalls::Sysno;

use super::call::Call;
use super::read::{self, Lossy};

#[derive(Clone)]
pub struct Glimpse {
    pub id: u32,
    /// Its id in its own PID namespace, which is the one that locks record.
    pub inner_id: u32,
    pub name: String,
    pub state: State,
    /// `None` if it runs, or if the kernel will not say.
    pub halt: Option<Halt>,
    /// How often it has left a processor.
    switches: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Running,
    Asleep,
    /// As for a disk, or in `vfork`.
    Uninterruptible,
    Stopped,
}

/// Where a thread entered the kernel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Halt {
    /// `None` after a page fault or an interrupt.
    pub call: Option<Call>,
    pub stack_pointer: u64,
    pub address: u64,
}

/// The threads that have not ended. One that has not run since it was `earlier` is not
/// asked again where it is.
pub fn glimpses<'a>(
    pid: u32,
    earlier: impl Fn(u32) -> Option<&'a Glimpse>,
) -> impl Iterator<Item = Glimpse> {
    read::threads(pid).filter_map(move |task| Glimpse::take(&task, &earlier))
}

impl Glimpse {
    pub fn of(pid: u32, id: u32) -> Option<Self> {
        Self::take(&read::thread(pid, id)?, |_| None)
    }

    fn take<'a>(task: &Task, earlier: impl Fn(u32) -> Option<&'a Self>) -> Option<Self> {
        let mut glimpse = Self::from_status(task)?;
        match earlier(glimpse.id).filter(|it| it.halt.is_some() && glimpse.continues(it)) {
            Some(earlier) => glimpse.halt = earlier.halt,
            None if glimpse.state == State::Running => {}
            None => match task.read::<_, Line>("syscall") {
                Ok(Line(None)) => glimpse.state = State::Running,
                Ok(Line(halt)) => glimpse.halt = halt,
                Err(_) => {}
            },
        }
        Some(glimpse)
    }

    fn from_status(task: &Task) -> Option<Self> {
        let Lossy::<Status>(status) = task.read("status").ok()?;
        let inner_id = status.nspid.and_then(|ids| ids.last().copied());
        let switches = (status.voluntary_ctxt_switches).zip(status.nonvoluntary_ctxt_switches);
        Some(Self {
            id: task.tid.cast_unsigned(),
            inner_id: inner_id.unwrap_or(task.tid).cast_unsigned(),
            name: status.name,
            state: match status.state.chars().next()? {
                'R' => State::Running,
                'S' => State::Asleep,
                'T' | 't' => State::Stopped,
                'Z' | 'X' => return None,
                _ => State::Uninterruptible,
            },
            halt: None,
            switches: switches.map(|(voluntary, forced)| voluntary + forced),
        })
    }

    pub fn call(&self) -> Option<Call> {
        self.halt?.call
    }

    /// Whether the thread has not run between the two.
    pub fn continues(&self, earlier: &Self) -> bool {
        self.state != State::Running
            && self.switches.is_some()
            && (self.state, self.switches) == (earlier.state, earlier.switches)
    }

    /// Whether it is halted at the same place, even if it has run meanwhile.
    pub fn is_still_there(&self, pid: u32) -> bool {
        let line = read::thread(pid, self.id).and_then(|task| task.read("syscall").ok());
        line.is_some_and(|Line(halt)| halt == self.halt)
    }

    /// Whether it has still not run. The halt is read first: the kernel gives one only for a
    /// thread that has left its processor, and so has counted that switch.
    pub fn still_holds(&self, pid: u32) -> bool {
        let now = || Self::from_status(&read::thread(pid, self.id)?);
        self.is_still_there(pid) && now().is_some_and(|now| now.continues(self))
    }

    /// Whether it may be in a futex wait, as far as this user is allowed to know.
    pub fn may_be_in_futex(&self) -> bool {
        // An interrupted futex wait with a timeout resumes as `restart_syscall`.
        let is_wait = |call: Call| call.is(Sysno::futex) || call.is(Sysno::restart_syscall);
        self.halt.is_none_or(|halt| halt.call.is_some_and(is_wait))
    }
}

/// The `syscall` file, of which `procfs` knows only two of the three forms.
struct Line(Option<Halt>);

impl FromRead for Line {
    fn from_read<R: Read>(file: R) -> ProcResult<Self> {
        let text = std::io::read_to_string(file)?;
        let mut words = text.split_whitespace();
        let first = words.next().unwrap_or_default();
        let hex = |word: &str| u64::from_str_radix(word.strip_prefix("0x")?, 16).ok();
        match Vec::from_iter(words.map_while(hex))[..] {
            [] if first == "running" => Ok(Self(None)),
            [ref arguments @ .., stack_pointer, address] => {
                let call = first.parse().ok().zip(arguments.try_into().ok());
                Ok(Self(Some(Halt {
                    call: call.map(|(number, arguments)| Call::new(number, arguments)),
                    stack_pointer,
                    address,
                })))
            }
            _ => Err(ProcError::Incomplete(None)),
        }
    }
}

#[cfg(test)]
mod tests {
    use procfs::FromRead;

    use super::Line;

    #[test]
    fn all_three_forms_of_a_halt_are_read() {
        let read = |text: &str| Line::from_read(text.as_bytes()).unwrap().0;
        assert!(read("running\n").is_none());
        let fault = read("-1 0x10 0x20\n").unwrap();
        assert!(fault.call.is_none() && (fault.stack_pointer, fault.address) == (0x10, 0x20));
        let call = read("7 0x1 0x2 0x3 0x4 0x5 0x6 0x10 0x20\n").unwrap();
        assert_eq!(call.call.unwrap().arguments, [1, 2, 3, 4, 5, 6]);
        assert_eq!(call.address, 0x20);
    }
}
