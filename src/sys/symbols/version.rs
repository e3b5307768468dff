//! The version in which a symbol is defined, or asked for.

use core::{iter, ptr};

use super::Symbol;

/// A version such as `GLIBC_2.3.2`, known by the hash of its name.
pub type Version = u32;

/// Up to here, the index of a version means that there is none.
const VERSION_NONE: u16 = 1;
/// Set in the version of a symbol that is kept for old programs only.
const VERSION_HIDDEN: u16 = 0x8000;

impl Symbol<'_> {
    fn version_word(self) -> u16 {
        match self.table.versions.is_null() {
            true => VERSION_NONE,
            // SAFETY: the table has an entry for each symbol.
            false => unsafe { *self.table.versions.add(self.index) },
        }
    }

    /// Whether a reference that asks for no version gets this one.
    pub fn is_default(self) -> bool {
        self.version_word() & VERSION_HIDDEN == 0
    }

    #[inline(never)]
    pub fn version(self) -> Option<Version> {
        let index = self.version_word() & !VERSION_HIDDEN;
        if index <= VERSION_NONE {
            return None;
        }
        // SAFETY: these are the tables of a loaded object, and each is walked by its own links.
        unsafe {
            if self.is_defined() {
                let mut defined = list(self.table.versions_defined, |it| it.next);
                return Some(defined.find(|it| it.index == index)?.hash);
            }
            list(self.table.versions_needed, |it| it.next).find_map(|file| {
                let first = ptr::from_ref(file).byte_add(file.first as usize);
                let mut needed = list(first.cast::<VersionNeeded>(), |it| it.next);
                Some(needed.find(|it| it.index & !VERSION_HIDDEN == index)?.hash)
            })
        }
    }
}

/// `Elf64_Verdef`.
#[repr(C)]
pub(super) struct VersionDefined {
    format_and_flags: [u16; 2],
    index: u16,
    name_count: u16,
    hash: Version,
    names: u32,
    next: u32,
}

/// `Elf64_Verneed`: what is needed of one file.
#[repr(C)]
pub(super) struct VersionsNeeded {
    format_and_count: [u16; 2],
    file: u32,
    first: u32,
    next: u32,
}

/// `Elf64_Vernaux`.
#[repr(C)]
struct VersionNeeded {
    hash: Version,
    flags: u16,
    index: u16,
    name: u32,
    next: u32,
}

/// Records of which each says how many bytes on the next one is, or zero.
///
/// # Safety
/// `first` must be null, or the start of such a list.
unsafe fn list<T: 'static>(
    first: *const T,
    next: impl Fn(&T) -> u32,
) -> impl Iterator<Item = &'static T> {
    // SAFETY: by the caller's promise.
    unsafe {
        iter::successors(first.as_ref(), move |&record| match next(record) {
            0 => None,
            bytes => ptr::from_ref(record).byte_add(bytes as usize).as_ref(),
        })
    }
}
