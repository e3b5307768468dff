//! The runtimes of sanitizers. AddressSanitizer's must be the first library in a process, and heddle
//! can take the place of ThreadSanitizer's.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use anyhow::{Result, ensure};
use object::elf::{DT_NEEDED, FileHeader64};
use object::read::elf::{Dyn, ElfFile64, FileHeader};
use object::{Endianness, Object, ObjectSymbol, ReadCache};

/// gcc's, and clang's under `-shared-libasan`.
const RUNTIMES: [&[u8]; 2] = [b"libasan.so", b"libclang_rt.asan"];
const THREAD_RUNTIMES: [&[u8]; 2] = [b"libtsan.so", b"libclang_rt.tsan"];

/// Ends the part of `LD_PRELOAD` that is for one process only. The library blanks that part out,
/// because the runtime would report leaks in children that were not built for it.
const NOT_FOR_CHILDREN: &str = ": : :";

/// The variables that let `program` start, if it needs the runtime.
pub fn variables(program: &Path, preload: &OsStr) -> Option<Vec<(&'static str, OsString)>> {
    // One that the user has preloaded stands.
    let is_there = |name: &&[u8]| {
        let mut parts = preload.as_encoded_bytes().windows(name.len());
        parts.any(|part| part == *name)
    };
    let mut list = runtime_of(program, &RUNTIMES).filter(|_| !RUNTIMES.iter().any(is_there))?;
    list.extend([NOT_FOR_CHILDREN.as_ref(), preload]);
    // For a program that starts itself again, and whose own defaults hide the library's.
    let mut options = OsString::from("verify_asan_link_order=0:");
    options.push(env::var_os("ASAN_OPTIONS").unwrap_or_default());
    Some(vec![("LD_PRELOAD", list), ("ASAN_OPTIONS", options)])
}

/// The SONAME of the runtime that a program built with `-fsanitize=thread` needs. Any other may
/// be a wrapper of one that gcc has built.
pub fn thread_runtime_of(program: &Path) -> Result<OsString> {
    let is_linked_in = || {
        let data = ReadCache::new(File::open(program).ok()?);
        let file = ElfFile64::<Endianness, _>::parse(&data).ok()?;
        let mut symbols = file.dynamic_symbols().chain(file.symbols());
        Some(symbols.any(|it| it.is_definition() && it.name() == Ok("__tsan_init")))
    };
    ensure!(
        is_linked_in() != Some(true),
        "ThreadSanitizer's runtime is linked into it, where heddle cannot stand in for it; link it \
         with -shared-libsan (clang) or without -static-libtsan (gcc), or use `heddle shake`"
    );
    Ok(runtime_of(program, &THREAD_RUNTIMES).unwrap_or_else(|| "libtsan.so.2".into()))
}

/// The name by which the program asks for it. The loader searches for a preloaded one in the same way.
fn runtime_of(program: &Path, runtimes: &[&[u8]]) -> Option<OsString> {
    let data = &ReadCache::new(File::open(program).ok()?);
    let header = FileHeader64::<Endianness>::parse(data).ok()?;
    let endian = header.endian().ok()?;
    let sections = header.sections(endian, data).ok()?;
    let (entries, strings) = sections.dynamic(endian, data).ok()??;
    let strings = sections.strings(endian, data, strings).ok()?;
    let needed = entries
        .iter()
        .filter(|it| it.tag32(endian) == Some(DT_NEEDED));
    let mut names = needed.filter_map(|entry| strings.get(entry.val32(endian)?).ok());
    let runtime = names.find(|name| runtimes.iter().any(|start| name.starts_with(start)))?;
    Some(OsString::from_vec(runtime.to_vec()))
}
