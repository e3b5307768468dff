"""Running the tests for aarch64 on another processor."""
