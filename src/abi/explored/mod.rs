//! The calls that only `heddle explore` needs to see. They have names of heddle's own here, and
//! `src/stand_in` gives them libc's.

/// Exports functions whose contracts are those of glibc's, to which they pass their arguments.
macro_rules! explored {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {$(
        #[unsafe(export_name = concat!("heddle_explored_", stringify!($name)))]
        #[allow(non_snake_case, unused_unsafe)]
        unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? {
            $crate::abi::prepare();
            // SAFETY: the caller's contract is glibc's.
            unsafe { $body }
        }
    )*};
}

mod accesses;
mod process;
mod threads;
mod time;
