//! What both of heddle's rwlocks need to know about a caller and a lock.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Reader,
    Writer,
}

/// glibc's only kind that really prefers writers.
pub const PREFER_WRITER_NONRECURSIVE: u32 = 2;
