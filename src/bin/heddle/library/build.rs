//! The bytes of the library.

use std::fs;
use std::path::{Path, PathBuf};

pub const LINK_NAME: &str = "libheddle.so";
/// Both builds have it, so the one that is preloaded stands in for one that is linked.
pub const SONAME: &str = env!("LIBRARY_SONAME");

pub struct Build {
    pub bytes: &'static [u8],
    /// Where it is installed, within the folder for libraries.
    folder: &'static str,
}

/// What programs run on.
pub static LEAN: Build = Build {
    bytes: include_bytes!(env!("LEAN_LIBRARY")),
    folder: "",
};

/// The same with a recorder. It is installed where neither the loader nor `ldconfig` looks.
pub static OBSERVING: Build = Build {
    bytes: include_bytes!(env!("OBSERVING_LIBRARY")),
    folder: "heddle/observing",
};

impl Build {
    pub fn installed_in(&self, libraries: &Path) -> PathBuf {
        libraries.join(self.folder).join(SONAME)
    }

    pub fn is_at(&self, path: &Path) -> bool {
        fs::read(path).is_ok_and(|bytes| bytes == self.bytes)
    }
}
