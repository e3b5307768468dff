//! Which file a path leads to, whatever links lie on the way.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::stat::fstat;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    pub fn of(file: &Metadata) -> Self {
        Self {
            device: file.dev(),
            inode: file.ino(),
        }
    }

    pub fn of_stream(stream: impl AsFd) -> Option<Self> {
        fstat(stream).ok().map(|file| Self {
            device: file.st_dev,
            inode: file.st_ino,
        })
    }
}

/// Equal for two paths that lead to one file, or will once it is created.
#[derive(PartialEq, Eq)]
pub enum Place {
    Taken(Identity),
    Vacant { folder: PathBuf, name: PathBuf },
}

impl Place {
    pub fn of(path: &Path) -> io::Result<Self> {
        let absent = match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => error,
            found => return found.map(|file| Self::Taken(Identity::of(&file))),
        };
        let path = Path::new(".").join(path);
        // `file_name` overlooks a closing `/` or `/.`, with which no file can be created.
        let is_last = |name: &&OsStr| path.as_os_str().as_bytes().ends_with(name.as_bytes());
        let (Some(folder), Some(name)) = (path.parent(), path.file_name().filter(is_last)) else {
            return Err(absent);
        };
        match fs::read_link(&path) {
            // The chain of links has an end, or the error would have been `ELOOP`.
            Ok(target) => Self::of(&folder.join(target)),
            Err(_) => Ok(Self::Vacant {
                folder: folder.canonicalize()?,
                name: name.into(),
            }),
        }
    }
}
