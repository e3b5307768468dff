//! Unpacks the library for a command that has no installed copy.
//!
//! Whoever can replace the file can run code in every program started on it, so its folder and
//! all those above must be safe from other users. Each build has a folder of its own, and none is
//! ever removed: a program that is still running needs the file for its next child.

use std::env;
use std::fmt::Write;
use std::fs::{self, DirBuilder, Permissions};
use std::hash::{DefaultHasher, Hasher};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use nix::unistd::geteuid;

use super::preload::ensure_loadable;
use crate::files::{self, EXECUTABLE, READABLE};

const WRITABLE_BY_OTHERS: u32 = libc::S_IWGRP | libc::S_IWOTH;

pub fn unpack(bytes: &[u8], name: &str) -> Result<PathBuf> {
    let mut refusals = String::new();
    for folder in folders() {
        match unpack_into(&folder, bytes, name) {
            Ok(library) => return Ok(library),
            Err(error) => write!(refusals, "\n  {}: {error:#}", folder.display())?,
        }
    }
    bail!(
        "found nowhere to unpack the library:{refusals}\n\
         Set XDG_CACHE_HOME to a folder that only you can write, or use `heddle install`."
    )
}

/// The places to try, best first.
fn folders() -> Vec<PathBuf> {
    let variable = |name| {
        env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    let user = geteuid();
    let caches = [
        variable("XDG_CACHE_HOME"),
        // Root's programs start children as other users, who cannot read root's home.
        user.is_root().then(|| "/var/cache".into()),
        variable("HOME").map(|home| home.join(".cache")),
        variable("XDG_RUNTIME_DIR"),
    ];
    let shared = [variable("TMPDIR"), Some("/tmp".into())];
    let caches = caches
        .into_iter()
        .flatten()
        .map(|cache| cache.join("heddle"));
    let shared = shared
        .into_iter()
        .flatten()
        .map(|tmp| tmp.join(format!("heddle-{user}")));
    let mut folders: Vec<_> = caches.chain(shared).collect();
    folders.dedup();
    folders
}

fn unpack_into(folder: &Path, bytes: &[u8], name: &str) -> Result<PathBuf> {
    ensure_loadable(folder)?;
    let folder = own_folder(&own_folder(folder)?.join(name_of(bytes)))?;
    // Resolving links may have changed the path.
    ensure_loadable(&folder)?;
    let library = folder.join(name);
    if !(is_private(&library) && fs::read(&library).is_ok_and(|found| found == bytes)) {
        files::replace(&library, bytes, READABLE)?;
    }
    Ok(library)
}

/// The hash only keeps builds apart; the file's bytes are compared before every use.
fn name_of(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("{}-{:016x}", env!("CARGO_PKG_VERSION"), hasher.finish())
}

/// Creates `folder` if need be, and returns its real path if no other user can change it.
fn own_folder(folder: &Path) -> Result<PathBuf> {
    // Checked first too, so as to leave nothing behind in, say, the home that `sudo` passed on.
    if let Some(existing) = folder.ancestors().find_map(|path| path.canonicalize().ok()) {
        ensure_trusted(&existing)?;
    }
    if let Some(parent) = folder.parent() {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(parent)?;
    }
    match DirBuilder::new().mode(EXECUTABLE).create(folder) {
        // Whatever the umask, a child that changes user must be able to read the library.
        Ok(()) => fs::set_permissions(folder, Permissions::from_mode(EXECUTABLE))?,
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
        Err(error) => return Err(error.into()),
    }
    ensure!(
        is_private(folder),
        "it is a link, or another user can write to it"
    );
    let folder = folder.canonicalize()?;
    ensure_trusted(&folder)?;
    Ok(folder)
}

/// Whether only this user can write to `path`. A link never passes, as its mode is 777.
fn is_private(path: &Path) -> bool {
    fs::symlink_metadata(path)
        .is_ok_and(|file| file.uid() == geteuid().as_raw() && file.mode() & WRITABLE_BY_OTHERS == 0)
}

/// Checks that no other user can rename what this user keeps in `folder`, which is a real path.
fn ensure_trusted(folder: &Path) -> Result<()> {
    // In a user namespace the real root has some other number.
    let trusted = [geteuid().as_raw(), 0, fs::metadata("/")?.uid()];
    for path in folder.ancestors() {
        let status = fs::metadata(path)?;
        let is_sticky = status.mode() & libc::S_ISVTX != 0;
        let is_open = status.mode() & WRITABLE_BY_OTHERS != 0 && !is_sticky;
        ensure!(
            trusted.contains(&status.uid()) && !is_open,
            "another user can write to {}",
            path.display()
        );
    }
    Ok(())
}
