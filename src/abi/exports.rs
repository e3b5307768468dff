//! Every export that has one of libc's names, and when heddle serves it.

use self::Rule::{Never, Point, With};
use crate::sys::family::Family::{self, Barrier, Cancel, Cond, Mutex, Once, RwLock, Sem, Spin};
use crate::sys::symbols::Name;

#[derive(Clone, Copy)]
pub enum Rule {
    /// With the rest of its family, unless another library defines any of them.
    With(Family),
    /// With the family `Cancel`, unless another library defines this one.
    Point,
    /// It is always passed on.
    Never,
}

/// A row of the table. It holds no pointer, which the loader would have to relocate.
struct Row {
    hash: u32,
    length: u8,
    rule: Rule,
}

macro_rules! exports {
    ($($rule:ident $(($family:ident))? { $($name:ident)* })*; observing { $($extra:ident)* }) => {
        exports!(@rows [$($extra)*] $(($rule $(($family))?) $($name)*;)*);
    };
    (@rows [$($extra:ident)*] $($rule:tt $($name:ident)*;)*) => {
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy)]
        pub enum Export { $($($name,)*)* $(#[cfg(feature = "observe")] $extra,)* }

        const NAMES: &str = concat!($($(stringify!($name),)*)* $(stringify!($extra),)*);
        #[allow(unused_parens)]
        const ROWS: &[Row] = &[
            $($(Row::new(stringify!($name), $rule),)*)*
            $(#[cfg(feature = "observe")] Row::new(stringify!($extra), Never),)*
        ];
    };
}

exports! {
    With(Mutex) {
        pthread_mutex_clocklock pthread_mutex_consistent pthread_mutex_consistent_np
        pthread_mutex_destroy pthread_mutex_getprioceiling pthread_mutex_init pthread_mutex_lock
        pthread_mutex_setprioceiling pthread_mutex_timedlock pthread_mutex_trylock
        pthread_mutex_unlock pthread_mutexattr_destroy pthread_mutexattr_getkind_np
        pthread_mutexattr_getprioceiling pthread_mutexattr_getprotocol pthread_mutexattr_getpshared
        pthread_mutexattr_getrobust pthread_mutexattr_getrobust_np pthread_mutexattr_gettype
        pthread_mutexattr_init pthread_mutexattr_setkind_np pthread_mutexattr_setprioceiling
        pthread_mutexattr_setprotocol pthread_mutexattr_setpshared pthread_mutexattr_setrobust
        pthread_mutexattr_setrobust_np pthread_mutexattr_settype mtx_destroy mtx_init mtx_lock
        mtx_timedlock mtx_trylock mtx_unlock __pthread_mutex_destroy __pthread_mutex_init
        __pthread_mutex_lock __pthread_mutex_trylock __pthread_mutex_unlock
        __pthread_mutexattr_destroy __pthread_mutexattr_init __pthread_mutexattr_settype
    }
    With(Cond) {
        pthread_cond_broadcast pthread_cond_clockwait pthread_cond_destroy pthread_cond_init
        pthread_cond_signal pthread_cond_timedwait pthread_cond_wait pthread_condattr_destroy
        pthread_condattr_getclock pthread_condattr_getpshared pthread_condattr_init
        pthread_condattr_setclock pthread_condattr_setpshared cnd_broadcast cnd_destroy cnd_init
        cnd_signal cnd_timedwait cnd_wait
    }
    With(RwLock) {
        pthread_rwlock_clockrdlock pthread_rwlock_clockwrlock pthread_rwlock_destroy
        pthread_rwlock_init pthread_rwlock_rdlock pthread_rwlock_timedrdlock
        pthread_rwlock_timedwrlock pthread_rwlock_tryrdlock pthread_rwlock_trywrlock
        pthread_rwlock_unlock pthread_rwlock_wrlock pthread_rwlockattr_destroy
        pthread_rwlockattr_getkind_np pthread_rwlockattr_getpshared pthread_rwlockattr_init
        pthread_rwlockattr_setkind_np pthread_rwlockattr_setpshared __pthread_rwlock_destroy
        __pthread_rwlock_init __pthread_rwlock_rdlock __pthread_rwlock_tryrdlock
        __pthread_rwlock_trywrlock __pthread_rwlock_unlock __pthread_rwlock_wrlock
    }
    With(Barrier) {
        pthread_barrier_destroy pthread_barrier_init pthread_barrier_wait
        pthread_barrierattr_destroy pthread_barrierattr_getpshared pthread_barrierattr_init
        pthread_barrierattr_setpshared
    }
    With(Spin) {
        pthread_spin_destroy pthread_spin_init pthread_spin_lock pthread_spin_trylock
        pthread_spin_unlock
    }
    With(Once) {
        pthread_once call_once __pthread_once
    }
    With(Sem) {
        sem_clockwait sem_close sem_destroy sem_getvalue sem_init sem_open sem_post sem_timedwait
        sem_trywait sem_unlink sem_wait
    }
    With(Cancel) {
        pthread_cancel pthread_setcancelstate pthread_setcanceltype pthread_testcancel
    }
    Point {
        accept accept4 clock_nanosleep close connect creat creat64 epoll_pwait epoll_wait fcntl
        fcntl64 fdatasync fsync lockf lockf64 mq_receive mq_send mq_timedreceive mq_timedsend msgrcv
        msgsnd msync nanosleep open open64 openat openat64 pause poll ppoll pread pread64 preadv
        preadv64 pselect pwrite pwrite64 pwritev pwritev64 read readv recv recvfrom recvmmsg recvmsg
        select send sendmmsg sendmsg sendto sigsuspend sigtimedwait sigwait sigwaitinfo sleep
        tcdrain usleep wait wait3 wait4 waitid waitpid write writev __open64_2 __open_2 __openat64_2
        __openat_2 __poll_chk __ppoll_chk __pread64_chk __pread_chk __read_chk __recv_chk
        __recvfrom_chk thrd_join
    }
    Never {
        pthread_join longjmp _longjmp siglongjmp __longjmp_chk
        __pthread_register_cancel_defer __pthread_unregister_cancel_restore
        _pthread_cleanup_push_defer _pthread_cleanup_pop_restore
    };
    // Only the observing build has these, and it always passes them on.
    observing {
        mmap mmap64 mremap munmap shmat shmdt
    }
}

pub const COUNT: usize = ROWS.len();

impl Row {
    const fn new(name: &'static str, rule: Rule) -> Self {
        Self {
            hash: Name::new(name.as_bytes()).hash,
            length: name.len() as u8,
            rule,
        }
    }
}

/// In the order of [`Export`].
pub fn all() -> impl Iterator<Item = (Name, Rule)> {
    ROWS.iter().scan(NAMES.as_bytes(), |rest, row| {
        let (text, hash) = (rest.split_off(..usize::from(row.length))?, row.hash);
        Some((Name { text, hash }, row.rule))
    })
}
