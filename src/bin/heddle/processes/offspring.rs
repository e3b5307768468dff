//! The processes that this one has started, as opposed to those that it has inherited.
//!
//! A shell that executes a command leaves it the children that it had, such as the `tee` of
//! `2> >(tee log)`. They must be neither waited for nor ended.

use std::sync::OnceLock;

use nix::sys::prctl::set_child_subreaper;

use super::read;
use super::tasks::descendants;

/// The first call must come before any process is started.
pub fn inherited() -> &'static [u32] {
    static INHERITED: OnceLock<Vec<u32>> = OnceLock::new();
    INHERITED.get_or_init(|| descendants(std::process::id()))
}

/// Makes orphans this process's children, so that none escapes by forking twice.
pub fn adopt_orphans() -> nix::Result<()> {
    inherited();
    set_child_subreaper(true)
}

/// Parents first.
pub fn offspring() -> Vec<u32> {
    let mut found = descendants(std::process::id());
    for &elder in inherited() {
        let theirs = descendants(elder);
        found.retain(|pid| *pid != elder && !theirs.contains(pid));
    }
    found
}

/// For when this process has children: whether they are all inherited.
pub fn has_only_inherited() -> bool {
    !inherited().is_empty() && offspring().is_empty()
}

/// Whether this process has a child of its own other than `known`. It is quick: orphans go to the
/// main thread.
pub fn has_children_but(known: Option<u32>) -> bool {
    let own = std::process::id();
    let children = read::thread(own, own).and_then(|it| it.children().ok());
    (children.into_iter().flatten()).any(|pid| Some(pid) != known && !inherited().contains(&pid))
}
