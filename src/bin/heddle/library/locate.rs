//! Finds a build as a file.
//!
//! The command and the library share the layout of recordings, so the command only ever preloads
//! a file with exactly the bytes that it carries.

use std::env;
use std::path::PathBuf;

use anyhow::Result;

use super::build::{Build, SONAME};
use super::cache;
use super::preload::ensure_loadable;
use crate::arch;

/// Where under its prefix an installed library can be.
pub const FOLDERS: [&str; 3] = ["lib", "lib64", arch::MULTIARCH_FOLDER];

/// Returns an absolute path that can stand in `LD_PRELOAD`.
pub fn locate(build: &Build) -> Result<PathBuf> {
    installed(build).map_or_else(|| cache::unpack(build.bytes, SONAME), Ok)
}

fn installed(build: &Build) -> Option<PathBuf> {
    let command = env::current_exe().ok()?;
    let prefix = command.parent()?.parent()?;
    FOLDERS
        .iter()
        .map(|folder| build.installed_in(&prefix.join(folder)))
        .find(|path| build.is_at(path) && ensure_loadable(path).is_ok())
}
