//! Checks one run of a program, for `heddle check` and the commands that build on it.

mod bulletin;
mod checker;
mod hangs;
mod ledger;
mod mistakes;
mod verdict;

pub use self::bulletin::Bulletin;
pub use self::checker::Checker;
pub use self::hangs::Deadlocked;
pub use self::mistakes::mistakes_of;
pub use self::verdict::{JSON_VERSION, Verdict};
