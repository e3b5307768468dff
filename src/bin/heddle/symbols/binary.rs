//! The symbol table and DWARF of one module.

use std::cell::OnceCell;
use std::ffi::OsStr;
use std::fs::File;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use addr2line::Loader;
use memmap2::Mmap;
use object::{Object, ObjectSymbol, SymbolKind};

use super::members::Variables;
use super::names::{Frame, is_system_module};

const DEBUG_ROOT: &str = "/usr/lib/debug";

pub struct Binary {
    /// The file with the DWARF, which may be a separate one.
    debug_file: Mmap,
    lines: Option<Loader>,
    /// Sorted by address.
    symbols: Vec<Symbol>,
    variables: OnceCell<Option<Variables>>,
}

struct Symbol {
    addresses: Range<u64>,
    name: String,
}

impl Binary {
    pub fn open(path: &Path) -> Option<Self> {
        let module = map(path)?;
        let debug_path = separate_debug_file(path, &object::File::parse(&*module).ok()?);
        let debug_path = debug_path.as_deref().unwrap_or(path);
        let debug_file = map(debug_path)?;
        let mut symbols = symbols_in(&module);
        if debug_path != path {
            symbols.extend(symbols_in(&debug_file));
        }
        symbols.sort_by_key(|symbol| symbol.addresses.start);
        Some(Self {
            debug_file,
            // Reports pass over these frames, and unpacking glibc's lines takes a noticeable time.
            lines: (!is_system_module(path))
                .then(|| Loader::new(debug_path).ok())
                .flatten(),
            symbols,
            variables: OnceCell::new(),
        })
    }

    /// Fills in `call`, once for each function that was inlined there. Never empty.
    pub fn frames(&self, call: &Frame) -> Vec<Frame> {
        let mut frames = Vec::new();
        if let Some(Ok(mut found)) = (self.lines.as_ref()).map(|it| it.find_frames(call.offset)) {
            while let Ok(Some(frame)) = found.next() {
                let (function, location) = (frame.function.as_ref(), frame.location.as_ref());
                frames.push(Frame {
                    function: function.and_then(|name| Some(name.demangle().ok()?.into_owned())),
                    file: location.and_then(|at| at.file).map(tidy),
                    line: location.and_then(|at| at.line),
                    column: location.and_then(|at| at.column).filter(|&it| it > 0),
                    ..call.clone()
                });
            }
        }
        let mut outermost = frames.pop().unwrap_or_else(|| call.clone());
        if outermost.function.is_none() {
            outermost.function = self.symbol(call.offset).map(Symbol::readable_name);
        }
        frames.push(outermost);
        frames
    }

    /// Names the object at `address`, down to the member or element if the types are known.
    pub fn variable(&self, address: u64) -> Option<String> {
        let symbol = self.symbol(address)?;
        let offset = address - symbol.addresses.start;
        let variables = (self.variables).get_or_init(|| Variables::read(&self.debug_file));
        let member = variables.as_ref();
        let member = member.and_then(|all| all.member(symbol.addresses.start, offset));
        let name = symbol.readable_name();
        Some(match member {
            Some(member) => name + &member,
            None if offset == 0 => name,
            None => format!("{name}+{offset:#x}"),
        })
    }

    fn symbol(&self, address: u64) -> Option<&Symbol> {
        let after = (self.symbols).partition_point(|symbol| symbol.addresses.start <= address);
        let symbol = self.symbols[..after].last()?;
        symbol.addresses.contains(&address).then_some(symbol)
    }
}

impl Symbol {
    fn readable_name(&self) -> String {
        // A C compiler numbers a function's static variables, as in `lock.0`.
        let plain = match self.name.rsplit_once('.') {
            Some((name, number)) if number.parse::<u32>().is_ok() => name,
            _ => &self.name,
        };
        addr2line::demangle_auto(plain.into(), None).into_owned()
    }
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

fn symbols_in(bytes: &[u8]) -> Vec<Symbol> {
    let Ok(file) = object::File::parse(bytes) else {
        return Vec::new();
    };
    file.symbols()
        .chain(file.dynamic_symbols())
        .filter(|symbol| matches!(symbol.kind(), SymbolKind::Text | SymbolKind::Data))
        .filter(|symbol| !symbol.is_undefined() && symbol.size() > 0)
        .filter_map(|symbol| {
            Some(Symbol {
                addresses: symbol.address()..symbol.address().checked_add(symbol.size())?,
                name: symbol.name().ok()?.to_owned(),
            })
        })
        .collect()
}

/// Looks where gdb does: by build id, and then by the name in `.gnu_debuglink`.
fn separate_debug_file(path: &Path, file: &object::File) -> Option<PathBuf> {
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
    candidates.into_iter().find(|candidate: &PathBuf| {
        map(candidate).is_some_and(|bytes| {
            object::File::parse(&*bytes).is_ok_and(|debug| debug.build_id().ok().flatten() == id)
        })
    })
}
