//! The libraries from heddle down to libc: where a call would go if heddle were not there.

use core::ffi::{CStr, c_void};

use super::loader::{self, Object};
use super::symbols::{Name, Symbol, Symbols, Version};

/// Valgrind's tools that follow glibc's locks, by the library that each preloads. They redirect
/// calls that have arrived in libc, so they define none of heddle's names.
const DETECTORS: [(&[u8], &CStr); 2] = [
    (b"vgpreload_helgrind-", c"glibc, for Helgrind"),
    (b"vgpreload_drd-", c"glibc, for DRD"),
];

pub struct Chain {
    libc: &'static Object,
    pub in_libc: Symbols,
}

impl Chain {
    pub fn find() -> Option<Self> {
        let libc = loader::libc()?;
        let in_libc = libc.symbols();
        Some(Self { libc, in_libc })
    }

    fn before_libc(&self) -> impl Iterator<Item = &'static Object> {
        loader::objects().take_while(|&object| object != self.libc)
    }

    /// The libraries between heddle and libc. There are none if `dlopen` loaded heddle.
    pub fn between(&self) -> impl Iterator<Item = &'static Object> {
        let from_heddle = self.before_libc().skip_while(|it| !it.is_this_library());
        from_heddle.skip(1)
    }

    /// Says who needs the locks to be glibc's, if anyone does.
    pub fn objector(&self) -> Option<&'static CStr> {
        // What the first copy passes on, it has left to glibc.
        if self.before_libc().any(Object::is_this_library) && is_behind_a_copy() {
            return Some(c"glibc, for an earlier copy of heddle");
        }
        self.before_libc().find_map(|object| {
            let file = file_name(object.name());
            let mut detectors = DETECTORS.iter();
            Some(detectors.find(|(start, _)| file.starts_with(start))?.1)
        })
    }

    /// The function in `library` that a call of `name` would reach before libc's.
    pub fn stand_in<'a>(&self, library: &'a Symbols, name: Name) -> Option<Symbol<'a>> {
        let usual = library.find(name, &|symbol| {
            let is_libcs = |version| self.libc_version(name) == Some(version);
            symbol.is_code() && symbol.version().is_none_or(is_libcs)
        });
        // heddle's exports have no version, and so are not told which one a caller wants. The
        // first object that asks for one speaks for all, or else the library's own calls.
        let is_wanted = |symbol: Symbol| {
            let mut importers = loader::objects();
            match importers.find_map(|object| object.symbols().imported_version(name)) {
                Some(version) => symbol.version() == Some(version),
                None => symbol.is_referred_to(),
            }
        };
        usual.or_else(|| library.find(name, &|symbol| symbol.is_code() && is_wanted(symbol)))
    }

    fn libc_version(&self, name: Name) -> Option<Version> {
        self.libc_symbol(name)?.version()
    }

    /// Old names have no default version.
    fn libc_symbol(&self, name: Name) -> Option<Symbol<'_>> {
        let default = self
            .in_libc
            .find(name, &|it| it.is_code() && it.is_default());
        default.or_else(|| self.in_libc.find(name, &|it| it.is_code()))
    }

    /// The function that a call of `name` would reach. One whose address takes a resolver to find
    /// is passed over unless `may_resolve`.
    pub fn next(&self, name: Name, may_resolve: bool) -> Option<*mut c_void> {
        let wrapper = |library: &Object| {
            let symbols = library.symbols();
            let found = self.stand_in(&symbols, name)?;
            (may_resolve || !found.has_resolver()).then(|| found.address())
        };
        (self.between().find_map(wrapper)).or_else(|| Some(self.libc_symbol(name)?.address()))
    }
}

pub fn file_name(path: &CStr) -> &[u8] {
    let mut parts = path.to_bytes().rsplit(|&byte| byte == b'/');
    parts.next().unwrap_or_default()
}

pub fn is_heddle(symbols: &Symbols) -> bool {
    !symbols.lookup(Name::new(b"heddle_version")).is_null()
}

/// Whether another copy of heddle comes before this one in the search order.
pub fn is_behind_a_copy() -> bool {
    let mut before = loader::objects().take_while(|object| !object.is_this_library());
    before.any(|object| is_heddle(&object.symbols()))
}
