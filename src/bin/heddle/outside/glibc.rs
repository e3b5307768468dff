//! glibc's objects, as they look from the word that a thread sleeps on. heddle's mutexes, semaphores
//! and joins look the same.
//!
//! Each function gives `None` if the memory does not have that object's shape.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};

use super::futex::Futex;
use super::image::Image;
use super::wait::{Guise, Wait};
use crate::processes;
use crate::recording::{Kind, Manner};
use crate::symbols::Symbols;

/// No thread id is larger, and no count of threads.
const MOST_THREADS: u32 = 1 << 22;
/// The word of a plain lock that has sleepers.
pub const CONTENDED: u32 = 2;
/// A rwlock's kind, `PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP`.
const WRITERS_FIRST: u32 = 2;

pub fn mutex(image: &Image, futex: Futex) -> Option<Wait> {
    const RECURSIVE_OR_CHECKED: u32 = 3;
    const ROBUST: u32 = 16;
    const INHERIT: u32 = 32;
    const CEILING: u32 = 64;
    const SHARED_OR_ELIDED: u32 = 128 | 256 | 512;
    const BELOW_CEILING: u32 = (1 << 19) - 1;

    let at = futex.address;
    let [word, _depth, owner, users, kind] = words(image, at)?;
    let in_word = word & libc::FUTEX_TID_MASK;
    let owner = match (
        kind & !(RECURSIVE_OR_CHECKED | SHARED_OR_ELIDED),
        futex.expected,
    ) {
        (0, Some(CONTENDED)) if users != 0 => owner,
        (CEILING, Some(word)) if word & BELOW_CEILING == CONTENDED => owner,
        (ROBUST, Some(word)) if word & libc::FUTEX_WAITERS != 0 => in_word,
        (protocol, None) if protocol & !ROBUST == INHERIT => in_word,
        _ => return None,
    };
    let is_sound = at.is_multiple_of(8) && (1..=MOST_THREADS).contains(&owner);
    (is_sound && users <= MOST_THREADS).then(|| Wait::on(Kind::Mutex, at).owned_by(owner))
}

pub fn semaphore(image: &Image, futex: Futex) -> Option<Wait> {
    let [_tokens, sleepers, shared] = words(image, futex.address)?;
    let is_sound = futex.address.is_multiple_of(8)
        && (1..=MOST_THREADS).contains(&sleepers)
        && shared == if futex.is_private { 0 } else { 128 };
    (futex.expected == Some(0) && is_sound).then(|| Wait::on(Kind::Semaphore, futex.address))
}

/// The threads of a process, which others may be joining.
pub struct Threads {
    /// From the id that the process knows to the one that this command does.
    ids: HashMap<u32, u32>,
    /// The first of those ids, by an address early in each thread's descriptor.
    descriptors: OnceCell<BTreeMap<u64, u32>>,
}

impl Threads {
    pub fn new(ids: HashMap<u32, u32>) -> Self {
        let descriptors = OnceCell::new();
        Self { ids, descriptors }
    }

    /// When a thread ends, the kernel clears a word of its descriptor, and wakes that as a shared
    /// futex. The word is its id, or since glibc 2.43 a state that lies after its robust list.
    pub fn join(&self, futex: Futex) -> Option<Wait> {
        const REST_OF_DESCRIPTOR: u64 = 2048;
        let expected = futex.expected.filter(|_| !futex.is_private)?;
        let descriptors = self.descriptors.get_or_init(|| {
            let entry = |(&inner, &outer)| Some((processes::robust_list(outer)?, inner));
            self.ids.iter().filter_map(entry).collect()
        });
        let nearby = futex.address.saturating_sub(REST_OF_DESCRIPTOR)..futex.address;
        let id = match descriptors.range(nearby).next_back() {
            Some((_, &id)) => id,
            None => self.ids.contains_key(&expected).then_some(expected)?,
        };
        Some(Wait::on(Kind::Thread, futex.address).owned_by(id))
    }
}

pub fn once(futex: Futex) -> Option<Wait> {
    const IN_PROGRESS: u32 = 1;
    (futex.is_private && futex.expected? & 3 == IN_PROGRESS)
        .then(|| Wait::on(Kind::Once, futex.address))
}

/// The caller must know that it is one. The two futex words lie 40 bytes in, or 32 since the fix
/// for a lost signal; the waiter has the condition's address on its stack.
pub fn condition(image: &Image, futex: Futex, stack: u64) -> Wait {
    const SEARCHED_SLOTS: i64 = 48;
    let starts = [40, 32].map(|offset| (futex.address & !7).wrapping_sub(offset));
    let mut slots = (0..SEARCHED_SLOTS).map_while(|slot| image.pointer(stack, slot * 8));
    let start = slots.find(|saved| starts.contains(saved));
    Wait::on(Kind::Cond, start.unwrap_or(starts[0]))
}

/// The caller must know that it is one.
pub fn rwlock(image: &Image, futex: Futex) -> Option<Wait> {
    // The values of the phase's word while threads sleep on it.
    const READING: u32 = 2;
    const WRITING: u32 = 3;
    // Writers take turns at byte 12, the phase is at byte 8, and held-back readers sleep at byte 0.
    let (offset, reads) = match (futex.address % 8, futex.expected?) {
        (4, _) => (12, false),
        (_, READING) => (8, false),
        (_, WRITING) => (8, true),
        _ => (0, true),
    };
    rwlock_at(image, futex.address.checked_sub(offset)?, reads)
}

/// heddle keeps the writer and the kind where glibc does.
pub fn rwlock_at(image: &Image, start: u64, reads: bool) -> Option<Wait> {
    let (writer, kind) = (image.word(start, 24)?, image.word(start, 48)?);
    let wait = Wait::on(Kind::Rwlock, start).with(Manner::READ, reads);
    let wait = wait.with(Manner::WRITERS_FIRST, kind == WRITERS_FIRST);
    (writer <= MOST_THREADS && kind <= WRITERS_FIRST).then_some(wait.owned_by(writer))
}

/// The caller must know that it is one.
pub fn barrier(image: &Image, futex: Futex) -> Option<Wait> {
    let start = futex.address.checked_sub(4)?;
    let [arrivals, _round, count] = words(image, start)?;
    Some(Wait::at_barrier(start, arrivals.into(), count))
}

/// The locks of the open streams.
pub struct Streams {
    descriptors: HashMap<u64, i32>,
    /// Where a thread's id lies in what its `pthread_t` points to.
    id_offset: Option<u32>,
}

impl Streams {
    pub fn read(image: &Image, symbols: &mut Symbols) -> Self {
        // Fields of a `FILE`.
        const NEXT: i64 = 104;
        const DESCRIPTOR: i64 = 112;
        const LOCK: i64 = 136;
        /// A damaged list may never end.
        const MOST: usize = 1 << 16;

        let head = image.variable_of_libc("_IO_list_all", symbols);
        let first = head.and_then(|head| image.pointer(head, 0));
        let streams = std::iter::successors(first, |&stream| image.pointer(stream, NEXT));
        let lock = |it| Some((image.pointer(it, LOCK)?, image.word(it, DESCRIPTOR)? as i32));
        // glibc describes the field for debuggers, as its size, count and offset.
        let field = image.variable_of_libc("_thread_db_pthread_tid", symbols);
        Self {
            descriptors: streams.take(MOST).filter_map(lock).collect(),
            id_offset: field.and_then(|field| image.word(field, 8)),
        }
    }

    /// The lock is a word, a depth, and its owner's `pthread_t`.
    pub fn lock(&self, image: &Image, futex: Futex) -> Option<Wait> {
        let descriptor = *self.descriptors.get(&futex.address)?;
        let owner = || image.word(image.pointer(futex.address, 8)?, self.id_offset?.into());
        let wait = Wait::on(Kind::Mutex, futex.address).in_guise(Guise::Stream(descriptor));
        Some(wait.owned_by(owner().unwrap_or(0)))
    }
}

pub fn words<const N: usize>(image: &Image, start: u64) -> Option<[u32; N]> {
    let words = (0..N as i64).map(|index| image.word(start, index * 4));
    words.collect::<Option<Vec<_>>>()?.try_into().ok()
}
