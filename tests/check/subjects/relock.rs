//! Locks a mutex twice, from Rust.

static mut LOCK: [u64; 5] = [0; 5];

unsafe extern "C" {
    fn pthread_mutex_lock(mutex: *mut [u64; 5]) -> i32;
}

fn main() {
    // SAFETY: all-zero is a valid mutex.
    unsafe {
        pthread_mutex_lock(&raw mut LOCK); /* @relock */
        pthread_mutex_lock(&raw mut LOCK); /* @relock */
    }
}
