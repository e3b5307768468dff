//! The symbol table of one module.

use std::ops::Range;

use object::{Object, ObjectSymbol, SymbolKind};

/// Sorted by address.
pub struct Table(Vec<Symbol>);

pub struct Symbol {
    pub addresses: Range<u64>,
    /// As the linker has it, but without its version.
    pub name: String,
}

impl Table {
    /// Merges the tables of a module and of its separate debug file.
    pub fn read<'a>(files: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut symbols = Vec::new();
        for file in files.flat_map(object::File::parse) {
            let all = file.symbols().chain(file.dynamic_symbols());
            symbols.extend(all.filter_map(|symbol| Symbol::read(&symbol)));
        }
        // Of several names for one thing, `at` finds the last: `write` and not `__GI___libc_write`.
        let plainness = |it: &Symbol| (!it.name.starts_with('_'), usize::MAX - it.name.len());
        symbols.sort_by_key(|symbol| (symbol.addresses.start, plainness(symbol)));
        Self(symbols)
    }

    pub fn at(&self, address: u64) -> Option<&Symbol> {
        let after = (self.0).partition_point(|symbol| symbol.addresses.start <= address);
        let symbol = self.0[..after].last()?;
        symbol.addresses.contains(&address).then_some(symbol)
    }

    pub fn named(&self, name: &str) -> Option<&Symbol> {
        self.0.iter().find(|symbol| symbol.name == name)
    }
}

impl Symbol {
    fn read(symbol: &object::Symbol) -> Option<Self> {
        let is_useful = matches!(symbol.kind(), SymbolKind::Text | SymbolKind::Data);
        if !is_useful || symbol.is_undefined() || symbol.size() == 0 {
            return None;
        }
        Some(Self {
            addresses: symbol.address()..symbol.address().checked_add(symbol.size())?,
            name: symbol.name().ok()?.split('@').next()?.to_owned(),
        })
    }

    pub fn readable_name(&self) -> String {
        // A C compiler numbers a function's static variables, as in `lock.0`.
        demangle(match self.name.rsplit_once('.') {
            Some((name, number)) if number.parse::<u32>().is_ok() => name,
            _ => &self.name,
        })
    }
}

/// Leaves a plain name alone. The demangler would take `m` for the type `unsigned long`.
pub fn demangle(name: &str) -> String {
    const CPP_AND_RUST: [&str; 2] = ["_Z", "_R"];
    if !CPP_AND_RUST.iter().any(|start| name.starts_with(start)) {
        return name.to_owned();
    }
    addr2line::demangle_auto(name.into(), None).into_owned()
}
