//! The memory of a running process, and the modules that lie in it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use procfs::process::{MMPermissions, MMapPath, MemoryMap};

use crate::processes;
use crate::recording::{Place, Return};
use crate::symbols::{Symbols, file_name};

/// What is read at once. No page is smaller, so a block is readable whole or not at all.
const BLOCK: usize = 4096;

pub struct Image {
    /// The folder in `/proc` of a thread that has not ended.
    folder: PathBuf,
    memory: File,
    blocks: RefCell<HashMap<u64, Option<Vec<u8>>>>,
    /// Both by address.
    mappings: Vec<MemoryMap>,
    modules: Vec<Module>,
}

struct Module {
    path: PathBuf,
    /// Its first mapping.
    first: Range<u64>,
}

impl Image {
    pub fn open(pid: u32) -> io::Result<Self> {
        let Some((thread, mappings)) = processes::mappings(pid) else {
            // This fails for the same reason, and tells it.
            File::open(format!("/proc/{pid}/maps"))?;
            return Err(io::ErrorKind::NotFound.into());
        };
        let folder = PathBuf::from(format!("/proc/{thread}"));
        let files = Vec::from_iter(mappings.iter().filter(|it| it.inode != 0));
        let modules = files.chunk_by(|a, b| (a.dev, a.inode) == (b.dev, b.inode));
        Ok(Self {
            memory: File::open(folder.join("mem"))?,
            folder,
            blocks: RefCell::default(),
            modules: modules.filter_map(Module::of).collect(),
            mappings,
        })
    }

    pub fn program(&self) -> PathBuf {
        fs::read_link(self.folder.join("exe")).unwrap_or_default()
    }

    /// Makes the next reads see the memory as it then is.
    pub fn forget_memory(&self) {
        self.blocks.borrow_mut().clear();
    }

    pub fn bytes<const N: usize>(&self, address: u64) -> Option<[u8; N]> {
        let mut blocks = self.blocks.borrow_mut();
        let mut bytes = [0; N];
        let mut done = 0;
        while done < N {
            let next = address.checked_add(done as u64)?;
            let within = next as usize % BLOCK;
            let block = blocks
                .entry(next - within as u64)
                .or_insert_with_key(|&at| {
                    let mut block = vec![0; BLOCK];
                    self.memory
                        .read_exact_at(&mut block, at)
                        .ok()
                        .map(|()| block)
                });
            let length = (N - done).min(BLOCK - within);
            bytes[done..][..length].copy_from_slice(&block.as_ref()?[within..][..length]);
            done += length;
        }
        Some(bytes)
    }

    /// The 32 bits at `offset` from `base`.
    pub fn word(&self, base: u64, offset: i64) -> Option<u32> {
        (self.bytes(base.checked_add_signed(offset)?)).map(u32::from_le_bytes)
    }

    /// The 64 bits at `offset` from `base`.
    pub fn pointer(&self, base: u64, offset: i64) -> Option<u64> {
        (self.bytes(base.checked_add_signed(offset)?)).map(u64::from_le_bytes)
    }

    pub fn is_code(&self, address: u64) -> bool {
        (self.mapping(address)).is_some_and(|it| it.perms.contains(MMPermissions::EXECUTE))
    }

    pub fn end_of_mapping(&self, address: u64) -> Option<u64> {
        Some(self.mapping(address)?.address.1)
    }

    fn mapping(&self, address: u64) -> Option<&MemoryMap> {
        let next = (self.mappings).partition_point(|it| it.address.1 <= address);
        self.mappings.get(next).filter(|it| it.address.0 <= address)
    }

    pub fn place(&self, address: u64, symbols: &mut Symbols) -> Place {
        let after = (self.modules).partition_point(|it| it.first.start <= address);
        let in_module = self.modules[..after].last().and_then(|module| {
            let extent = self.extent(module, symbols)?;
            let address = extent.start.checked_add(address - module.first.start)?;
            extent.contains(&address).then(|| Place {
                module: Some(module.path.clone()),
                address,
            })
        });
        in_module.unwrap_or(Place {
            module: None,
            address,
        })
    }

    /// Where a variable of the C library lies, even if that was linked into the program.
    pub fn variable_of_libc(&self, name: &str, symbols: &mut Symbols) -> Option<u64> {
        let is_libc = |it: &&Module| file_name(&it.path).starts_with("libc.so");
        let module = self.modules.iter().find(is_libc).or(self.modules.first())?;
        let extent = self.extent(module, symbols)?;
        let offset = (symbols.address_of(&module.path, name)?).checked_sub(extent.start)?;
        module.first.start.checked_add(offset)
    }

    /// The module that `step` returns to, if its file cannot be read.
    pub fn unreadable_module(&self, step: &Return, symbols: &mut Symbols) -> Option<&Path> {
        let Return::To(Place {
            module: None,
            address,
        }) = *step
        else {
            return None;
        };
        let MMapPath::Path(path) = &self.mapping(address)?.pathname else {
            return None;
        };
        let module = self.modules.iter().find(|it| it.path == *path)?;
        self.extent(module, symbols).is_none().then_some(path)
    }

    fn extent(&self, module: &Module, symbols: &mut Symbols) -> Option<Range<u64>> {
        symbols.open(&module.path, || self.locate(module))
    }

    /// The process may be in a container, and its files may have been replaced since it started.
    fn locate(&self, Module { path, first }: &Module) -> PathBuf {
        let identity = |path: &Path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
        let mut inside = self.folder.join("root").into_os_string();
        inside.push(path);
        let mapped = format!("map_files/{:x}-{:x}", first.start, first.end);
        match identity(inside.as_ref()) {
            found @ Some(_) if found == identity(path) => path.clone(),
            Some(_) => inside.into(),
            None if *path == self.program() => self.folder.join("exe"),
            // Under `chroot`, the path is already this command's.
            None if path.exists() => path.clone(),
            None => self.folder.join(mapped),
        }
    }
}

impl Module {
    /// `mappings` are neighbours, and of one file.
    fn of(mappings: &[&MemoryMap]) -> Option<Self> {
        let first = mappings.iter().find(|it| it.offset == 0)?;
        let has_code = (mappings.iter()).any(|it| it.perms.contains(MMPermissions::EXECUTE));
        match &first.pathname {
            MMapPath::Path(path) if has_code => Some(Self {
                path: path.clone(),
                first: first.address.0..first.address.1,
            }),
            _ => None,
        }
    }
}
