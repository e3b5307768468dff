//! The suppression file.

use std::io::Write;

use tempfile::NamedTempFile;

use crate::fixture::{LIMIT, Report, heddle, marked, source, subject};
use crate::support;

fn file(contents: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(contents).unwrap();
    file
}

fn check(rules: impl AsRef<[u8]>, program: &[&str]) -> Report {
    let file = file(rules.as_ref());
    let arguments = ["check", "--suppressions", file.path().to_str().unwrap()];
    Report::of(&arguments, |it| it.args(program))
}

fn hides_inversion(rules: impl AsRef<[u8]>) -> bool {
    let report = check(
        rules,
        &[subject("orders.c").to_str().unwrap(), "both_orders"],
    );
    let hidden = report.kinds().is_empty();
    assert_eq!(report.outcome.success(), hidden, "{report}");
    assert_eq!(report.json["suppressed"], u32::from(hidden), "{report}");
    hidden
}

#[test]
fn a_rule_matches_a_lock_function_file_line_or_module() {
    let line = *marked(&source("orders.c"), "@both_orders").first().unwrap();
    let place = format!("inversion:subjects/orders.c:{line}");
    for rule in [
        "inversion:second",
        "inversion:back*",
        "*:orders.c",
        &place,
        "inversion:orders",
        "*:*",
    ] {
        assert!(hides_inversion(rule), "{rule}");
    }
    for rule in [
        "inversion:sec",
        "inversion:third",
        "deadlock:*",
        "misuse:*",
        "*:orders.c:1",
        "# *:*",
    ] {
        assert!(!hides_inversion(rule), "{rule}");
    }
}

#[test]
fn only_the_matching_finding_is_left_out() {
    let report = check(
        "misuse:rwlock",
        &[subject("misuses.c").to_str().unwrap(), "unlock_free"],
    );
    assert_eq!(Vec::from_iter(report.names()), ["mutex"], "{report}");
}

#[test]
fn a_bypass_can_be_allowed() {
    let report = check("bypass:true", &["env", "-u", "LD_PRELOAD", "true"]);
    assert!(report.outcome.success(), "{report}");
}

#[test]
fn the_file_may_come_from_any_editor() {
    let text = "\u{feff}version:1\r\n# known\r\n\r\n  Inversion : second\t# why\r\n";
    assert!(hides_inversion(text));
    assert!(hides_inversion(text.replace("\r\n", "\r")));
    assert!(hides_inversion(Vec::from_iter(
        text.encode_utf16().flat_map(u16::to_le_bytes)
    )));
    assert!(hides_inversion(b"# caf\xe9\ninversion:second"));
}

#[test]
fn a_bad_line_is_named_before_the_program_runs() {
    for (rules, complaint) in [
        (&b"\nrace:foo"[..], ":2: unknown kind \"race\""),
        (b"first", ":1: expected KIND:PATTERN"),
        (b"stall:", ":1: the pattern is missing"),
        (b"stall:caf\xe9", ":1: this line is not UTF-8"),
        (b"version:2", ":1: this heddle reads version 1"),
    ] {
        let file = file(rules);
        let mut command = heddle(&["check", "--suppressions"]);
        let outcome = support::run(command.arg(file.path()).args(["--", "echo", "ran"]), LIMIT);
        assert_eq!(
            (outcome.code(), &*outcome.stdout),
            (Some(125), ""),
            "{outcome}"
        );
        assert!(outcome.stderr.contains(complaint), "{outcome}");
    }
}
