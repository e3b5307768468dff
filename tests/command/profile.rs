//! `heddle profile` finds a planted bottleneck, and shows it in every form.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use nix::unistd::geteuid;
use serde_json::{Value, json};

use crate::fixture::{Finish, Sandbox, compile, needs_program, subject};

/// As in `bottleneck.c`.
const ROUNDS: u64 = 5;
const HOLD_NS: u64 = 10_000_000;
const TELLER: &str = "</script><i>&\x1b";

fn bottleneck() -> PathBuf {
    compile("bottleneck.c", &[])
}

fn line_with(comment: &str) -> usize {
    let source = fs::read_to_string(subject("bottleneck.c")).unwrap();
    source
        .lines()
        .position(|line| line.contains(comment))
        .unwrap()
        + 1
}

pub fn profile(sandbox: &Sandbox, options: &[&str]) -> Command {
    let mut command = sandbox.heddle(&["profile", "--format=json", "--output=report"]);
    command.args(options);
    command
}

pub fn read_json(sandbox: &Sandbox, name: &str) -> Value {
    serde_json::from_slice(&fs::read(sandbox.path(name)).unwrap()).unwrap()
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

fn named<'a>(list: &'a Value, name: &str) -> Vec<&'a Value> {
    let items = list.as_array().unwrap().iter();
    items.filter(|item| item["name"] == name).collect()
}

#[test]
fn the_bottleneck_ranks_first() {
    let sandbox = Sandbox::new();
    assert_eq!(profile(&sandbox, &[]).arg(bottleneck()).succeeds(), "done");
    let report = read_json(&sandbox, "report");
    assert_eq!(report["version"], 1);

    let ledger = &report["locks"][0];
    assert_eq!(ledger["name"], "ledger", "{report:#}");
    assert_eq!(ledger["acquisitions"], 2 * ROUNDS);
    assert_eq!(ledger["contended"], ROUNDS);
    let at_least = ROUNDS * HOLD_NS * 99 / 100;
    for total in ["waited_ns", "held_ns"] {
        let plausible = at_least..number(&report["elapsed_ns"]);
        assert!(plausible.contains(&number(&ledger[total])), "{ledger:#}");
    }
    let (waited, longest) = (
        number(&ledger["waited_ns"]),
        number(&ledger["longest_wait_ns"]),
    );
    assert!((waited / ROUNDS..waited).contains(&longest), "{ledger:#}");
    assert_eq!(
        ledger["waiters"][0]["frames"][0]["line"],
        line_with("waits here")
    );
    assert_eq!(
        ledger["holders"][0]["frames"][0]["line"],
        line_with("holds here")
    );

    assert_eq!(report["locks"][1]["name"], "catalogue");
    assert_eq!(report["locks"][1]["waiters"][0]["read"], true);
    let counter = named(&report["locks"], "counter")[0];
    assert_eq!(
        [&counter["acquisitions"], &counter["contended"]],
        [10_000, 0]
    );
    assert_eq!(report["waits"][0]["name"], "closing");
    assert!(number(&report["waits"][0]["waited_ns"]) > waited);
}

#[test]
fn text_goes_to_standard_error_with_source_lines() {
    let outcome = Sandbox::new()
        .heddle(&["profile", "--top=2"])
        .arg(bottleneck())
        .arg("3")
        .outcome();
    assert_eq!(
        (outcome.code(), &*outcome.stdout),
        (Some(3), "done\n"),
        "{outcome}"
    );
    let mut rest = &*outcome.stderr;
    for expected in [
        "exited with status 3",
        "50.0%",
        "mutex `ledger`",
        "rwlock `catalogue`",
        "more, which --top shows",
        &format!("bottleneck.c:{} in teller", line_with("waits here")),
        "pthread_mutex_lock(&ledger); /* holds here */",
        "condition `closing`",
    ] {
        rest = rest
            .split_once(expected)
            .unwrap_or_else(|| panic!("no {expected} in {outcome}"))
            .1;
    }
    assert!(!outcome.stderr.contains('\x1b'), "{outcome}");
}

#[test]
fn the_report_survives_ctrl_c_and_sigkill() {
    for (ending, signal) in [("interrupt", libc::SIGINT), ("kill", libc::SIGKILL)] {
        let sandbox = Sandbox::new();
        profile(&sandbox, &[])
            .arg(bottleneck())
            .arg(ending)
            .fails(128 + signal, "");
        let report = read_json(&sandbox, "report");
        assert_eq!(report["ending"], json!({"signal": signal}));
        assert_eq!(report["locks"][0]["name"], "ledger");
        // This wait never finished.
        assert_eq!(report["waits"][0]["name"], "closing");
    }
}

#[test]
fn each_child_has_its_own_rows() {
    let sandbox = Sandbox::new();
    profile(&sandbox, &["sh", "-c", r#""$0" & "$0"; wait"#])
        .arg(bottleneck())
        .succeeds();
    let report = read_json(&sandbox, "report");
    let ledgers = named(&report["locks"], "ledger");
    assert_eq!(ledgers.len(), 2);
    assert_ne!(ledgers[0]["process"]["pid"], ledgers[1]["process"]["pid"]);
}

#[test]
fn a_bypass_is_an_error() {
    let outcome = Sandbox::new()
        .heddle(&["profile", "env", "-i"])
        .arg(bottleneck())
        .outcome();
    assert_eq!(outcome.code(), Some(125), "{outcome}");
    assert!(outcome.stderr.contains("bypassed the library"), "{outcome}");
    assert!(!outcome.stderr.contains("no thread waited"), "{outcome}");
}

#[test]
fn a_long_ranking_keeps_its_top_and_counts_the_rest() {
    let sandbox = Sandbox::new();
    profile(&sandbox, &[])
        .arg(compile("many_locks.c", &[]))
        .succeeds();
    let report = read_json(&sandbox, "report");
    assert_eq!(report["locks"][0]["name"], "locks[1499]");
    assert_eq!(report["locks"].as_array().unwrap().len(), 1000);
    assert_eq!(report["omitted"]["entries"], 500);
}

#[test]
fn a_bad_path_is_refused_before_the_run() {
    let sandbox = Sandbox::new();
    for option in ["--html", "--trace"] {
        let mut command = profile(&sandbox, &[option, "absent/file"]);
        command
            .arg(bottleneck())
            .fails(125, r#"cannot write "absent/file""#);
    }
}

#[test]
fn one_failed_output_does_not_cost_the_others() {
    let sandbox = Sandbox::new();
    profile(&sandbox, &["--html=/dev/full", "--trace=trace", "true"]).fails(125, "/dev/full");
    assert_eq!(read_json(&sandbox, "report")["locks"], json!([]));
    assert_eq!(read_json(&sandbox, "trace")["traceEvents"], json!([]));
}

#[test]
fn the_trace_joins_each_wait_to_its_holder() {
    let sandbox = Sandbox::new();
    profile(&sandbox, &["--trace=trace"])
        .arg(bottleneck())
        .succeeds();
    let events = &read_json(&sandbox, "trace")["traceEvents"];
    let waits = named(events, "wait for mutex `ledger`");
    assert_eq!(waits.len() as u64, ROUNDS);
    for wait in waits {
        let on_waiter = |name| {
            named(events, name)
                .into_iter()
                .find(|event| event["tid"] == wait["tid"])
        };
        assert!(
            wait["dur"].as_f64().unwrap() * 1e3 > 0.99 * HOLD_NS as f64,
            "{wait}"
        );
        assert_eq!(on_waiter("thread_name").unwrap()["args"]["name"], TELLER);
        let head = on_waiter("hold").unwrap();
        let is_tail = |event: &&Value| event["id"] == head["id"] && event["ph"] == "s";
        let tail = named(events, "hold").into_iter().find(is_tail).unwrap();
        assert_eq!(tail["tid"], wait["pid"], "the main thread holds the ledger");
    }
}

#[test]
fn the_page_shows_names_as_text() {
    let sandbox = Sandbox::new();
    let program = sandbox.copy("<!--<script>", bottleneck());
    profile(&sandbox, &["--html=page.html"])
        .arg(program)
        .succeeds();
    let page = fs::read_to_string(sandbox.path("page.html")).unwrap();
    for forbidden in ["<i>", "<!--", "src=", "href="] {
        assert!(!page.contains(forbidden), "the page holds {forbidden}");
    }
    if !needs_program("chromium", "chromium") {
        return;
    }
    let outcome = sandbox
        .command("chromium")
        .env("HOME", &sandbox.root)
        .args([
            "--headless",
            "--disable-gpu",
            "--no-first-run",
            "--disable-sync",
        ])
        .args([
            "--disable-background-networking",
            "--disable-component-update",
        ])
        .args(geteuid().is_root().then_some("--no-sandbox"))
        .args(["--user-data-dir=browser", "--dump-dom", "page.html"])
        .outcome();
    let (shown, _) = outcome
        .stdout
        .split_once("<script")
        .unwrap_or_else(|| panic!("{outcome}"));
    for expected in [
        "mutex `ledger`",
        "50.0%",
        "&lt;!--&lt;script&gt;",
        "&lt;/script&gt;&lt;i&gt;&amp;",
    ] {
        assert!(shown.contains(expected), "no {expected} in {shown}");
    }
}
