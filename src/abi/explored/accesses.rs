//! What ThreadSanitizer's hooks call.

use core::ffi::c_uint;

use crate::abi::prepare;
use crate::layout::Action;
use crate::observe::explore::{self, memory};

/// The caller is about to access memory. `kind` counts
/// from `Action::Read`.
#[unsafe(no_mangle)]
extern "C" fn heddle_explored_access(address: usize, size: usize, kind: c_uint) {
    prepare();
    let action = Action::ALL.get(Action::Read as usize + kind as usize);
    if let Some(&action) = action.filter(|it| it.is_access() && explore::is_on()) {
        memory::access(action, address, size);
    }
}

/// Its atomic operation has changed a value.
#[unsafe(no_mangle)]
extern "C" fn heddle_explored_changed() {
    if explore::is_on() {
        memory::changed();
    }
}
