//! `heddle install`: lays out, under a prefix, the files that this command carries.

mod manual;
mod pkg_config;

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use anyhow::{Context, Result};
use clap::{CommandFactory, ValueHint};
use clap_complete::Shell;
use nix::sys::stat::{Mode, umask};

use crate::cli::Cli;
use crate::files::{self, EXECUTABLE, READABLE};
use crate::library::{self, LINK_NAME, SONAME};

const LIBRARY_FILE: &str = concat!("libheddle.so.", env!("CARGO_PKG_VERSION"));

const CARRIED: [(&str, &str); 3] = [
    (
        "include/heddle.h",
        include_str!("../../../../include/heddle.h"),
    ),
    (
        "share/doc/heddle/LICENSE-APACHE",
        include_str!("../../../../LICENSE-APACHE"),
    ),
    (
        "share/doc/heddle/LICENSE-MIT",
        include_str!("../../../../LICENSE-MIT"),
    ),
];

const COMPLETIONS: [(&str, Shell); 3] = [
    ("share/bash-completion/completions/heddle", Shell::Bash),
    ("share/fish/vendor_completions.d/heddle.fish", Shell::Fish),
    ("share/zsh/site-functions/_heddle", Shell::Zsh),
];

#[derive(clap::Args)]
pub struct Args {
    /// Where the files will be used from; DESTDIR, if set, is put in front when writing them
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, default_value = "/usr/local")]
    prefix: PathBuf,

    /// The library's folder within the prefix
    #[arg(long, value_name = "DIR", value_parser = library::FOLDERS, default_value = "lib")]
    libdir: String,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let prefix = resolve(&args.prefix).context("cannot resolve the prefix")?;
    let pkg_config = pkg_config::file(&prefix, &args.libdir)?;
    let tree = Tree::new(&prefix)?;
    // New folders are for every user to read, as with install(1).
    umask(Mode::S_IWGRP | Mode::S_IWOTH);

    let lib = Path::new(&args.libdir);
    tree.file(lib.join(LIBRARY_FILE), library::BYTES, READABLE)?;
    tree.link(lib.join(SONAME), LIBRARY_FILE)?;
    tree.link(lib.join(LINK_NAME), SONAME)?;
    tree.file(lib.join("pkgconfig/heddle.pc"), pkg_config, READABLE)?;
    let command = fs::read("/proc/self/exe").context("cannot read /proc/self/exe")?;
    tree.file("bin/heddle", command, EXECUTABLE)?;
    for (path, text) in CARRIED {
        tree.file(path, text, READABLE)?;
    }
    for (name, page) in manual::pages()? {
        tree.file(Path::new("share/man/man1").join(name), page, READABLE)?;
    }
    for (path, shell) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "heddle", &mut script);
        tree.file(path, script, READABLE)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Makes `path` absolute and free of `..`, which could climb out of `DESTDIR`.
fn resolve(path: &Path) -> io::Result<PathBuf> {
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

/// The folder that is written to. Each file is named on standard output once it is in place.
struct Tree(PathBuf);

impl Tree {
    fn new(prefix: &Path) -> Result<Self> {
        Ok(Self(match env::var_os("DESTDIR") {
            Some(stage) if !stage.is_empty() => Path::new(&stage).join(prefix.strip_prefix("/")?),
            _ => prefix.to_owned(),
        }))
    }

    fn file(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>, mode: u32) -> Result<()> {
        self.place(path.as_ref(), |path| {
            files::replace(path, contents.as_ref(), mode)
        })
    }

    fn link(&self, path: impl AsRef<Path>, target: &str) -> Result<()> {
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
