//! The dynamic symbol table of one loaded object.
//!
//! `dlsym` will not do. It can allocate, it disturbs `dlerror`, and programs replace it.

mod hash;
mod version;

use core::ffi::{CStr, c_char, c_void};
use core::{mem, ptr};

use libc::{Elf64_Rela, Elf64_Sym};

pub use self::hash::Name;
use self::hash::{gnu_chain, sysv_chain};
pub use self::version::Version;
use self::version::{VersionDefined, VersionsNeeded};
use super::arch;

const DT_NULL: usize = 0;
const DT_PLTRELSZ: usize = 2;
const DT_HASH: usize = 4;
const DT_STRTAB: usize = 5;
const DT_SYMTAB: usize = 6;
const DT_RELA: usize = 7;
const DT_RELASZ: usize = 8;
const DT_SONAME: usize = 14;
const DT_JMPREL: usize = 23;
const DT_GNU_HASH: usize = 0x6fff_fef5;
const DT_VERSYM: usize = 0x6fff_fff0;
const DT_VERDEF: usize = 0x6fff_fffc;
const DT_VERNEED: usize = 0x6fff_fffe;

const SHN_UNDEF: u16 = 0;
const TYPE: u8 = 0xf;
const STT_NOTYPE: u8 = 0;
const STT_FUNC: u8 = 2;
const STT_GNU_IFUNC: u8 = 10;

/// No object spans more.
const LARGEST_OBJECT: usize = 1 << 36;

/// An entry of a dynamic section: a tag and a value.
pub type Dynamic = [usize; 2];

/// The tables of an object that stays loaded. One that it lacks is null.
pub struct Symbols {
    base: usize,
    soname: usize,
    gnu_hash: *const u32,
    sysv_hash: *const u32,
    symbols: *const Elf64_Sym,
    names: *const c_char,
    versions: *const u16,
    versions_defined: *const VersionDefined,
    versions_needed: *const VersionsNeeded,
    /// Each with its size in bytes.
    relocations: [(*const Elf64_Rela, usize); 2],
}

/// One entry of an object's symbol table.
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    table: &'a Symbols,
    index: usize,
}

impl Symbols {
    /// # Safety
    /// `dynamic` must be the dynamic section of an object that is loaded at `base`, and stays so.
    pub unsafe fn parse(base: usize, dynamic: *const Dynamic) -> Self {
        // SAFETY: zero and null are valid throughout.
        let mut tables: Self = unsafe { mem::zeroed() };
        tables.base = base;
        // SAFETY: the section is an array that ends with DT_NULL.
        let entries = (0..).map(|index| unsafe { *dynamic.add(index) });
        for [tag, value] in entries.take_while(|&[tag, _]| tag != DT_NULL) {
            // The loader relocates these in place if the section is writable, but never versions.
            // Signed: an object may have been linked for a higher address than it got.
            let moved = value.wrapping_add(base);
            let is_relocated = value.cast_signed() >= base.cast_signed()
                && value.abs_diff(dynamic.addr()) < LARGEST_OBJECT;
            let address = if is_relocated { value } else { moved };
            match tag {
                DT_SONAME => tables.soname = value,
                DT_GNU_HASH => tables.gnu_hash = address as _,
                DT_HASH => tables.sysv_hash = address as _,
                DT_SYMTAB => tables.symbols = address as _,
                DT_STRTAB => tables.names = address as _,
                DT_VERSYM => tables.versions = address as _,
                DT_VERDEF => tables.versions_defined = moved as _,
                DT_VERNEED => tables.versions_needed = moved as _,
                DT_RELA => tables.relocations[0].0 = address as _,
                DT_RELASZ => tables.relocations[0].1 = value,
                DT_JMPREL => tables.relocations[1].0 = address as _,
                DT_PLTRELSZ => tables.relocations[1].1 = value,
                _ => {}
            }
        }
        tables
    }

    pub fn has_soname(&self, soname: &[u8]) -> bool {
        self.soname != 0 && self.string(self.soname) == soname
    }

    /// The address of the default version of a function or a variable, or null.
    #[inline(never)]
    pub fn lookup(&self, name: Name) -> *mut c_void {
        let found = self.find(name, &|symbol| symbol.is_defined() && symbol.is_default());
        found.map_or(ptr::null_mut(), Symbol::address)
    }

    /// The version in which the object takes `name` from another, if it does and asks for one.
    pub fn imported_version(&self, name: Name) -> Option<Version> {
        // A GNU table leaves most imports out, and they come first.
        // SAFETY: this word of its header counts them.
        let unhashed = unsafe { self.gnu_hash.cast::<[u32; 2]>().as_ref() }.map_or(0, |it| it[1]);
        let mut candidates = (1..unhashed).map(|index| self.at(index));
        let import = (candidates.find(|symbol| symbol.is_called(name)))
            .or_else(|| self.find(name, &|symbol| !symbol.is_defined()));
        import?.version()
    }

    /// The first hashed symbol of this name that `accepts` takes.
    #[inline(never)]
    pub fn find(&self, name: Name, accepts: &dyn Fn(Symbol) -> bool) -> Option<Symbol<'_>> {
        let wanted = |symbol: &Symbol| symbol.is_called(name) && accepts(*symbol);
        // SAFETY: these are the tables of a loaded object.
        unsafe {
            if !self.gnu_hash.is_null() {
                let chain = gnu_chain(self.gnu_hash, name.hash)?;
                chain.map(|index| self.at(index)).find(wanted)
            } else if !self.sysv_hash.is_null() {
                let chain = sysv_chain(self.sysv_hash, name.sysv_hash())?;
                chain.map(|index| self.at(index)).find(wanted)
            } else {
                None
            }
        }
    }

    fn at(&self, index: u32) -> Symbol<'_> {
        let index = index as usize;
        Symbol { table: self, index }
    }

    fn string(&self, offset: usize) -> &[u8] {
        // SAFETY: callers pass an offset that they have read from the object's tables.
        unsafe { CStr::from_ptr(self.names.add(offset)) }.to_bytes()
    }
}

impl Symbol<'_> {
    fn entry(self) -> Elf64_Sym {
        // SAFETY: the index came from the object's hash table.
        unsafe { *self.table.symbols.add(self.index) }
    }

    fn is_called(self, name: Name) -> bool {
        self.table.string(self.entry().st_name as usize) == name.text
    }

    fn is_defined(self) -> bool {
        self.entry().st_shndx != SHN_UNDEF
    }

    /// Whether this is the definition of a function.
    pub fn is_code(self) -> bool {
        let kind = self.entry().st_info & TYPE;
        self.is_defined() && matches!(kind, STT_NOTYPE | STT_FUNC | STT_GNU_IFUNC)
    }

    /// Whether its own object has the loader look it up.
    pub fn is_referred_to(self) -> bool {
        self.table.relocations.iter().any(|&(first, bytes)| {
            // SAFETY: the table has this many entries.
            let mut all = (0..bytes / size_of::<Elf64_Rela>()).map(|at| unsafe { *first.add(at) });
            all.any(|relocation| (relocation.r_info >> u32::BITS) as usize == self.index)
        })
    }

    /// Whether finding its address runs its object's code.
    pub fn has_resolver(self) -> bool {
        self.entry().st_info & TYPE == STT_GNU_IFUNC
    }

    pub fn address(self) -> *mut c_void {
        let address = self.table.base.wrapping_add(self.entry().st_value as usize);
        match self.has_resolver() {
            // SAFETY: the value of such a symbol is the function that chooses its address.
            true => unsafe { arch::start::call_resolver(address) },
            false => address as *mut c_void,
        }
    }
}
