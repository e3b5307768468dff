//! The columns, and the page.

use std::fs;

use super::plain;
use crate::fixture::{LIMIT, heddle, marked, source};
use crate::support;

#[test]
fn each_thread_has_a_column_and_each_step_its_source() {
    let mut command = heddle(&["explore", "--preemptions=1"]);
    let text = support::run(command.arg(plain("rare.c")).arg("deadlock"), LIMIT).stderr;
    let row = |words: &str| {
        text.lines()
            .find(|it| it.contains('│') && it.contains(words))
            .expect(&text)
    };
    let column = |line: &str, words: &str| line.split(words).next().unwrap().chars().count();
    for (thread, wait) in [
        ("thread 1", "waits for accounts[1]"),
        ("thread 2", "waits for accounts[0]"),
    ] {
        assert_eq!(
            column(row(wait), wait),
            column(row("│ main "), thread),
            "{text}"
        );
    }
    let line = marked(&source("rare.c"), "@deadlock").pop_last().unwrap();
    let preemption = row(">is preempted before it locks accounts[");
    assert!(preemption.contains(&format!("rare.c:{line}")), "{text}");
    assert!(
        preemption.contains("pthread_mutex_lock(&accounts[1 - "),
        "{text}"
    );
    // The finding calls the threads what the columns do.
    assert!(
        text.contains("thread 2 holds mutex `accounts[1]`"),
        "{text}"
    );
}

#[test]
fn only_the_run_that_is_reported_is_heard() {
    let mut command = heddle(&["explore", "--seed=1"]);
    let outcome = support::run(command.arg(plain("rare.c")).arg("check_then_act"), LIMIT);
    assert_eq!(outcome.stderr.matches("Assertion").count(), 1, "{outcome}");
}

#[test]
fn the_page_stands_alone_and_keeps_the_programs_text_as_text() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = heddle(&["explore", "--html"]);
    command
        .arg(file.path())
        .arg(plain("rare.c"))
        .args(["markup", "<img src=x>"]);
    let outcome = support::run(&mut command, LIMIT);
    let page = fs::read_to_string(file.path()).unwrap();
    assert!(
        page.contains("<div class=\"step fault\">exits with status 1</div>"),
        "{outcome}"
    );
    assert!(page.contains("&lt;img src=x&gt;"));
    assert!(page.contains("&lt;/td&gt;&lt;script&gt;"), "{page}");
    for markup in ["<script", "<img", "<link", "url("] {
        assert!(!page.contains(markup), "{markup}");
    }
}
