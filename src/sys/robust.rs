//! The list of robust mutexes that the kernel releases when a thread dies.
//!
//! A thread has one list, which glibc has registered and also edits, so the links are glibc's.
//! Only the owning thread writes to it, and the kernel reads it only once that thread has stopped
//! for good; so program order is all the ordering that is needed.

use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use super::atomic::keep_order;
use super::errno::{ENOTSUP, Result};
use super::syscall::{self, args};
use super::{descriptor, thread};

/// The last two words of a mutex. Links hold the address of a `next`, never of a `Link`.
#[repr(C)]
pub struct Link {
    pub previous: AtomicUsize,
    next: AtomicUsize,
}

/// What a private mutex keeps in the place of `next`.
#[repr(C)]
pub struct Spare {
    /// Zero, unless the observing build has marked the mutex.
    pub mark: AtomicU32,
    /// The fork generation of its condition waiters, for as long as it has any.
    pub generation: AtomicU32,
}

/// Set in a `next` that leads to a priority-inheritance mutex.
const INHERITS: usize = 1;
/// From a mutex's `next` to its lock word.
const WORD_OFFSET: isize = -32;
/// From the thread id in glibc's descriptor to its `List`.
const LIST_AFTER_TID: usize = 8;

impl Link {
    pub const fn new() -> Self {
        Self {
            previous: AtomicUsize::new(0),
            next: AtomicUsize::new(0),
        }
    }

    /// Only for a mutex that is never on a list.
    #[inline(always)]
    pub fn spare(&self) -> &Spare {
        // SAFETY: they fit, and nothing else touches the `next` of such a mutex.
        unsafe { &*self.next.as_ptr().cast() }
    }

    fn entry(&self, inherits: bool) -> usize {
        self.next.as_ptr() as usize | if inherits { INHERITS } else { 0 }
    }

    /// # Safety
    /// `entry` must have been read from the calling thread's list.
    unsafe fn at<'a>(entry: usize) -> &'a Self {
        // SAFETY: entries point into mutexes that this thread holds, or into its list's head.
        unsafe { &*(((entry & !INHERITS) - size_of::<usize>()) as *const Self) }
    }
}

/// The kernel's `robust_list_head`, after the word that glibc keeps in front of it.
#[repr(C)]
pub struct List {
    head: Link,
    word_offset: isize,
    /// A mutex that the thread is in the middle of locking or unlocking.
    pending: AtomicUsize,
}

impl List {
    pub fn of_this_thread() -> Result<&'static Self> {
        Self::behind_tid().map_or_else(Self::ask_kernel, Ok)
    }

    /// The list, if it is in its usual place.
    fn behind_tid() -> Option<&'static Self> {
        let usual = thread::handle() as usize + descriptor::tid_offset() + LIST_AFTER_TID;
        // SAFETY: this lies inside the thread's descriptor, whatever it holds.
        let list = unsafe { &*(usual as *const Self) };
        (list.word_offset == WORD_OFFSET).then_some(list)
    }

    #[cold]
    fn ask_kernel() -> Result<&'static Self> {
        let (mut head, mut size) = (0usize, 0usize);
        let arguments = args![0, &raw mut head, &raw mut size];
        // SAFETY: both pointers are valid.
        let _ = unsafe { syscall::call(libc::SYS_get_robust_list, arguments) };
        let list = head.checked_sub(size_of::<usize>()).ok_or(ENOTSUP)?;
        // SAFETY: the list that glibc registered lasts as long as the thread.
        Ok(unsafe { &*(list as *const Self) })
    }

    /// Has the kernel look at this mutex if the thread dies before [`Self::finish`].
    pub fn begin(&self, link: &Link, inherits: bool) {
        self.pending.store(link.entry(inherits), Relaxed);
        keep_order();
    }

    pub fn finish(&self) {
        keep_order();
        self.pending.store(0, Relaxed);
    }

    /// Adds a mutex that the thread has just locked.
    pub fn insert(&self, link: &Link, inherits: bool) {
        let first = self.head.next.load(Relaxed);
        // SAFETY: read from the list.
        let follower = unsafe { Link::at(first) };
        follower.previous.store(link.entry(false), Relaxed);
        link.next.store(first, Relaxed);
        link.previous.store(self.head.entry(false), Relaxed);
        keep_order();
        self.head.next.store(link.entry(inherits), Relaxed);
    }

    /// Removes a mutex that the thread holds.
    pub fn remove(&self, link: &Link) {
        let (previous, next) = (link.previous.load(Relaxed), link.next.load(Relaxed));
        // SAFETY: a robust mutex is on its owner's list.
        let (before, after) = unsafe { (Link::at(previous), Link::at(next)) };
        after.previous.store(previous, Relaxed);
        before.next.store(next, Relaxed);
        keep_order();
        link.previous.store(0, Relaxed);
        link.next.store(0, Relaxed);
    }
}
