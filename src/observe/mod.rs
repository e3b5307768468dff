//! The `observe` layer.
