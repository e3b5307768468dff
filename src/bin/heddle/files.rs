//! Writes files that other processes may be using.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt, symlink};
use std::path::Path;

use tempfile::NamedTempFile;

pub const READABLE: u32 = 0o644;
pub const EXECUTABLE: u32 = 0o755;

/// Replaces `path` in one step: nobody sees half a file, and whoever has the old one mapped keeps
/// it. Any number of processes may do so at once.
pub fn replace(path: &Path, contents: &[u8], mode: u32) -> io::Result<()> {
    let mut draft = draft_beside(path, |draft| {
        File::options()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(draft)
    })?;
    // The umask may have taken bits away.
    draft
        .as_file()
        .set_permissions(Permissions::from_mode(mode))?;
    draft.write_all(contents)?;
    draft.persist(path)?;
    Ok(())
}

/// Replaces `path` in one step with a symbolic link to `target`.
pub fn link(path: &Path, target: &str) -> io::Result<()> {
    Ok(draft_beside(path, |draft| symlink(target, draft))?.persist(path)?)
}

fn draft_beside<T>(
    path: &Path,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<NamedTempFile<T>> {
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    tempfile::Builder::new()
        .prefix(".heddle-")
        .make_in(folder, create)
}
