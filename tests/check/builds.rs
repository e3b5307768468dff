//! The observing build takes the place of the lean one, however a program comes by that.

use std::path::{Path, PathBuf};

use crate::fixture::{FAILED, LIMIT, Report, source, subject, with_library};
use crate::support::{self, Build, Mode};

fn linked() -> PathBuf {
    let built = Build::new(source("orders.c"), Mode::Linked).compile();
    built.unwrap_or_else(|messages| panic!("{messages}"))
}

/// In `script`, `$0` is `program`.
#[track_caller]
fn assert_observed(script: &str, program: &Path) {
    let report = Report::of(&["check"], |it| {
        it.env("HEDDLE", env!("CARGO_BIN_EXE_heddle"));
        it.args(["sh", "-c", script]).arg(program)
    });
    report.assert_found(&["inversion"], &source("orders.c"), "both_orders");
    assert!(report.list("bypasses").is_empty(), "{report}");
}

#[test]
fn in_a_linked_program() {
    let report = Report::check(&linked(), "both_orders");
    report.assert_found(&["inversion"], &source("orders.c"), "both_orders");
}

#[test]
fn in_a_linked_child() {
    assert_observed(r#""$0" both_orders; true"#, &linked());
    assert_observed(
        r#"env LD_PRELOAD=libm.so.6:$LD_PRELOAD "$0" both_orders; true"#,
        &linked(),
    );
}

#[test]
fn in_a_child_that_heddle_run_starts() {
    assert_observed(r#""$HEDDLE" run "$0" both_orders"#, &subject("orders.c"));
}

#[test]
fn in_the_callers_preload_list() {
    let report = Report::of(&["check"], |it| {
        it.env("LD_PRELOAD", env!("LEAN_LIBRARY"));
        it.arg(subject("orders.c")).arg("both_orders")
    });
    report.assert_found(&["inversion"], &source("orders.c"), "both_orders");
}

/// A short child too, which no look at the running processes would catch.
#[test]
fn the_lean_build_put_in_front_is_a_bypass() {
    let report = Report::of(&["check"], |it| {
        it.args([
            "sh",
            "-c",
            r#"LD_PRELOAD=$1:$LD_PRELOAD "$0" both_orders; true"#,
        ]);
        it.arg(subject("orders.c")).arg(env!("LEAN_LIBRARY"))
    });
    assert_eq!(report.list("bypasses")[0]["name"], "orders", "{report}");
    assert_eq!(report.outcome.code(), Some(FAILED), "{report}");
}

#[test]
fn a_linked_program_that_loses_the_preload_is_a_bypass() {
    let report = Report::of(&["check"], |it| {
        it.args(["env", "-u", "LD_PRELOAD"]).arg(linked());
        it.arg("both_orders")
    });
    assert_eq!(report.list("bypasses")[0]["name"], "orders", "{report}");
    assert_eq!(report.outcome.code(), Some(FAILED), "{report}");
}

/// The loader preloads nothing into a setuid program, so this one is linked to the observing build.
#[test]
fn a_setuid_program_cannot_be_made_to_record() {
    const SKIPPED: i32 = 77;
    let library = support::observing_library();
    let build = Build::new("c-tests/faults/setuid_ignores_variables.c", Mode::Glibc)
        .flags(["-Wl,--no-as-needed", "-Xlinker", "-rpath", "-Xlinker"])
        .flags([library.parent().unwrap(), library]);
    let program = build.compile().unwrap_or_else(|error| panic!("{error}"));
    let folder = tempfile::tempdir().unwrap();
    let mut command = support::command_on(library, &program, Mode::Linked);
    command.envs([("VARIABLE", "HEDDLE_RECORD"), ("VALUE", "maybe")]);
    let outcome = support::run(command.current_dir(&folder), LIMIT);
    if outcome.code() == Some(SKIPPED) {
        return eprintln!("{}", outcome.stderr);
    }
    assert!(outcome.success(), "{outcome}");
}

/// The observing build has more exports than the lean one, and they must not come too soon.
#[test]
fn beside_a_resolver_that_makes_system_calls() {
    Report::check(&with_library("sound.c", "resolver.c"), "alone").assert_clean();
}
