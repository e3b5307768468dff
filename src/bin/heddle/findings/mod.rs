//! Findings: what they hold, how they are worded, and which the user does not want to see.

mod finding;
mod narrator;
mod suppress;
pub mod text;

pub use self::finding::{Category, Finding, Fingerprint, Role, Step};
pub use self::narrator::Narrator;
pub use self::suppress::Suppressions;
