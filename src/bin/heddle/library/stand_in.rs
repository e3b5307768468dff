//! The library that stands in for ThreadSanitizer's runtime, and for a few of libc's functions.

use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::cache;

const BYTES: &[u8] = include_bytes!(env!("STAND_IN_LIBRARY"));
/// The SONAME that it is built with, as room for another.
const PLACEHOLDER: &[u8] = env!("STAND_IN_SONAME").as_bytes();
const FILE_NAME: &str = "libheddle-explore.so";

/// A copy with this SONAME. Once it is preloaded, the loader looks for no other library of that name.
pub fn stand_in(soname: &OsStr) -> Result<PathBuf> {
    let (mut bytes, mut name) = (BYTES.to_vec(), soname.as_encoded_bytes().to_vec());
    ensure!(
        name.len() <= PLACEHOLDER.len(),
        "cannot stand in for {soname:?}: the name is too long"
    );
    name.resize(PLACEHOLDER.len(), 0);
    let start = bytes
        .windows(PLACEHOLDER.len())
        .position(|it| it == PLACEHOLDER);
    let start = start.context("the stand-in has no SONAME")?;
    bytes[start..][..name.len()].copy_from_slice(&name);
    cache::unpack(&bytes, FILE_NAME)
}
