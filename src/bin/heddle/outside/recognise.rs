//! Tells what a futex wait is for, from the functions that made it and the memory around its word.

use std::collections::HashMap;
use std::rc::Rc;

use super::futex::Futex;
use super::glibc::{self, CONTENDED, Streams, Threads};
use super::heddle;
use super::image::Image;
use super::wait::{Guise, Wait};
use crate::recording::{Kind, Manner, Place, Return};
use crate::symbols::{Symbols, file_name};

/// The frames further out say nothing about a wait.
const TELLING_FRAMES: usize = 10;

pub struct Recogniser<'a> {
    image: &'a Image,
    threads: Threads,
    streams: Option<Streams>,
    callers: HashMap<Rc<[Return]>, Callers>,
}

/// The innermost functions of a stack.
struct Callers {
    /// Who made the system call.
    maker: Maker,
    /// Those that belong to the maker, by their symbols.
    inner: Vec<String>,
    all: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Maker {
    Glibc,
    Heddle,
    Program,
}

impl<'a> Recogniser<'a> {
    /// `ids` maps the id by which the process knows each thread to the one in `/proc`.
    pub fn new(image: &'a Image, ids: HashMap<u32, u32>) -> Self {
        image.forget_memory();
        Self {
            image,
            threads: Threads::new(ids),
            streams: None,
            callers: HashMap::new(),
        }
    }

    pub fn wait(
        &mut self,
        futex: Futex,
        stack_pointer: u64,
        returns: &Rc<[Return]>,
        symbols: &mut Symbols,
    ) -> Wait {
        let image = self.image;
        let callers = &*(self.callers.entry(returns.clone()))
            .or_insert_with(|| Callers::of(returns, symbols));
        let join = || self.threads.join(futex);
        let wait = match callers.maker {
            Maker::Program => Some(raw(futex, callers)),
            Maker::Heddle => heddle::marked(image, futex)
                .or_else(|| glibc::mutex(image, futex))
                .or_else(|| heddle::rwlock(image, futex))
                .or_else(|| heddle::native_condition(image, futex))
                .or_else(|| glibc::semaphore(image, futex))
                .or_else(join)
                .or_else(|| heddle::once(futex)),
            Maker::Glibc if callers.are_in("rwlock") => glibc::rwlock(image, futex),
            Maker::Glibc if callers.are_in("barrier") => glibc::barrier(image, futex),
            Maker::Glibc => {
                let streams = (futex.expected == Some(CONTENDED)).then(|| {
                    self.streams
                        .get_or_insert_with(|| Streams::read(image, symbols))
                });
                // A condition wait ends by locking its mutex.
                (streams.and_then(|streams| streams.lock(image, futex)))
                    .or_else(|| glibc::mutex(image, futex))
                    .or_else(|| {
                        (!futex.is_simple && (callers.are_in("cond_") || callers.are_in("cnd_")))
                            .then(|| glibc::condition(image, futex, stack_pointer))
                    })
                    .or_else(|| glibc::semaphore(image, futex))
                    .or_else(join)
                    .or_else(|| glibc::once(futex))
            }
        };
        let mut wait = wait.unwrap_or_else(|| {
            // A mutex names no owner while it changes hands.
            let guise = if callers.are_in("mutex") {
                Guise::Posix
            } else {
                Guise::Internal
            };
            Wait::on(Kind::Mutex, futex.address).in_guise(guise)
        });
        if is_in(&image.place(wait.address, symbols), "ld-linux") {
            wait.guise = Guise::Loader;
        }
        wait.with(Manner::BOUNDED, futex.is_timed)
    }
}

/// A wait that the program or its C++ library makes for itself.
fn raw(futex: Futex, callers: &Callers) -> Wait {
    // libstdc++'s words for "pending, with waiters", and for "not ready, with waiters".
    const GUARD: u32 = 0x1_0100;
    const FUTURE: u32 = 0x8000_0000;

    let any = |part: &str| callers.all.iter().any(|name| name.contains(part));
    let (kind, guise) = match futex.expected {
        _ if any("__cxa_guard_acquire") => (Kind::Once, Guise::Static),
        Some(GUARD) if !futex.is_private => (Kind::Once, Guise::Static),
        Some(FUTURE) if !futex.is_private => (Kind::Semaphore, Guise::Future),
        _ if any("St5latch") => (Kind::Semaphore, Guise::Latch),
        _ => (Kind::Semaphore, Guise::Futex),
    };
    Wait::on(kind, futex.address).in_guise(guise)
}

impl Callers {
    fn of(returns: &[Return], symbols: &mut Symbols) -> Self {
        let mut calls = Vec::new();
        for step in returns.iter().take(TELLING_FRAMES) {
            // What a signal handler has interrupted is another matter.
            let Return::To(place) = step else { break };
            let call = Place {
                address: place.address - 1,
                ..place.clone()
            };
            let name = symbols.symbol(&call).unwrap_or_default().to_owned();
            calls.push((Maker::of(&call, &name), name));
        }
        let maker = match calls.first() {
            // The second is part of the mangled name of the scheduler's own `syscall`.
            Some((maker, name)) if name != "syscall" && !name.contains("7explore6system") => *maker,
            _ => Maker::Program,
        };
        let inner = calls.iter().take_while(|(it, _)| *it != Maker::Program);
        Self {
            maker,
            inner: inner.map(|(_, name)| name.clone()).collect(),
            all: calls.into_iter().map(|(_, name)| name).collect(),
        }
    }

    fn are_in(&self, part: &str) -> bool {
        self.inner.iter().any(|name| name.contains(part))
    }
}

impl Maker {
    fn of(call: &Place, symbol: &str) -> Self {
        /// How glibc's functions start, for a program that has it linked in.
        const GLIBC: [&str; 6] = [
            "futex_abs",
            "futex_lock_pi",
            "lll_",
            "new_sem_",
            "pthread_",
            "do_futex_wait",
        ];
        let symbol = symbol.trim_start_matches('_');
        if is_in(call, "libheddle") {
            Self::Heddle
        } else if is_in(call, "libc.so")
            || is_in(call, "ld-linux")
            || GLIBC.iter().any(|start| symbol.starts_with(start))
        {
            Self::Glibc
        } else {
            Self::Program
        }
    }
}

fn is_in(place: &Place, module: &str) -> bool {
    (place.module.as_ref()).is_some_and(|path| file_name(path).starts_with(module))
}
