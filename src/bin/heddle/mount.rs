//! Mount options.

use std::path::Path;

use nix::sys::statvfs::{FsFlags, statvfs};

/// Whether the file system that holds `path` is known to be mounted with `option`.
pub fn has(path: &Path, option: FsFlags) -> bool {
    statvfs(path).is_ok_and(|mount| mount.flags().contains(option))
}
