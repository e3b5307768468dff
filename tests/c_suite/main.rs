//! Runs every program under c-tests as a test of its own. c-tests/README.md is the manual.

mod case;
mod directives;
mod self_test;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{PoisonError, RwLock};

use libtest_mimic::{Arguments, Trial};

use case::Case;

const FOLDERS: [&str; 5] = ["lectures", "posix", "cancel", "faults", "scale"];

/// Held for writing by a test that runs alone, and for reading by every other.
static MACHINE: RwLock<()> = RwLock::new(());

fn main() -> ExitCode {
    let root = support::repository("c-tests");
    let mut trials = self_test::trials();
    for source in FOLDERS.iter().flat_map(|name| programs(&root.join(name))) {
        let relative = source.strip_prefix(&root).expect("found under the root");
        let name = relative.with_extension("").display().to_string();
        trials.extend(trials_of(&name.replace('/', "::"), &source));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

/// The `.c` and `.cc` files under `path`, in order, except those named `*.part.c` or `*.part.cc`.
fn programs(path: &Path) -> Vec<PathBuf> {
    if let Ok(entries) = fs::read_dir(path) {
        let mut found: Vec<_> = entries
            .flat_map(|entry| programs(&entry.expect("c-tests can be listed").path()))
            .collect();
        found.sort();
        return found;
    }
    let is_source = path.extension().is_some_and(|e| e == "c" || e == "cc");
    let is_part = path.with_extension("").extension() == Some("part".as_ref());
    Vec::from_iter((is_source && !is_part).then(|| path.to_owned()))
}

/// For each variant of `source`, a trial in each mode and one on the observing build; or a failing
/// one if its directives are wrong.
fn trials_of(name: &str, source: &Path) -> Vec<Trial> {
    let text = fs::read_to_string(source).map_err(|error| error.to_string());
    let variants = match text.and_then(|text| directives::parse(&text)) {
        Ok(variants) => variants,
        Err(error) => return vec![Trial::test(name, || Err(error.into()))],
    };
    let mut trials = Vec::new();
    for directives in variants {
        let lean = directives.modes.iter().map(|&mode| (mode, false));
        for (mode, observed) in lean.chain([(directives.modes[0], true)]) {
            let how = if observed { "observed" } else { mode.name() };
            let parts = [Some(name), directives.variant.as_deref(), Some(how)];
            let name = Vec::from_iter(parts.into_iter().flatten()).join("::");
            let case = Case {
                source: source.to_owned(),
                directives: directives.clone(),
                mode,
                observed,
            };
            trials.push(Trial::ignorable_test(name, move || {
                take_turn(case.directives.alone, || case.run())
            }));
        }
    }
    trials
}

fn take_turn<T>(alone: bool, test: impl FnOnce() -> T) -> T {
    if alone {
        let _turn = MACHINE.write().unwrap_or_else(PoisonError::into_inner);
        test()
    } else {
        let _turn = MACHINE.read().unwrap_or_else(PoisonError::into_inner);
        test()
    }
}
