"""Fetches, builds, runs and judges the public thread test suites."""
