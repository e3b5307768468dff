//! The folder that is installed into.

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use crate::files;

/// Makes `path` absolute and free of `..`, which could climb out of `DESTDIR`.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for component in std::path::absolute(path)?.components() {
        if component == Component::ParentDir {
            resolved = resolved.canonicalize().unwrap_or(resolved);
            resolved.pop();
        } else {
            resolved.push(component);
        }
    }
    Ok(resolved)
}

/// Each file is named on standard output once it is in place.
pub struct Tree(PathBuf);

impl Tree {
    pub fn new(prefix: &Path) -> Result<Self> {
        Ok(Self(match env::var_os("DESTDIR") {
            Some(stage) if !stage.is_empty() => Path::new(&stage).join(prefix.strip_prefix("/")?),
            _ => prefix.to_owned(),
        }))
    }

    pub fn file(
        &self,
        path: impl AsRef<Path>,
        contents: impl AsRef<[u8]>,
        mode: u32,
    ) -> Result<()> {
        self.place(path.as_ref(), |path| {
            files::replace(path, contents.as_ref(), mode)
        })
    }

    pub fn link(&self, path: impl AsRef<Path>, target: &str) -> Result<()> {
        self.place(path.as_ref(), |path| files::link(path, target))
    }

    fn place(&self, path: &Path, write: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
        let path = self.0.join(path);
        (path.parent().map_or(Ok(()), fs::create_dir_all))
            .and_then(|()| write(&path))
            .with_context(|| format!("cannot install {path:?}"))?;
        // A reader that has gone away is no reason to stop half-way.
        let _ = writeln!(io::stdout(), "{}", path.display());
        Ok(())
    }
}
