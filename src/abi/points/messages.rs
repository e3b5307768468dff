//! POSIX and System V message queues.

use core::ffi::{c_char, c_int, c_long, c_uint, c_void};

use libc::{mqd_t, size_t, ssize_t, timespec};

points! {
    fn mq_send(queue: mqd_t, message: *const c_char, size: size_t, priority: c_uint) -> c_int {
        call!(SYS_mq_timedsend, queue, message, size, priority)
    }
    fn mq_timedsend(
        queue: mqd_t, message: *const c_char, size: size_t, priority: c_uint,
        deadline: *const timespec,
    ) -> c_int {
        call!(SYS_mq_timedsend, queue, message, size, priority, deadline)
    }
    fn mq_receive(
        queue: mqd_t, message: *mut c_char, size: size_t, priority: *mut c_uint,
    ) -> ssize_t {
        call!(SYS_mq_timedreceive, queue, message, size, priority)
    }
    fn mq_timedreceive(
        queue: mqd_t, message: *mut c_char, size: size_t, priority: *mut c_uint,
        deadline: *const timespec,
    ) -> ssize_t {
        call!(SYS_mq_timedreceive, queue, message, size, priority, deadline)
    }

    fn msgsnd(queue: c_int, message: *const c_void, size: size_t, flags: c_int) -> c_int {
        call!(SYS_msgsnd, queue, message, size, flags)
    }
    fn msgrcv(
        queue: c_int, message: *mut c_void, size: size_t, kind: c_long, flags: c_int,
    ) -> ssize_t {
        call!(SYS_msgrcv, queue, message, size, kind, flags)
    }
}
