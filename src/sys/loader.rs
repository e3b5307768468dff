//! The loader's own list of objects, as it keeps it for debuggers. Reading it calls nothing.
//!
//! No lock is needed. heddle reads it no later than its constructor, so either within the `dlopen`
//! that loads it, or among objects that came with the program and are never unloaded.

use core::ffi::{CStr, c_char, c_int};
use core::hint::black_box;
use core::{iter, ptr};

use super::symbols::{Dynamic, Symbols};

/// The public part of a `struct link_map`.
#[repr(C)]
pub struct Object {
    pub base: usize,
    pub name: *const c_char,
    dynamic: *const Dynamic,
    next: *const Object,
}

/// A `struct r_debug_extended`.
#[repr(C)]
struct Namespace {
    version: c_int,
    first: *const Object,
    for_debuggers: [usize; 3],
    /// From version 2 on.
    next: *const Namespace,
}

unsafe extern "C" {
    static _r_debug: Namespace;
    /// The loader's private state, which begins with the first object.
    static _rtld_global: *const Object;
    /// heddle's own dynamic section.
    static _DYNAMIC: Dynamic;
}

core::arch::global_asm!(".weak _rtld_global");

/// The objects of heddle's namespace. Those that came with the program are in the order in which
/// names are looked up in them.
#[inline(never)]
pub fn objects() -> impl Iterator<Item = &'static Object> {
    // SAFETY: the loader fills these in before it runs any code. `next` is read only if it exists.
    unsafe {
        let next = |&space: &*const Namespace| {
            let next = ((*space).version >= 2).then(|| (*space).next);
            next.filter(|next| !next.is_null())
        };
        let mut lists = iter::successors(Some(&raw const _r_debug), next).map(|it| (*it).first);
        let ours = lists.find(|&first| starting_at(first).any(Object::is_this_library));
        // A program can have an `_r_debug` of its own. And glibc 2.34 does not list the namespaces
        // of `dlmopen`, for which the first one's libc will do.
        let private = || black_box(&raw const _rtld_global).as_ref().copied();
        starting_at(ours.or_else(private).unwrap_or_default())
    }
}

/// # Safety
/// `first` must be null or on the loader's list.
unsafe fn starting_at(first: *const Object) -> impl Iterator<Item = &'static Object> {
    // SAFETY: by the caller's promise.
    unsafe { iter::successors(first.as_ref(), |object| object.next.as_ref()) }
}

/// Whether the loader has relocated this library. Another's `ifunc` resolver may call it sooner.
#[cfg(feature = "observe")]
#[inline(always)]
pub fn has_relocated() -> bool {
    static MARK: u8 = 0;
    static POINTER: &u8 = &MARK;
    // SAFETY: it is a word of this library. Volatile, or the compiler would know the answer.
    unsafe { (&raw const POINTER).cast::<*const u8>().read_volatile() == &raw const MARK }
}

pub fn libc() -> Option<&'static Object> {
    objects().find(|object| object.symbols().has_soname(b"libc.so.6"))
}

impl Object {
    pub fn is_this_library(&self) -> bool {
        self.dynamic == &raw const _DYNAMIC
    }

    /// Its path. The program's is empty.
    pub fn name(&self) -> &'static CStr {
        // SAFETY: the loader gives every object a name, which lasts as long as the object.
        unsafe { CStr::from_ptr(self.name) }
    }

    #[inline(never)]
    pub fn symbols(&self) -> Symbols {
        // SAFETY: every object on the list has a dynamic section.
        unsafe { Symbols::parse(self.base, self.dynamic) }
    }
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self, other)
    }
}
