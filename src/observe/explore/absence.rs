//! Threads that run without the turn: those in a call that heddle does not serve, and those on their
//! way out. A decision waits until they have all come to rest, so that it does not depend on timing.

use core::cell::Cell;
use core::ffi::c_int;
use core::sync::atomic::Ordering::{Acquire, Relaxed};

use super::kernel::{call_of, send_signal, status_of};
use super::player::{Player, Status};
use super::stage::{Local, STAGE, plan};
use crate::sys::thread::Other;
use crate::sys::{sched, syscall};

/// The files that the process started with.
static INHERITED: Local<[Cell<(u64, u64)>; u64::BITS as usize]> =
    Local([const { Cell::new((0, 0)) }; _]);

pub fn note_inherited_streams() {
    let is_open =
        |(descriptor, _): &(c_int, _)| plan().descriptors.load(Relaxed) >> descriptor & 1 != 0;
    for (descriptor, inherited) in (0..).zip(&INHERITED.0).filter(is_open) {
        let status = status_of(descriptor, c"");
        inherited.set(status.map_or((0, 0), |it| (it.st_dev, it.st_ino)));
    }
}

#[derive(PartialEq, Eq)]
pub enum Origin {
    Inherited,
    /// A pipe that only this process can have.
    OwnPipe,
    Other,
}

pub fn origin_of(descriptor: c_int) -> Origin {
    let Some(status) = status_of(descriptor, c"") else {
        return Origin::Other;
    };
    // A pipe that has a name is on some other file system than the ones that have none.
    let is_pipe = status.st_mode & libc::S_IFMT == libc::S_IFIFO && is_on_pipefs(descriptor);
    match INHERITED
        .0
        .iter()
        .any(|it| it.get() == (status.st_dev, status.st_ino))
    {
        true => Origin::Inherited,
        false if is_pipe => Origin::OwnPipe,
        false => Origin::Other,
    }
}

fn is_on_pipefs(descriptor: c_int) -> bool {
    const PIPEFS_MAGIC: u64 = 0x5049_5045;
    // A `struct statfs`, which begins with the type.
    let mut status = [0u64; 16];
    let arguments = syscall::args![descriptor, status.as_mut_ptr()];
    // SAFETY: the buffer is large enough.
    unsafe { syscall::call(libc::SYS_fstatfs, arguments) }.is_ok() && status[0] == PIPEFS_MAGIC
}

/// Waits until an absent thread is back, or asleep.
pub fn settle(player: &Player) {
    loop {
        // The arrival is read second, because a thread that has arrived is asleep as well.
        let is_asleep = call_of(player.id.get()).is_some();
        if player.has_arrived.swap(false, Acquire) {
            return player.status.set(Status::Present);
        }
        if is_asleep || is_overdue() {
            return;
        }
        sched::yield_now();
    }
}

/// Whether only another thread of this process can wake an absent one.
pub fn awaits_a_thread(player: &Player) -> bool {
    match call_of(player.id.get()) {
        Some((libc::SYS_futex, [_, operation, _, timeout, ..])) => {
            timeout == 0 && operation as c_int & libc::FUTEX_PRIVATE_FLAG != 0
        }
        Some((
            libc::SYS_read | libc::SYS_write | libc::SYS_readv | libc::SYS_writev,
            [file, ..],
        )) => origin_of(file as c_int) == Origin::OwnPipe,
        _ => false,
    }
}

/// Waits until the threads that have made their last call have gone, and so have given back their
/// memory and their robust mutexes. One that is held up by a lock is not waited for.
pub fn see_off_leavers() {
    for player in STAGE.used().filter(|it| it.status.get() == Status::Leaving) {
        let id = player.id.get();
        let is_there = || match id == syscall::getpid() {
            // SAFETY: the main thread's descriptor is never freed. The thread stays as a zombie.
            true => unsafe { Other::new(player.handle.get()) }.tid() != 0,
            false => send_signal(id, 0).is_ok(),
        };
        let is_held_up = || matches!(call_of(id), Some((libc::SYS_futex, _)));
        while is_there() && !is_overdue() {
            sched::yield_now();
            if is_there() && is_held_up() {
                break;
            }
        }
        player.status.set(Status::Vacant);
    }
}

/// Whether the process has a thread that the scheduler does not know.
pub fn has_strangers() -> bool {
    let known = STAGE.used().filter(|it| it.status.get() != Status::Vacant);
    // The folder has a link for each thread, and two more. The main thread stays when it has ended.
    let others = known.filter(|it| it.id.get() != syscall::getpid()).count();
    let status = status_of(libc::AT_FDCWD, c"/proc/self/task");
    status.is_some_and(|it| it.st_nlink as usize > others + 3)
}

/// Whether the command has asked for a halt.
fn is_overdue() -> bool {
    plan().step_limit.load(Relaxed) == 0
}
