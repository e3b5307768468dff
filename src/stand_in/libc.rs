//! The functions of libc's that the scheduler must see. `src/abi/explored` has their signatures.

/// Each jumps to `heddle_explored_NAME`, with as many words as its arguments could take.
macro_rules! passed_on {
    ($words:tt: $($name:ident)*) => { $(passed_on!(@one $name $words);)* };
    (@one $name:ident ($($word:ident)*)) => {
        #[unsafe(no_mangle)]
        #[allow(non_snake_case)]
        unsafe extern "C" fn $name($($word: usize),*) -> usize {
            unsafe extern "C" {
                #[link_name = concat!("heddle_explored_", stringify!($name))]
                fn explored($($word: usize),*) -> usize;
            }
            // SAFETY: the arguments and the result are integers and pointers, which stay where they are.
            unsafe { explored($($word),*) }
        }
    };
}

passed_on! {
    (a b c d):
    pthread_create thrd_create pthread_tryjoin_np pthread_timedjoin_np pthread_clockjoin_np
    pthread_kill pthread_sigqueue tgkill
    sched_yield thrd_yield thrd_sleep clock_gettime timespec_get gettimeofday time
    alarm ualarm setitimer getitimer timer_settime timerfd_settime
    sched_getaffinity pthread_getaffinity_np quick_exit _exit _Exit
}
passed_on!((a b c d e f g): syscall __libc_start_main);
