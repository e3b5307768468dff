//! Finding one object's own definition of a name that heddle, or anyone else, has replaced.
//!
//! `dlsym` will not do. It can allocate, it disturbs `dlerror`, and it finds the next interposer
//! rather than glibc.

use core::ffi::{CStr, c_char, c_int, c_void};
use core::{ptr, slice};

use libc::{Elf64_Sym, dl_phdr_info};

const DT_NULL: usize = 0;
const DT_STRTAB: usize = 5;
const DT_SYMTAB: usize = 6;
const DT_GNU_HASH: usize = 0x6fff_fef5;
const DT_VERSYM: usize = 0x6fff_fff0;
const SHN_UNDEF: u16 = 0;
const TYPE: u8 = 0xf;
const STT_GNU_IFUNC: u8 = 10;
const VERSION_NONE: u16 = 1;
/// Set in the version of a symbol that is kept for old programs only.
const VERSION_HIDDEN: u16 = 0x8000;

/// A loaded object, as the loader describes it.
pub struct Object<'a>(&'a dl_phdr_info);

/// Shows `visit` the loaded objects, in the order in which names are looked up in them, until it
/// returns false.
pub fn each_object(mut visit: &mut dyn FnMut(Object) -> bool) {
    unsafe extern "C" fn step(info: *mut dl_phdr_info, _: usize, visit: *mut c_void) -> c_int {
        // SAFETY: the loader describes a loaded object, and `each_object` passed its closure.
        let go_on = unsafe { (*visit.cast::<&mut dyn FnMut(Object) -> bool>())(Object(&*info)) };
        c_int::from(!go_on)
    }
    // SAFETY: the callback's data has the type that it expects.
    unsafe { libc::dl_iterate_phdr(Some(step), (&raw mut visit).cast()) };
}

impl Object<'_> {
    fn segments(&self) -> &[libc::Elf64_Phdr] {
        // SAFETY: the loader says how many there are.
        unsafe { slice::from_raw_parts(self.0.dlpi_phdr, self.0.dlpi_phnum.into()) }
    }

    pub fn contains(&self, address: usize) -> bool {
        let offset = (address as u64).wrapping_sub(self.0.dlpi_addr);
        self.segments().iter().any(|segment| {
            segment.p_type == libc::PT_LOAD
                && offset.wrapping_sub(segment.p_vaddr) < segment.p_memsz
        })
    }

    pub fn name(&self) -> &[u8] {
        // SAFETY: the loader gives every object a name, if only an empty one.
        unsafe { CStr::from_ptr(self.0.dlpi_name) }.to_bytes()
    }

    pub fn is_libc(&self) -> bool {
        // SAFETY: no preconditions. The string that it returns lies inside libc.
        self.contains(unsafe { libc::gnu_get_libc_version() } as usize)
    }

    pub fn symbols(&self) -> Option<Symbols> {
        let dynamic = self
            .segments()
            .iter()
            .find(|segment| segment.p_type == libc::PT_DYNAMIC)?;
        // SAFETY: this is the dynamic section of a loaded object.
        unsafe { Symbols::parse(self.0.dlpi_addr as usize, dynamic.p_vaddr as usize) }
    }
}

/// The dynamic symbol table of an object that stays loaded.
pub struct Symbols {
    base: usize,
    hash: *const u32,
    symbols: *const Elf64_Sym,
    names: *const c_char,
    versions: Option<*const u16>,
}

impl Symbols {
    pub fn of_libc() -> Option<Self> {
        let mut found = None;
        each_object(&mut |object| {
            found = object.is_libc().then(|| object.symbols());
            found.is_none()
        });
        found.flatten()
    }

    unsafe fn parse(base: usize, dynamic: usize) -> Option<Self> {
        let address = |wanted: usize| {
            let entries = (base + dynamic) as *const [usize; 2];
            // SAFETY: the section is an array of tags and values that ends with DT_NULL.
            let entries = (0..).map(|index| unsafe { *entries.add(index) });
            let mut entries = entries.take_while(|&[tag, _]| tag != DT_NULL);
            let [_, value] = entries.find(|&[tag, _]| tag == wanted)?;
            // The loader relocates the section in place only if it is writable.
            Some(if value < base { base + value } else { value })
        };
        Some(Self {
            base,
            hash: address(DT_GNU_HASH)? as _,
            symbols: address(DT_SYMTAB)? as _,
            names: address(DT_STRTAB)? as _,
            versions: address(DT_VERSYM).map(|at| at as _),
        })
    }

    /// The address of the default version of `name`, or null.
    pub fn lookup(&self, name: &str) -> *mut c_void {
        self.find(name, |version| version & VERSION_HIDDEN == 0)
    }

    /// The address of `name` if it has no version, and so can stand in for glibc's; or null.
    pub fn lookup_unversioned(&self, name: &str) -> *mut c_void {
        self.find(name, |version| version == VERSION_NONE)
    }

    fn find(&self, name: &str, accepts: fn(u16) -> bool) -> *mut c_void {
        const HEADER_WORDS: usize = 4;
        let hash = name.bytes().fold(5381u32, |hash, byte| {
            hash.wrapping_mul(33).wrapping_add(byte.into())
        });
        // SAFETY: these are the tables of a loaded object, read as the GNU hash format prescribes.
        unsafe {
            let [bucket_count, first_hashed, filter_words] = *self.hash.cast::<[u32; 3]>();
            let buckets = self.hash.add(HEADER_WORDS + 2 * filter_words as usize);
            let chains = buckets.add(bucket_count as usize);
            let mut index = *buckets.add(hash.checked_rem(bucket_count).unwrap_or(0) as usize);
            while index != 0 && index >= first_hashed {
                let symbol = &*self.symbols.add(index as usize);
                // The low bit of a link marks the end of its chain; the others repeat the hash.
                let link = *chains.add((index - first_hashed) as usize);
                if link | 1 == hash | 1
                    && symbol.st_shndx != SHN_UNDEF
                    && symbol.st_info & TYPE != STT_GNU_IFUNC
                    && self
                        .versions
                        .is_none_or(|all| accepts(*all.add(index as usize)))
                    && same(self.names.add(symbol.st_name as usize), name)
                {
                    return (self.base + symbol.st_value as usize) as *mut c_void;
                }
                if link & 1 != 0 {
                    break;
                }
                index += 1;
            }
        }
        ptr::null_mut()
    }
}

unsafe fn same(symbol: *const c_char, name: &str) -> bool {
    // SAFETY: the caller passes an entry of the string table.
    unsafe { CStr::from_ptr(symbol) }.to_bytes() == name.as_bytes()
}
