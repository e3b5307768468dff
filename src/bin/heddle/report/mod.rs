//! What the text and JSON reports of every subcommand share: their stream, colours and excerpts.

mod destination;
mod excerpt;
mod output;
mod place;
mod progress;
mod spared;
mod status_line;
mod style;

pub use self::destination::{Destination, say};
pub use self::excerpt::Sources;
pub use self::output::Output;
pub use self::progress::Progress;
pub use self::spared::Spared;
pub use self::style::*;
