//! The memory that a process shares with others.

use std::path::Path;

use procfs::process::{MMPermissions, MMapPath, MemoryMap, MemoryMaps};

use super::read::{self, Lossy};

pub struct SharedMemory(Vec<MemoryMap>);

/// A byte of shared memory, named alike in every process that maps it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FilePosition {
    device: (i32, i32),
    inode: u64,
    offset: u64,
}

impl SharedMemory {
    /// `None` if the process has ended, or may not be inspected.
    pub fn of(pid: u32) -> Option<Self> {
        // A main thread that has ended no longer shows the process's memory.
        let mut maps = read::threads(pid).find_map(|thread| {
            let Lossy::<MemoryMaps>(maps) = thread.read("maps").ok()?;
            Some(maps.0).filter(|maps| !maps.is_empty())
        })?;
        maps.retain(|map| map.perms.contains(MMPermissions::SHARED));
        Some(Self(maps))
    }

    pub fn position(&self, address: u64) -> Option<FilePosition> {
        let covers = |map: &&MemoryMap| (map.address.0..map.address.1).contains(&address);
        let map = self.0.iter().find(covers)?;
        Some(FilePosition {
            device: map.dev,
            inode: map.inode,
            offset: map.offset + (address - map.address.0),
        })
    }

    /// Whether `path` is mapped, or a file below it.
    pub fn includes(&self, path: &Path) -> bool {
        let mut names = self.0.iter().map(|map| &map.pathname);
        names.any(|name| matches!(name, MMapPath::Path(file) if file.starts_with(path)))
    }
}
