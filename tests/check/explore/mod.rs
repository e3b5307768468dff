//! `heddle explore`.

mod control;
mod replay;
mod reports;
mod search;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::fixture::{Report, build, source};

/// With `options`, or else with 200 runs from a fixed seed.
fn explore(program: &Path, scenario: &str, options: &[&str]) -> Report {
    let options = if options.is_empty() { RANDOM } else { options };
    Report::of(&[&["explore"], options].concat(), |it| {
        it.arg(program).arg(scenario)
    })
}

const RANDOM: &[&str] = &["--runs=200", "--seed=1"];

/// Unoptimised, so that each call keeps its line.
fn plain(name: &str) -> PathBuf {
    build(&source(name), &["-O0"])
}

fn instrumented(name: &str) -> PathBuf {
    build(&source(name), &["-O0", "-fsanitize=thread"])
}

impl Report {
    #[track_caller]
    fn assert_result(&self, result: &str, code: i32) {
        assert_eq!(self.json["result"], result, "{self}");
        assert_eq!(self.outcome.code(), Some(code), "{self}");
    }

    fn schedule(&self) -> &[Value] {
        let steps = self.json["schedule"]["steps"].as_array();
        steps.unwrap_or_else(|| panic!("no schedule: {self}"))
    }

    /// The schedule without its addresses, which a sandbox may insist on randomising.
    fn outline(&self) -> Vec<[&Value; 4]> {
        let steps = self.schedule().iter();
        Vec::from_iter(
            steps.map(|it| ["number", "thread", "action", "site"].map(|field| &it[field])),
        )
    }

    fn steps_that_are(&self, weight: &str) -> Vec<&Value> {
        Vec::from_iter(self.schedule().iter().filter(|it| it["weight"] == weight))
    }

    /// The lines of `source` at which the schedule shows the failure.
    fn failing_lines(&self, source: &Path) -> BTreeSet<u64> {
        let sites = self
            .steps_that_are("fault")
            .into_iter()
            .map(|it| &it["site"]);
        let sites = sites.filter(|site| site["file"].as_str().is_some_and(|it| source == it));
        sites.filter_map(|site| site["line"].as_u64()).collect()
    }
}
