//! The start of the process, and its end by `exit` or by a crash.

use core::ffi::{c_int, c_void};
use core::sync::atomic::Ordering::Relaxed;
use core::{mem, ptr};

use super::stage::{plan, trace};
use super::step::Step;
use super::{absence, kernel, mould, point, scheduler, threads};
use crate::layout::{Action, Phase, Plan, State};
use crate::observe::request::Mode;
use crate::observe::session;
use crate::observe::thread::{self, watch};
use crate::sys::arch::observing::Registers;
use crate::sys::syscall::{self, args};
use crate::sys::thread::{is_alone, tid};
use crate::sys::{fork, glibc};

const CRASHES: [c_int; 5] = [
    libc::SIGABRT,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGILL,
    libc::SIGSEGV,
];

/// Starts the scheduler, if it is wanted.
pub fn construct() {
    let Some(first) = thread::session().filter(|_| session::mode() == Mode::Explore) else {
        return;
    };
    extern "C" fn before_fork() {
        point::record(
            Step::new(Action::Call, libc::SYS_clone as u64),
            Phase::Failed,
            None,
        );
        scheduler::give_up(State::SecondProcess);
    }
    extern "C" fn in_child() {}
    fork::register(Some(before_fork), None, in_child);
    CRASHES.into_iter().for_each(catch);
    mould::become_one(&first.recording().trace);
    kernel::end_with_parent();
    // A copy has a recording of its own.
    if let Some(session) = thread::session() {
        threads::begin(session);
    }
}

/// The command keeps the process on one CPU. A program that sizes its pool of threads by its CPUs is
/// told of those that it would have had.
pub fn widen_affinity(set: &mut [u8]) {
    let is_only = |cpu: usize| {
        let byte = |index| u8::from(index == cpu / 8) << (cpu % 8);
        (0..).zip(&*set).all(|(index, &it)| it == byte(index))
    };
    if super::is_on() && is_only(plan().cpu.load(Relaxed) as usize) {
        let words = plan().cpus.iter().map(|word| word.load(Relaxed));
        (set.iter_mut().zip(words.flat_map(u64::to_le_bytes))).for_each(|(it, more)| *it |= more);
    }
}

/// The last point of a process.
pub fn exiting() {
    let step = Step::new(Action::Exit, 0);
    point::point(step);
    point::scheduling(|me| {
        point::record_for(me, step, Phase::Done, None);
        if kernel::has_had_children() {
            scheduler::give_up(State::SecondProcess);
        }
        let has_had_strangers = trace().threads.load(Relaxed) == 1 && !is_alone();
        if has_had_strangers || absence::has_strangers() {
            scheduler::give_up(State::StrangeThread);
        }
    });
}

fn catch(signal: c_int) {
    // SAFETY: zero is a valid `sigaction`, and the handler has the signature that its flags say.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        glibc::sigaction(signal, ptr::null(), &mut action);
        if action.sa_sigaction == libc::SIG_DFL {
            action.sa_sigaction = on_crash as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO;
            glibc::sigaction(signal, &action, ptr::null_mut());
        }
    }
}

/// Notes where the thread was, and lets the signal take its course.
unsafe extern "C" fn on_crash(signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes the interrupted context.
    let at = Registers::interrupted(unsafe { &*context.cast() });
    let step = Step {
        stack: watch(|watch| watch.stack_from(at)).unwrap_or(0),
        ..Step::NONE.doing(Action::Crash)
    };
    point::record(step, Phase::Done, Some(signal as u64));
    if !plan().has(Plan::DETAILED) {
        // A search may crash the program thousands of times, and wants no core file for each.
        // SAFETY: the call takes integers only.
        let _ = unsafe { syscall::call(libc::SYS_prctl, args![libc::PR_SET_DUMPABLE, 0]) };
    }
    // SAFETY: zero is the default action.
    unsafe { glibc::sigaction(signal, &mem::zeroed(), ptr::null_mut()) };
    let _ = kernel::send_signal(tid(), signal);
}
