//! The library that this command was built with, and where to find it as a file.
//!
//! The command and the library share the format of recordings, so the command only ever preloads
//! a file with exactly the bytes that it carries.

mod cache;

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Result, ensure};
use nix::sys::statvfs::FsFlags;

use crate::mount;

pub static BYTES: &[u8] = include_bytes!(env!("BUILT_LIBRARY"));
pub const LINK_NAME: &str = "libheddle.so";
pub const SONAME: &str = env!("LIBRARY_SONAME");
/// The loader splits `LD_PRELOAD` at these, and has no way to quote them.
pub const PRELOAD_SEPARATORS: &[u8] = b" :";

/// Where under its prefix an installed library can be.
pub const FOLDERS: [&str; 3] = ["lib", "lib64", "lib/x86_64-linux-gnu"];

/// Returns an absolute path that can stand in `LD_PRELOAD`.
pub fn locate() -> Result<PathBuf> {
    installed().map_or_else(cache::unpack, Ok)
}

/// Whether `path` names some build of the library.
pub fn is_heddle(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_bytes().starts_with(LINK_NAME.as_bytes()))
}

fn installed() -> Option<PathBuf> {
    let command = env::current_exe().ok()?;
    let prefix = command.parent()?.parent()?;
    FOLDERS
        .iter()
        .map(|folder| prefix.join(folder).join(SONAME))
        .find(|path| is_this_build(path) && ensure_loadable(path).is_ok())
}

fn is_this_build(path: &Path) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes == BYTES)
}

/// Checks that the loader could preload `path`, or a file in it.
fn ensure_loadable(path: &Path) -> Result<()> {
    // `$` starts a substitution, such as `$LIB`.
    let is_special = |byte: &u8| PRELOAD_SEPARATORS.contains(byte) || *byte == b'$';
    ensure!(
        !path.as_os_str().as_bytes().iter().any(is_special),
        "LD_PRELOAD cannot hold a path with a space, a colon or a dollar sign"
    );
    let existing = path.ancestors().find(|path| path.exists()).unwrap_or(path);
    ensure!(
        !mount::has(existing, FsFlags::ST_NOEXEC),
        "its file system is mounted noexec"
    );
    Ok(())
}
