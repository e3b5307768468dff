//! Runs the C workloads on parking_lot, so that no peer has workloads of its own.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{iter, mem, ptr};

use anyhow::{Result, ensure};
use parking_lot::Condvar;

type Mutex = parking_lot::Mutex<()>;
type RwLock = parking_lot::RwLock<()>;
type Main = unsafe extern "C" fn(c_int, *mut *mut c_char) -> c_int;

/// `struct lock_table` of `workloads/locks.h`.
#[repr(C)]
struct LockTable {
    mutex_init: unsafe extern "C" fn(*mut Mutex),
    mutex_lock: extern "C" fn(&Mutex),
    mutex_unlock: unsafe extern "C" fn(&Mutex),
    condition_init: unsafe extern "C" fn(*mut Condvar),
    condition_wait: unsafe extern "C" fn(&Condvar, &Mutex),
    condition_signal: extern "C" fn(&Condvar),
    condition_broadcast: extern "C" fn(&Condvar),
    rwlock_init: unsafe extern "C" fn(*mut RwLock),
    read_lock: extern "C" fn(&RwLock),
    read_unlock: unsafe extern "C" fn(&RwLock),
    write_lock: extern "C" fn(&RwLock),
    write_unlock: unsafe extern "C" fn(&RwLock),
}

const TABLE: LockTable = LockTable {
    mutex_init: init,
    mutex_lock,
    mutex_unlock,
    condition_init: init,
    condition_wait,
    condition_signal,
    condition_broadcast,
    rwlock_init: init,
    read_lock,
    read_unlock,
    write_lock,
    write_unlock,
};

unsafe extern "C" fn init<T: Default>(place: *mut T) {
    const { assert!(size_of::<T>() <= size_of::<usize>()) };
    // SAFETY: the workload gives each object a word.
    unsafe { place.write(T::default()) }
}

extern "C" fn mutex_lock(mutex: &Mutex) {
    mem::forget(mutex.lock());
}

unsafe extern "C" fn mutex_unlock(mutex: &Mutex) {
    // SAFETY: the caller holds the mutex, whose guard was forgotten.
    unsafe { mutex.force_unlock() }
}

unsafe extern "C" fn condition_wait(condition: &Condvar, mutex: &Mutex) {
    // SAFETY: the caller holds the mutex, whose guard was forgotten.
    let mut guard = unsafe { mutex.make_guard_unchecked() };
    condition.wait(&mut guard);
    mem::forget(guard);
}

extern "C" fn condition_signal(condition: &Condvar) {
    condition.notify_one();
}

extern "C" fn condition_broadcast(condition: &Condvar) {
    condition.notify_all();
}

extern "C" fn read_lock(lock: &RwLock) {
    mem::forget(lock.read());
}

unsafe extern "C" fn read_unlock(lock: &RwLock) {
    // SAFETY: the caller holds a read lock, whose guard was forgotten.
    unsafe { lock.force_unlock_read() }
}

extern "C" fn write_lock(lock: &RwLock) {
    mem::forget(lock.write());
}

unsafe extern "C" fn write_unlock(lock: &RwLock) {
    // SAFETY: the caller holds the write lock, whose guard was forgotten.
    unsafe { lock.force_unlock_write() }
}

/// Loads the workloads, hands them parking_lot, and runs their `main`.
pub fn run(library: &Path, arguments: &[String]) -> Result<()> {
    let path = CString::new(library.as_os_str().as_bytes())?;
    // SAFETY: the path is a C string, and the workloads have no constructors.
    let handle = unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_NOW) };
    ensure!(!handle.is_null(), "cannot load {}", library.display());
    let find = |name: &CStr| {
        // SAFETY: the handle is open, and the name a C string.
        let address = unsafe { libc::dlsym(handle, name.as_ptr()) };
        ensure!(!address.is_null(), "{} lacks {name:?}", library.display());
        Ok(address)
    };
    let (table, main) = (find(c"lock_table")?, find(c"main")?);

    let mut argv = Vec::new();
    for argument in iter::once("workloads").chain(arguments.iter().map(String::as_str)) {
        argv.push(CString::new(argument)?.into_raw());
    }
    let argc = c_int::try_from(argv.len())?;
    argv.push(ptr::null_mut());
    // SAFETY: both symbols have these types in `workloads/main.c`, and `argv` ends in null.
    let status = unsafe {
        table.cast::<LockTable>().write(TABLE);
        mem::transmute::<*mut c_void, Main>(main)(argc, argv.as_mut_ptr())
    };
    std::process::exit(status)
}
