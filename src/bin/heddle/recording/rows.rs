//! Reading the tables of a recording.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicU8, AtomicU64};

use crate::layout::{Actor, Log};

/// The complete rows of a log, with their keys.
pub fn rows<T, const N: usize>(log: &Log<T, N>) -> impl Iterator<Item = (u64, &T)> {
    let handed_out = log.rows.iter().take(load(&log.len) as usize);
    handed_out
        .map(|row| (row.key.load(Acquire), &row.value))
        .filter(|(key, _)| *key != 0)
}

pub fn row<T, const N: usize>(log: &Log<T, N>, id: u32) -> Option<&T> {
    let row = log.rows.get((id as usize).checked_sub(1)?)?;
    (row.key.load(Acquire) != 0).then_some(&row.value)
}

pub fn load(word: &AtomicU64) -> u64 {
    word.load(Relaxed)
}

pub fn path_in(text: &[AtomicU8]) -> PathBuf {
    let bytes = text.iter().map(|byte| byte.load(Relaxed));
    OsString::from_vec(bytes.take_while(|&byte| byte != 0).collect()).into()
}

pub fn string_in(text: &[AtomicU8]) -> String {
    path_in(text).to_string_lossy().into_owned()
}

pub fn somebody(actor: u64) -> Option<Actor> {
    Some(Actor(actor)).filter(|&actor| actor != Actor::NOBODY)
}
