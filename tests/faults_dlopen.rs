//! A program on plain glibc loads the library, or a plug-in that is linked to it, at run time.
//!
//! The checks are in `c-tests/faults/host.part.c` and `plugin.part.c`.

mod support;

use std::time::Duration;

use support::{Build, Mode};

const LIMIT: Duration = Duration::from_secs(30);

fn load(what: &str, plugin_flags: &[&str]) {
    let compile = |build: Build| build.compile().unwrap_or_else(|error| panic!("{error}"));
    let host = compile(Build::new("c-tests/faults/host.part.c", Mode::Glibc));
    let plugin = Build::new("c-tests/faults/plugin.part.c", Mode::Linked);
    let plugin = compile(plugin.shared().flags(plugin_flags));

    let mut command = support::command(&host, Mode::Glibc);
    let outcome = support::run(command.arg(what).env("TEST_PLUGIN", plugin), LIMIT);
    assert!(outcome.success(), "{outcome}");
}

#[test]
fn library_serves_threads_that_were_already_running() {
    load("library", &[]);
}

/// With glibc first on its link line, the plug-in asks for today's versions of glibc's functions.
/// Otherwise the loader would give it the oldest.
#[test]
fn plugin_works_on_the_hosts_glibc() {
    load("plugin", &["-Wl,--no-as-needed", "-lc"]);
}

#[test]
fn plugin_with_deep_binding_works_on_heddle() {
    load("deep_plugin", &[]);
}
