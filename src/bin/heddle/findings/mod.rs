//! Findings: what they hold, how they are worded, and which the user does not want to see.

mod account;
mod finding;
mod narrator;
mod suppress;
pub mod text;

pub use self::account::{Account, Deed, Entry, Group, Hold};
pub use self::finding::{Category, Finding, Fingerprint, Role, Step, ThreadName};
pub use self::narrator::{Narrator, Witness};
pub use self::suppress::Suppressions;
