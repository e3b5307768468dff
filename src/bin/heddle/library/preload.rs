//! What `LD_PRELOAD` can hold.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use anyhow::{Result, ensure};
use nix::sys::statvfs::FsFlags;

use super::build::LINK_NAME;
use crate::mount;

/// The loader splits `LD_PRELOAD` at these, and has no way to quote them.
const SEPARATORS: &[u8] = b" :";

/// Puts `library` after the others, and drops any other copy of heddle.
///
/// A library that wraps heddle's functions belongs in front, or heddle would step aside for it.
pub fn preload_list(others: &OsStr, library: &Path) -> OsString {
    let mut entries: Vec<_> = others
        .as_bytes()
        .split(|byte| SEPARATORS.contains(byte))
        .filter(|entry| !entry.is_empty() && !is_heddle(OsStr::from_bytes(entry).as_ref()))
        .collect();
    entries.push(library.as_os_str().as_bytes());
    OsString::from_vec(entries.join(&b':'))
}

/// Whether `path` names some build of the library.
fn is_heddle(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_bytes().starts_with(LINK_NAME.as_bytes()))
}

/// Checks that the loader could preload `path`, or a file in it.
pub fn ensure_loadable(path: &Path) -> Result<()> {
    // `$` starts a substitution, such as `$LIB`.
    let is_special = |byte: &u8| SEPARATORS.contains(byte) || *byte == b'$';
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
