//! Finds the module that an address lies in, and records where it was loaded from.

use core::ffi::{CStr, c_char, c_int, c_void};
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use core::{mem, ptr, slice};

use crate::layout::{self, PATH_BYTES, Recording};
use crate::observe::table::{mix, write_text};
use crate::sys::symbols::Name;
use crate::sys::syscall::{self, args};
use crate::sys::{glibc, loader};

#[derive(Clone, Copy)]
pub struct Module {
    pub start: usize,
    pub end: usize,
    pub bias: usize,
    /// Its `.eh_frame_hdr`, or zero.
    pub unwind_index: usize,
    name: *const c_char,
}

/// glibc's `_dl_find_object`, which takes no lock. Before 2.35 there is none.
static FIND_OBJECT: AtomicPtr<c_void> = AtomicPtr::new(ptr::null_mut());

pub fn prepare() {
    if let Some(libc) = loader::libc() {
        let found = libc.symbols().lookup(Name::new(b"_dl_find_object"));
        FIND_OBJECT.store(found, Relaxed);
    }
}

/// glibc's `struct dl_find_object`.
#[repr(C)]
struct Found {
    flags: u64,
    start: usize,
    end: usize,
    link_map: *const loader::Object,
    unwind_index: usize,
    reserved: [u64; 7],
}

impl Module {
    pub fn containing(address: usize) -> Option<Self> {
        type FindObject = unsafe extern "C" fn(usize, *mut Found) -> c_int;
        // SAFETY: this is the function's signature, and null becomes `None`.
        let find =
            unsafe { mem::transmute::<*mut c_void, Option<FindObject>>(FIND_OBJECT.load(Relaxed)) };
        let Some(find) = find else {
            return Self::search(address);
        };
        // SAFETY: zero is a valid `Found`, and on success it points to a live module's record.
        unsafe {
            let mut found: Found = mem::zeroed();
            (find(address, &mut found) == 0).then(|| Self {
                start: found.start,
                end: found.end,
                bias: (*found.link_map).base,
                unwind_index: found.unwind_index,
                name: (*found.link_map).name,
            })
        }
    }

    fn search(address: usize) -> Option<Self> {
        type Search = (usize, Option<Module>);
        unsafe extern "C" fn consider(
            info: *mut libc::dl_phdr_info,
            _: usize,
            search: *mut c_void,
        ) -> c_int {
            // SAFETY: the loader describes a loaded module, and `search` passed its own variable.
            let (info, (address, found)) = unsafe { (&*info, &mut *search.cast::<Search>()) };
            // SAFETY: as above.
            let segments = unsafe { slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()) };
            let of_type = |type_| segments.iter().filter(move |it| it.p_type == type_);
            let start = |it: &libc::Elf64_Phdr| info.dlpi_addr.wrapping_add(it.p_vaddr) as usize;
            let end = |it: &libc::Elf64_Phdr| start(it) + it.p_memsz as usize;
            let module = Module {
                start: of_type(libc::PT_LOAD).map(start).min().unwrap_or(0),
                end: of_type(libc::PT_LOAD).map(end).max().unwrap_or(0),
                bias: info.dlpi_addr as usize,
                unwind_index: of_type(libc::PT_GNU_EH_FRAME).next().map_or(0, start),
                name: info.dlpi_name,
            };
            *found = Some(module).filter(|module| module.contains(*address));
            found.is_some().into()
        }
        let mut search: Search = (address, None);
        // SAFETY: the callback's data has the type that it expects.
        unsafe { glibc::dl_iterate_phdr(consider, (&raw mut search).cast()) };
        search.1
    }

    pub fn contains(&self, address: usize) -> bool {
        (self.start..self.end).contains(&address)
    }

    /// Its row in the recording, or zero. The name is part of the key, because `dlopen` often
    /// puts a module where `dlclose` has just removed another.
    pub fn record(&self, recording: &Recording) -> u32 {
        // SAFETY: the module is in use by the caller, so it is still loaded.
        let name = unsafe { CStr::from_ptr(self.name) }.to_bytes();
        let word = |bytes: &[u8]| {
            bytes
                .iter()
                .fold(0, |word, &byte| word << 8 | u64::from(byte))
        };
        let extent = mix(mix(self.start as u64, 0), self.end as u64);
        let key = name
            .chunks(8)
            .map(word)
            .fold(mix(extent, self.unwind_index as u64), mix);
        let row = recording
            .modules
            .intern(key, |row| self.describe(row, name, recording));
        row.map_or(0, |(id, _)| id)
    }

    fn describe(&self, row: &layout::Module, name: &[u8], recording: &Recording) {
        row.start.store(self.start as u64, Relaxed);
        row.end.store(self.end as u64, Relaxed);
        row.bias.store(self.bias as u64, Relaxed);
        let name = name.iter().copied();
        match name.clone().next() {
            None => write_text(
                &row.path,
                recording.header.program.iter().map(|it| it.load(Relaxed)),
            ),
            Some(b'/') => write_text(&row.path, name),
            Some(_) => {
                // SAFETY: the path has this much room. The result counts the final zero.
                let length = unsafe {
                    syscall::call(libc::SYS_getcwd, args![row.path.as_ptr(), PATH_BYTES])
                };
                let rest = row.path.get(length.unwrap_or(1) - 1..).unwrap_or_default();
                write_text(rest, b"/".iter().copied().chain(name));
            }
        }
    }
}
