//! The calls that only `heddle explore` needs to see. Only the observing build has them, and under
//! any other command each is a jump to the function that the caller would have reached.

/// Exports functions whose contracts are those of glibc's, to which they pass their arguments.
macro_rules! explored {
    ($(fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {$(
        $crate::abi::route::export!($name);

        #[allow(non_snake_case, unused_unsafe)]
        unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? {
            // SAFETY: the caller's contract is glibc's.
            unsafe { $body }
        }
    )*};
}

mod accesses;
mod process;
mod threads;
mod time;
