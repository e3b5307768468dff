//! The file that holds this process's recording, and the one that holds its plan.

use core::ffi::c_int;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Relaxed, Release};

use super::kernel::{advise, close, map, open_folder, write_own_name};
use super::table::write_text;
use crate::layout::{self, Header, PATH_BYTES, Plan, Recording, Text};
use crate::sys::arch::observing::ticks;
use crate::sys::errno::{EINVAL, Result};
use crate::sys::syscall::{self, args};

/// Maps a new file in `folder` over whatever is at `place`.
///
/// # Safety
/// The memory at `place` must be ours.
pub unsafe fn attach(place: *mut Recording, folder: &Text<PATH_BYTES>) -> Result {
    let file = create(folder)?;
    // SAFETY: the descriptor is ours, and so is the memory that is replaced.
    let mapped = unsafe {
        syscall::call(libc::SYS_flock, args![file, libc::LOCK_EX])
            .and_then(|_| syscall::call(libc::SYS_ftruncate, args![file, size_of::<Recording>()]))
            .and_then(|_| map(place, libc::MAP_SHARED | libc::MAP_FIXED, file))
    };
    close(file);
    advise(mapped?, libc::MADV_DONTDUMP)?;
    // SAFETY: it has just been mapped, and any bytes are valid atomics.
    introduce(unsafe { &(*place).header });
    Ok(())
}

pub fn map_plan(folder: &Text<PATH_BYTES>) -> Result<*mut Plan> {
    // SAFETY: both paths end in a zero, and a new mapping disturbs nothing.
    unsafe {
        let folder = open_folder(folder.as_ptr(), libc::O_PATH)?;
        let (name, flags) = (layout::PLAN_FILE.as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
        let file = syscall::call(libc::SYS_openat, args![folder, name, flags]);
        close(folder);
        let arguments = args![
            0,
            size_of::<Plan>(),
            libc::PROT_READ,
            libc::MAP_SHARED,
            file?
        ];
        let plan = syscall::call(libc::SYS_mmap, arguments);
        close(file? as c_int);
        Ok(plan? as *mut Plan)
    }
}

fn introduce(header: &Header) {
    header.version.store(layout::VERSION, Relaxed);
    header.pid.store(syscall::getpid(), Relaxed);
    header.started.store(ticks(), Relaxed);
    write_own_name(&header.name);
    let (link, path) = (c"/proc/self/exe".as_ptr(), &header.program);
    // SAFETY: the path has room, and keeps its final zero.
    let _ = unsafe {
        syscall::call(
            libc::SYS_readlinkat,
            args![libc::AT_FDCWD, link, path.as_ptr(), PATH_BYTES - 1],
        )
    };
    // Release: the command reads the header once it sees this.
    header.magic.store(layout::MAGIC, Release);
}

/// Creates `FOLDER/TIME-PID`, in hexadecimal, which only this user can read.
fn create(folder: &Text<PATH_BYTES>) -> Result<c_int> {
    let mut limit = [0u64; 2];
    // SAFETY: an `rlimit` is two words.
    unsafe {
        syscall::call(
            libc::SYS_getrlimit,
            args![libc::RLIMIT_FSIZE, &raw mut limit],
        )
    }?;
    if limit[0] < size_of::<Recording>() as u64 {
        // Growing the file would raise SIGXFSZ.
        return Err(EINVAL);
    }
    let hex = |number: u64| {
        let nibbles = (0..16)
            .rev()
            .map(move |place| (number >> (4 * place)) as usize % 16);
        nibbles.map(|nibble| b"0123456789abcdef"[nibble])
    };
    let name = [const { AtomicU8::new(0) }; 40];
    write_text(
        &name,
        hex(ticks())
            .chain(*b"-")
            .chain(hex(syscall::getpid().into())),
    );

    let file_flags = libc::O_RDWR | libc::O_CREAT | libc::O_EXCL | libc::O_CLOEXEC;
    let owner_only = libc::S_IRUSR | libc::S_IWUSR;
    // SAFETY: both paths end in a zero.
    unsafe {
        let folder = open_folder(folder.as_ptr(), libc::O_PATH)?;
        let file = syscall::call(
            libc::SYS_openat,
            args![folder, name.as_ptr(), file_flags, owner_only],
        );
        close(folder);
        // The umask must not keep the command out.
        let _ = syscall::call(libc::SYS_fchmod, args![file?, owner_only]);
        Ok(file? as c_int)
    }
}
