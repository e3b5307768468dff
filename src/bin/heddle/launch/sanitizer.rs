//! gcc's AddressSanitizer, whose runtime must be the first library in a process.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use object::elf::{DT_NEEDED, FileHeader64};
use object::read::elf::{Dyn, FileHeader};
use object::{Endianness, ReadCache};

/// gcc's, and clang's under `-shared-libasan`.
const RUNTIMES: [&[u8]; 2] = [b"libasan.so", b"libclang_rt.asan"];

/// Ends the part of `LD_PRELOAD` that is for one process only. The library blanks that part out,
/// because the runtime would report leaks in children that were not built for it.
const NOT_FOR_CHILDREN: &str = ": : :";

/// `preload`, behind the runtime if `program` needs one.
pub fn put_runtime_first(program: &Path, preload: OsString) -> OsString {
    let Some(mut list) = runtime_of(program) else {
        return preload;
    };
    // One that the user has preloaded stands.
    let is_there = |name: &&[u8]| {
        let mut parts = preload.as_encoded_bytes().windows(name.len());
        parts.any(|part| part == *name)
    };
    if RUNTIMES.iter().any(is_there) {
        return preload;
    }
    list.push(NOT_FOR_CHILDREN);
    list.push(preload);
    list
}

/// The name by which the program asks for it. The loader searches for a preloaded one in the same way.
fn runtime_of(program: &Path) -> Option<OsString> {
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
    let runtime = names.find(|name| RUNTIMES.iter().any(|start| name.starts_with(start)))?;
    Some(OsString::from_vec(runtime.to_vec()))
}
