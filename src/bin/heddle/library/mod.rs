//! The two builds of the library that this command carries, and where to find each as a file.

mod build;
mod cache;
mod locate;
mod preload;
mod stand_in;

pub use self::build::{Build, LEAN, LINK_NAME, OBSERVING, SONAME};
pub use self::locate::{FOLDERS, locate};
pub use self::preload::preload_list;
pub use self::stand_in::stand_in;
