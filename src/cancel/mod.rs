//! The `cancel` layer.
