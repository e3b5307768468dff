//! Reaching the files of a process in `/proc`.

use std::io::Read;

use procfs::process::{Process, Task};
use procfs::{FromRead, ProcResult};

pub fn process(pid: u32) -> Option<Process> {
    Process::new(pid.cast_signed()).ok()
}

/// Each holds a descriptor, so they should not be collected.
pub fn threads(pid: u32) -> impl Iterator<Item = Task> {
    let threads = process(pid).and_then(|process| process.tasks().ok());
    threads.into_iter().flatten().flatten()
}

/// For a file that holds names. Those can be any bytes, and `procfs` would refuse the whole file.
pub struct Lossy<T>(pub T);

impl<T: FromRead> FromRead for Lossy<T> {
    fn from_read<R: Read>(mut file: R) -> ProcResult<Self> {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        T::from_read(String::from_utf8_lossy(&bytes).as_bytes()).map(Self)
    }
}
