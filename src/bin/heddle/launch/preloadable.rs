//! Decides whether the dynamic loader will honour `LD_PRELOAD` for a program.
//!
//! When it will not, nothing says so: the program just runs without heddle.

use std::ffi::{CString, OsStr};
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::ptr;

use anyhow::{Context, Result, bail, ensure};
use nix::sys::prctl;
use nix::sys::statvfs::FsFlags;
use nix::unistd::{getegid, geteuid, getgid, getuid};
use object::elf::{ELFMAG, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};
use object::{Endianness, FileKind, ReadCache};

use super::search;
use crate::arch::{self, GLIBC_LOADER};
use crate::exit::CannotStart;
use crate::{mount, report};

/// How much of a file the kernel reads to learn how to run it.
const HEAD_BYTES: u64 = 256;
/// How many scripts the kernel lets stand in a chain of interpreters.
const MAX_SCRIPTS: usize = 5;
/// What `execvp` gives a text file that has no `#!` line to.
const SHELL: &str = "/bin/sh";

pub fn ensure_preloadable(path: &Path) -> Result<()> {
    inspect(path, 0)
}

fn inspect(path: &Path, scripts: usize) -> Result<()> {
    if scripts > MAX_SCRIPTS {
        return Err(not_executable("too many nested interpreters"));
    }
    let file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            ensure_unprivileged(path)?;
            report::say(format_args!(
                "cannot read {path:?} to see whether it can be preloaded; --verbose shows if it was"
            ));
            return Ok(());
        }
        file => file?,
    };
    let mut head = Vec::new();
    (&file).take(HEAD_BYTES).read_to_end(&mut head)?;
    if head.starts_with(&ELFMAG) {
        ensure_glibc(path, file)?;
        return ensure_unprivileged(path);
    }
    for interpreter in interpreters(&head)? {
        search::ensure_executable(&interpreter)
            .map_err(Into::into)
            .and_then(|()| inspect(&interpreter, scripts + 1))
            .with_context(|| format!("its interpreter {interpreter:?}"))?;
    }
    Ok(())
}

fn not_executable(why: &str) -> anyhow::Error {
    CannotStart::NotExecutable(why.into()).into()
}

/// The program that runs a script and, if that is `env`, the one that `env` will start.
fn interpreters(head: &[u8]) -> Result<Vec<PathBuf>> {
    let line = head.split(|&byte| byte == b'\n').next().unwrap_or(head);
    let mut words = (line.strip_prefix(b"#!").unwrap_or_default())
        .split(|byte| b" \t\0".contains(byte))
        .filter(|word| !word.is_empty());
    let Some(first) = words.next().map(|word| Path::new(OsStr::from_bytes(word))) else {
        if line.contains(&0) {
            return Err(not_executable("it is neither an ELF program nor a script"));
        }
        return Ok(vec![SHELL.into()]);
    };
    let mut chain = vec![first.to_owned()];
    if first.ends_with("env") {
        // Any other option, and a program that is missing, are left to `env`.
        let name = words.find(|&word| word != b"-S" && !word.contains(&b'='));
        chain.extend(name.and_then(|name| search::find(OsStr::from_bytes(name)).ok()));
    }
    Ok(chain)
}

/// Accepts an ELF file that glibc's loader for this processor will load.
fn ensure_glibc(path: &Path, file: File) -> Result<()> {
    let damaged = |_| not_executable("its ELF headers are damaged");
    let data = &ReadCache::new(file);
    ensure!(
        FileKind::parse(data).map_err(damaged)? != FileKind::Elf32,
        "it is a 32-bit program, and heddle is a 64-bit library"
    );
    let header = FileHeader64::<Endianness>::parse(data).map_err(damaged)?;
    let endian = header.endian().map_err(damaged)?;
    ensure!(
        header.e_machine(endian) == arch::ELF_MACHINE,
        "it is built for another processor, and heddle is for {}",
        arch::NAME
    );
    let loader = (header
        .program_headers(endian, data)
        .map_err(damaged)?
        .iter())
    .find_map(|segment| segment.interpreter(endian, data).transpose())
    .transpose()
    .map_err(damaged)?;
    let Some(loader) = loader.map(OsStr::from_bytes).map(Path::new) else {
        // The loader names no loader of its own, yet can be run as a program.
        ensure!(
            is_glibc_loader(path),
            "it is statically linked, so no library can be preloaded into it"
        );
        return Ok(());
    };
    if is_glibc_loader(loader) {
        search::ensure_executable(loader).with_context(|| format!("its loader {loader:?}"))
    } else if loader.to_string_lossy().contains("ld-musl") {
        bail!("it is linked to musl, and heddle needs glibc")
    } else {
        bail!("its loader {loader:?} is not glibc's, which heddle needs")
    }
}

fn is_glibc_loader(path: &Path) -> bool {
    path.ends_with(GLIBC_LOADER)
        || path
            .canonicalize()
            .is_ok_and(|real| real.ends_with(GLIBC_LOADER))
}

/// Rejects a program that would start in the loader's secure-execution mode.
///
/// What counts is a change of privilege: root loses nothing by running a setuid-root program.
fn ensure_unprivileged(path: &Path) -> Result<()> {
    const SETGID: u32 = libc::S_ISGID | libc::S_IXGRP;
    let file = fs::metadata(path)?;
    let nosuid = mount::has(path, FsFlags::ST_NOSUID);
    let bits_apply = !nosuid && prctl::get_no_new_privs() != Ok(true);
    let mode = if bits_apply { file.mode() } else { 0 };

    let why = if mode & libc::S_ISUID != 0 && file.uid() != getuid().as_raw() {
        "it is setuid"
    } else if mode & SETGID == SETGID && file.gid() != getgid().as_raw() {
        "it is setgid"
    } else if !nosuid && !getuid().is_root() && has_capabilities(path) {
        "it has file capabilities"
    } else if geteuid() != getuid() || getegid() != getgid() {
        "it would inherit different real and effective ids"
    } else {
        return Ok(());
    };
    bail!("{why}, so the dynamic loader would ignore LD_PRELOAD; link it to heddle instead")
}

fn has_capabilities(path: &Path) -> bool {
    CString::new(path.as_os_str().as_bytes()).is_ok_and(|path| {
        let name = c"security.capability";
        // SAFETY: both strings are terminated, and a size of 0 asks only for the value's length.
        unsafe { libc::getxattr(path.as_ptr(), name.as_ptr(), ptr::null_mut(), 0) > 0 }
    })
}
