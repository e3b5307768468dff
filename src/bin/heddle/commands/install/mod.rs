//! `heddle install`: lays out, under a prefix, the files that this command carries.

mod manual;
mod pkg_config;
mod tree;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Command, ValueHint};
use clap_complete::Shell;
use nix::sys::stat::{Mode, umask};

pub use self::manual::Appendix;
use self::tree::{Tree, resolve};
use crate::files::{EXECUTABLE, READABLE};
use crate::library::{self, LEAN, LINK_NAME, OBSERVING, SONAME};

const LIBRARY_FILE: &str = concat!("libheddle.so.", env!("CARGO_PKG_VERSION"));

const CARRIED: [(&str, &str); 3] = [
    (
        "include/heddle.h",
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/include/heddle.h")),
    ),
    (
        "share/doc/heddle/LICENSE-APACHE",
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/LICENSE-APACHE")),
    ),
    (
        "share/doc/heddle/LICENSE-MIT",
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/LICENSE-MIT")),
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

/// The manual and the completions are made from `command_line`.
pub fn run(args: &Args, command_line: Command, appendices: &[Appendix]) -> Result<ExitCode> {
    let prefix = resolve(&args.prefix).context("cannot resolve the prefix")?;
    let pkg_config = pkg_config::file(&prefix, &args.libdir)?;
    let tree = Tree::new(&prefix)?;
    // New folders are for every user to read, as with install(1).
    umask(Mode::S_IWGRP | Mode::S_IWOTH);

    let lib = Path::new(&args.libdir);
    tree.file(lib.join(LIBRARY_FILE), LEAN.bytes, READABLE)?;
    tree.link(lib.join(SONAME), LIBRARY_FILE)?;
    tree.link(lib.join(LINK_NAME), SONAME)?;
    tree.file(OBSERVING.installed_in(lib), OBSERVING.bytes, READABLE)?;
    tree.file(lib.join("pkgconfig/heddle.pc"), pkg_config, READABLE)?;
    let command = fs::read("/proc/self/exe").context("cannot read /proc/self/exe")?;
    tree.file("bin/heddle", command, EXECUTABLE)?;
    for (path, text) in CARRIED {
        tree.file(path, text, READABLE)?;
    }
    for (name, page) in manual::pages(command_line.clone(), appendices)? {
        tree.file(Path::new("share/man/man1").join(name), page, READABLE)?;
    }
    for (path, shell) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command_line.clone(), "heddle", &mut script);
        tree.file(path, script, READABLE)?;
    }
    Ok(ExitCode::SUCCESS)
}
