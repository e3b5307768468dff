//! The families of functions. heddle serves all of a family, or leaves all of it to others.

use core::ffi::{CStr, c_char};
use core::ptr;
use core::sync::atomic::{AtomicPtr, Ordering::Relaxed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Mutex,
    Cond,
    RwLock,
    Barrier,
    Spin,
    Once,
    Sem,
    Cancel,
}

/// In the order of [`Family`].
pub const NAMES: &[u8] = b"mutex,cond,rwlock,barrier,spin,once,sem,cancel";
pub const COUNT: usize = Family::Cancel as usize + 1;

/// For each family, whom it was left to, in words; or null. Relaxed: these are final before any
/// export is served.
static HEIRS: [AtomicPtr<c_char>; COUNT] = [const { AtomicPtr::new(ptr::null_mut()) }; COUNT];

pub type Heirs = [Option<&'static CStr>; COUNT];

pub fn names() -> impl Iterator<Item = &'static [u8]> {
    NAMES.split(|&byte| byte == b',')
}

pub fn leave(heirs: &Heirs) {
    for (slot, heir) in HEIRS.iter().zip(heirs) {
        slot.store(heir.map_or(ptr::null(), CStr::as_ptr).cast_mut(), Relaxed);
    }
}

impl Family {
    #[inline]
    pub fn is_served(self) -> bool {
        HEIRS[self as usize].load(Relaxed).is_null()
    }
}

#[cfg(feature = "observe")]
pub fn is_every_one_served() -> bool {
    HEIRS.iter().all(|heir| heir.load(Relaxed).is_null())
}

/// Gives `say` the parts of one sentence for each heir, such as "left mutex, cond to PATH".
pub fn describe(say: &mut dyn FnMut(&[&[u8]])) {
    let mut heirs = HEIRS.each_ref().map(|heir| heir.load(Relaxed));
    while let Some(&heir) = heirs.iter().find(|heir| !heir.is_null()) {
        let mut parts: [&[u8]; 2 * COUNT + 2] = [b""; _];
        let mut before: &[u8] = b"left ";
        for ((pair, name), whose) in parts.chunks_mut(2).zip(names()).zip(&mut heirs) {
            if let [first, second] = pair
                && *whose == heir
            {
                (*first, *second, *whose) = (before, name, ptr::null_mut());
                before = b", ";
            }
        }
        let [.., to, whom] = &mut parts;
        // SAFETY: only strings that last are stored.
        (*to, *whom) = (b" to ", unsafe { CStr::from_ptr(heir) }.to_bytes());
        say(&parts);
    }
}
