//! Finds a program as `execvp` would.

use std::env;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use nix::sys::stat::stat;
use nix::sys::statvfs::FsFlags;
use nix::unistd::{AccessFlags, eaccess};

use crate::exit::CannotStart;
use crate::mount;

/// What glibc searches when `PATH` is not set.
const DEFAULT_PATH: &str = "/bin:/usr/bin";

/// The result always holds a slash, so executing it starts no second search.
pub fn find(name: &OsStr) -> Result<PathBuf, CannotStart> {
    if name.is_empty() || name.as_bytes().contains(&b'/') {
        return ensure_executable(name.as_ref()).map(|()| name.into());
    }
    let folders = env::var_os("PATH").unwrap_or_else(|| DEFAULT_PATH.into());
    let mut failure = None;
    for folder in env::split_paths(&folders) {
        let is_current = folder.as_os_str().is_empty();
        let path = if is_current { ".".into() } else { folder }.join(name);
        match ensure_executable(&path) {
            Ok(()) => return Ok(path),
            // As in a shell, a folder of that name, or one that cannot be searched, is no match.
            Err(error) if path.is_file() => failure = Some(error),
            Err(_) => {}
        }
    }
    let here = Path::new(".").join(name);
    Err(match failure {
        Some(failure) => failure,
        None if here.is_file() => CannotStart::OnlyHere(here),
        None => CannotStart::NotFound,
    })
}

pub fn ensure_executable(path: &Path) -> Result<(), CannotStart> {
    let why = match stat(path)?.st_mode & libc::S_IFMT {
        libc::S_IFDIR => "it is a directory",
        libc::S_IFREG if mount::has(path, FsFlags::ST_NOEXEC) => {
            "its file system is mounted noexec"
        }
        libc::S_IFREG => return Ok(eaccess(path, AccessFlags::X_OK)?),
        _ => "it is not a regular file",
    };
    Err(CannotStart::NotExecutable(why.into()))
}
