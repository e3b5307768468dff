//! Reaching the files of a process in `/proc`.

use std::io::Read;

use procfs::process::{Process, Task};
use procfs::{FromRead, ProcResult};

pub fn process(pid: u32) -> Option<Process> {
    Process::new(pid.cast_signed()).ok()
}

pub fn thread(pid: u32, id: u32) -> Option<Task> {
    process(pid)?.task_from_tid(id.cast_signed()).ok()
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
        // `procfs` takes any path that starts so for a System V key, and panics on a short one.
        let text = String::from_utf8_lossy(&bytes).replace(" /SYSV", " //SYSV");
        T::from_read(text.as_bytes()).map(Self)
    }
}

#[cfg(test)]
mod tests {
    use procfs::FromRead;
    use procfs::process::MemoryMaps;

    use super::Lossy;

    #[test]
    fn no_name_spoils_a_list_of_mappings() {
        for name in [&b"/\xff"[..], b"/SYSVx", b"/SYSVOL/data.db"] {
            let line = [b"1000-2000 rw-s 00000000 00:01 7     ", name, b"\n"].concat();
            let Lossy(maps) = Lossy::<MemoryMaps>::from_read(&line[..]).unwrap();
            assert_eq!(maps.0[0].inode, 7);
        }
    }
}
