//! A profile: how it is gathered from recordings, and its three renderings.

mod collect;
mod families;
pub mod html;
mod model;
pub mod text;
pub mod trace;

pub use self::collect::Collector;
pub use self::model::Profile;
