//! The environment. `getenv` is not used because programs replace it, sometimes with one that
//! takes a lock.

use core::ffi::{CStr, c_char};

use super::symbols::Name;
use super::{glibc, loader};

type Strings = *const *const c_char;

/// The value of a variable. A setuid program has none.
pub fn variable(name: &str) -> Option<&'static [u8]> {
    // SAFETY: the environment's strings last, unless the program frees one that it has put there.
    Some(unsafe { CStr::from_ptr(find(name)?) }.to_bytes())
}

/// Blanks out the start of `LD_PRELOAD`, if the command has marked it as for this process only.
pub fn keep_preload_from_children() {
    const MARK: &[u8] = b": : :";
    let Some(list) = find("LD_PRELOAD") else {
        return;
    };
    // SAFETY: it is a string of the environment.
    let mut parts = unsafe { CStr::from_ptr(list) }
        .to_bytes()
        .windows(MARK.len());
    if let Some(length) = parts.position(|part| part == MARK) {
        // SAFETY: the kernel's copy of the environment is writable, and this much is in the string.
        unsafe { list.cast_mut().write_bytes(b':', length + MARK.len()) };
    }
}

#[inline(never)]
fn find(name: &str) -> Option<*const c_char> {
    // SAFETY: the environment is an array of strings that ends with a null pointer.
    let value = unsafe { strings(entries()?) }.find_map(|entry| {
        let mut start = name.bytes().chain([b'=']).enumerate();
        // SAFETY: as above. A name has no zero, so this stops at the end of an entry at the latest.
        let matches = start.all(|(index, byte)| unsafe { *entry.add(index).cast::<u8>() } == byte);
        matches.then(|| entry.wrapping_add(name.len() + 1))
    });
    // SAFETY: `getauxval` has no preconditions, and AT_SECURE is always present.
    value.filter(|_| unsafe { glibc::getauxval(libc::AT_SECURE) } == 0)
}

fn entries() -> Option<Strings> {
    unsafe extern "C" {
        static __environ: Strings;
    }
    // SAFETY: reading the pointer is as safe as any use of `getenv`.
    match unsafe { __environ } {
        entries if entries.is_null() => from_kernel(),
        entries => Some(entries),
    }
}

/// libc has no environment until its constructor has run. The kernel put it after the arguments.
fn from_kernel() -> Option<Strings> {
    let mut found = loader::objects().map(|it| it.symbols().lookup(Name::new(b"_dl_argv")));
    // SAFETY: the loader's variable points to the arguments, which end with a null pointer.
    unsafe {
        let arguments = *found.find(|address| !address.is_null())?.cast::<Strings>();
        Some(arguments.add(strings(arguments).count() + 1))
    }
}

/// # Safety
/// `array` must end with a null pointer.
unsafe fn strings(array: Strings) -> impl Iterator<Item = *const c_char> {
    // SAFETY: by the caller's promise.
    let all = (0..).map(move |index| unsafe { *array.add(index) });
    all.take_while(|string| !string.is_null())
}
