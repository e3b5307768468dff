//! One module's file, and its separate debug file. Each part is read when it is first needed.

use std::cell::OnceCell;
use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use addr2line::Loader;
use memmap2::Mmap;
use object::{Object, ObjectSegment};

use super::members::Variables;
use super::names::{Frame, is_system_module};
use super::table::{Symbol, Table, demangle};
use super::unwinding::{self, Rule};

const DEBUG_ROOT: &str = "/usr/lib/debug";

pub struct Binary {
    path: PathBuf,
    edition: Edition,
    module: Mmap,
    /// The addresses that it takes up, counted from its file's first byte.
    pub extent: Range<u64>,
    debug_file: OnceCell<Option<(PathBuf, Mmap)>>,
    lines: OnceCell<Option<Loader>>,
    table: OnceCell<Table>,
    is_static_with_source: OnceCell<bool>,
    variables: OnceCell<Option<Variables>>,
}

/// Changes when a file is replaced or rewritten.
type Edition = (u64, u64, i64, i64);

impl Binary {
    pub fn open(path: &Path) -> Option<Self> {
        let edition = edition(&fs::metadata(path).ok()?);
        let module = map(path)?;
        let file = object::File::parse(&*module).ok()?;
        let (first, last) = (file.segments().next()?, file.segments().last()?);
        let start = first.address().checked_sub(first.file_range().0)?;
        Some(Self {
            extent: start..last.address().checked_add(last.size())?,
            path: path.to_owned(),
            edition,
            module,
            debug_file: OnceCell::new(),
            lines: OnceCell::new(),
            table: OnceCell::new(),
            is_static_with_source: OnceCell::new(),
            variables: OnceCell::new(),
        })
    }

    pub fn is_current(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|now| edition(&now) == self.edition)
    }

    pub fn rule(&self, address: u64) -> Option<Rule> {
        unwinding::rule(&self.module, address)
    }

    pub fn table(&self) -> &Table {
        self.table.get_or_init(|| {
            let separate = self.separate().map(|(_, bytes)| &**bytes);
            Table::read([&*self.module].into_iter().chain(separate))
        })
    }

    fn separate(&self) -> Option<&(PathBuf, Mmap)> {
        let find = || separate_debug_file(&self.path, &object::File::parse(&*self.module).ok()?);
        self.debug_file.get_or_init(find).as_ref()
    }

    /// The file with the DWARF.
    fn dwarf(&self) -> (&Path, &[u8]) {
        match self.separate() {
            Some((path, bytes)) => (path, bytes),
            None => (&self.path, &self.module),
        }
    }

    fn is_static_with_source(&self) -> bool {
        *self.is_static_with_source.get_or_init(|| {
            let has_source = || {
                self.lines()?
                    .find_location(self.table().named("main")?.addresses.start)
                    .ok()?
            };
            self.table().named("__libc_start_main").is_some() && has_source().is_some()
        })
    }

    fn lines(&self) -> Option<&Loader> {
        // Reports pass over these frames, and unpacking glibc's lines takes a noticeable time.
        let load = || (!is_system_module(&self.path)).then(|| Loader::new(self.dwarf().0).ok());
        self.lines.get_or_init(|| load().flatten()).as_ref()
    }

    /// Fills in `call`, once for each function that was inlined there. Never empty.
    pub fn frames(&self, call: &Frame) -> Vec<Frame> {
        let mut frames = Vec::new();
        if let Some(Ok(mut found)) = self.lines().map(|it| it.find_frames(call.offset)) {
            while let Ok(Some(frame)) = found.next() {
                let (function, location) = (frame.function.as_ref(), frame.location.as_ref());
                frames.push(Frame {
                    function: function.and_then(|name| Some(demangle(&name.raw_name().ok()?))),
                    file: location.and_then(|at| at.file).map(tidy),
                    line: location.and_then(|at| at.line),
                    column: location.and_then(|at| at.column).filter(|&it| it > 0),
                    ..call.clone()
                });
            }
        }
        let mut outermost = frames.pop().unwrap_or_else(|| call.clone());
        if outermost.function.is_none() {
            outermost.function = self.table().at(call.offset).map(Symbol::readable_name);
        }
        outermost.is_linked_in = outermost.file.is_none() && self.is_static_with_source();
        frames.push(outermost);
        frames
    }

    /// Names the object at `address`, down to the member or element if the types are known.
    pub fn variable(&self, address: u64) -> Option<String> {
        let symbol = self.table().at(address)?;
        let offset = address - symbol.addresses.start;
        let variables = (self.variables).get_or_init(|| Variables::read(self.dwarf().1));
        let member = variables.as_ref();
        let member = member.and_then(|all| all.member(symbol.addresses.start, offset));
        let name = symbol.readable_name();
        Some(match member {
            Some(member) => name + &member,
            None if offset == 0 => name,
            None => format!("{name}+{offset:#x}"),
        })
    }
}

fn edition(file: &Metadata) -> Edition {
    (file.ino(), file.len(), file.mtime(), file.mtime_nsec())
}

/// Removes each `folder/..` that an `#include` has put into a path.
fn tidy(file: &str) -> String {
    let resolved = file
        .contains("/../")
        .then(|| Path::new(file).canonicalize().ok());
    resolved
        .flatten()
        .map_or(file.to_owned(), |path| path.to_string_lossy().into_owned())
}

fn map(path: &Path) -> Option<Mmap> {
    // SAFETY: the bytes are only parsed. Linkers replace a file; they do not rewrite it in place.
    unsafe { Mmap::map(&File::open(path).ok()?) }.ok()
}

/// Looks where gdb does: by build id, and then by the name in `.gnu_debuglink`.
fn separate_debug_file(path: &Path, file: &object::File) -> Option<(PathBuf, Mmap)> {
    if file.has_debug_symbols() {
        return None;
    }
    let id = file.build_id().ok().flatten();
    let mut candidates = Vec::new();
    if let Some([first, rest @ ..]) = id {
        let rest: String = rest.iter().map(|byte| format!("{byte:02x}")).collect();
        candidates.push(format!("{DEBUG_ROOT}/.build-id/{first:02x}/{rest}.debug").into());
    }
    if let (Ok(Some((name, _))), Some(folder)) = (file.gnu_debuglink(), path.parent()) {
        let mirror = PathBuf::from(format!("{DEBUG_ROOT}{}", folder.display()));
        let folders = [folder.to_owned(), folder.join(".debug"), mirror];
        candidates.extend(folders.map(|folder| folder.join(OsStr::from_bytes(name))));
    }
    candidates.into_iter().find_map(|candidate: PathBuf| {
        let bytes = map(&candidate)?;
        let is_same_build = object::File::parse(&*bytes).ok()?.build_id().ok().flatten() == id;
        is_same_build.then_some((candidate, bytes))
    })
}
