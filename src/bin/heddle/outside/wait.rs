//! What a sleeping thread waits for.

use serde::Serialize;

use crate::recording::{Kind, Manner};
use crate::symbols::Object;

#[derive(Clone, Copy)]
pub struct Wait {
    /// Where the object starts.
    pub address: u64,
    pub manner: Manner,
    pub guise: Guise,
    /// The thread that holds it or is being joined, by the id that the process knows.
    pub owner: Option<u32>,
    pub arrivals: Option<Arrivals>,
}

/// What something is that behaves like a POSIX object of its [`Kind`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Guise {
    Posix,
    /// A rwlock that does not show whether the thread wants to read or to write.
    Sideless,

    // These are mutexes.
    Loader,
    /// The lock of a `FILE`, with its descriptor.
    Stream(i32),
    /// Any other lock of the C library, or of heddle.
    Internal,

    /// The guard of a function-local static, which is a once.
    Static,

    // These are semaphores: any thread may end the wait, and so may a signal handler.
    Future,
    Latch,
    Futex,
}

impl Guise {
    /// Renames `object`, which has been taken for a POSIX one.
    pub fn dress(self, object: Object) -> Object {
        let Object { kind, name, .. } = object;
        let (kind, name) = match self {
            Self::Posix | Self::Sideless => (kind, name),
            Self::Loader => (Object::LOADER, name),
            Self::Stream(descriptor) => ("stdio lock", Some(stream_name(descriptor))),
            Self::Internal => ("internal lock", name),
            Self::Static => {
                let variable = name.map(|it| it.replace("guard variable for ", ""));
                ("static variable", variable)
            }
            Self::Future => ("future", name),
            Self::Latch => ("latch", name),
            Self::Futex => ("futex", name),
        };
        Object {
            kind,
            name,
            address: object.address,
        }
    }
}

fn stream_name(descriptor: i32) -> String {
    match descriptor {
        libc::STDIN_FILENO => "stdin".to_owned(),
        libc::STDOUT_FILENO => "stdout".to_owned(),
        libc::STDERR_FILENO => "stderr".to_owned(),
        ..0 => "stream in memory".to_owned(),
        _ => format!("descriptor {descriptor}"),
    }
}

#[derive(Clone, Copy, Serialize)]
pub struct Arrivals {
    pub arrived: u32,
    pub expected: u32,
}

impl Wait {
    pub fn on(kind: Kind, address: u64) -> Self {
        Self {
            address,
            manner: Manner::of(kind),
            guise: Guise::Posix,
            owner: None,
            arrivals: None,
        }
    }

    pub fn in_guise(self, guise: Guise) -> Self {
        Self { guise, ..self }
    }

    /// An `id` of zero means nobody.
    pub fn owned_by(self, id: u32) -> Self {
        let owner = Some(id).filter(|&id| id != 0);
        Self { owner, ..self }
    }

    pub fn with(self, flag: u32, on: bool) -> Self {
        let manner = self.manner.with(flag, on);
        Self { manner, ..self }
    }

    /// A barrier that has had `arrivals` in all its rounds of `expected`.
    pub fn at_barrier(address: u64, arrivals: u64, expected: u32) -> Self {
        let arrived = arrivals.checked_rem(expected.into());
        Self {
            arrivals: arrived.map(|it| Arrivals {
                arrived: it as u32,
                expected,
            }),
            ..Self::on(Kind::Barrier, address)
        }
    }
}
