//! Checks one run of a program, for `heddle check` and `heddle shake`.

mod checker;
mod verdict;

pub use self::checker::Checker;
pub use self::verdict::{JSON_VERSION, Verdict};
