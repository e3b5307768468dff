//! The mappings of a process, and which of them it shares with others.

use std::path::Path;

use procfs::process::{MMPermissions, MMapPath, MemoryMap, MemoryMaps};

use super::read::{self, Lossy};

#[derive(Clone)]
pub struct SharedMemory(Vec<MemoryMap>);

/// A byte of shared memory, named alike in every process that maps it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FilePosition {
    device: (i32, i32),
    inode: u64,
    offset: u64,
}

/// All mappings, and the thread that showed them: a main thread that has ended no longer does.
pub fn mappings(pid: u32) -> Option<(u32, Vec<MemoryMap>)> {
    read::threads(pid).find_map(|thread| {
        let Lossy::<MemoryMaps>(maps) = thread.read("maps").ok()?;
        (!maps.0.is_empty()).then_some((thread.tid.cast_unsigned(), maps.0))
    })
}

impl SharedMemory {
    /// `None` if the process has ended, or may not be inspected.
    pub fn of(pid: u32) -> Option<Self> {
        let (_, mut maps) = mappings(pid)?;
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

    pub fn address(&self, position: &FilePosition) -> Option<u64> {
        let is_of_file =
            |map: &&MemoryMap| (map.dev, map.inode) == (position.device, position.inode);
        self.0.iter().filter(is_of_file).find_map(|map| {
            let address = map.address.0 + position.offset.checked_sub(map.offset)?;
            (address < map.address.1).then_some(address)
        })
    }

    /// Whether `path` is mapped, or a file below it.
    pub fn includes(&self, path: &Path) -> bool {
        let mut names = self.0.iter().map(|map| &map.pathname);
        names.any(|name| matches!(name, MMapPath::Path(file) if file.starts_with(path)))
    }
}
