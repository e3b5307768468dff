//! AddressSanitizer's hook for its defaults.

use core::ffi::c_char;

/// gcc's runtime stops a program in which any library comes before it, lest that hide a function
/// from it. heddle steps aside for it, and so hides none.
#[unsafe(no_mangle)]
pub extern "C" fn __asan_default_options() -> *const c_char {
    c"verify_asan_link_order=0".as_ptr()
}
