//! The kinds of wait, which the waiting policy learns about one by one. The models have a
//! policy of their own, and share only this.

/// What a thread is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Awaited {
    /// A lock to come free. Polling disturbs its holder, so the poller backs off.
    Lock,
    /// The same for a rwlock. Its readers do not exclude each other, and so keep taking the cache
    /// line from each other unless one stays away for longer.
    RwLock,
    /// A gap between readers, for a writer that has been woken and has lost.
    Gap,
    Signal,
    Token,
    Arrivals,
}

impl Awaited {
    /// Whether another thread brings it, rather than letting go of a lock.
    pub fn is_event(self) -> bool {
        matches!(self, Self::Signal | Self::Token | Self::Arrivals)
    }
}
