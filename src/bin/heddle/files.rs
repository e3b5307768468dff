//! Writes files that other processes may be using.

use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub const READABLE: u32 = 0o644;
pub const EXECUTABLE: u32 = 0o755;

/// Replaces `path` in one step: nobody sees half a file, and whoever has the old one mapped keeps
/// it. Any number of processes may do so at once.
pub fn replace(path: &Path, contents: &[u8], mode: u32) -> io::Result<()> {
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    let mut draft = tempfile::NamedTempFile::with_prefix_in(".heddle-", folder)?;
    draft.write_all(contents)?;
    draft
        .as_file()
        .set_permissions(Permissions::from_mode(mode))?;
    draft.persist(path)?;
    Ok(())
}
