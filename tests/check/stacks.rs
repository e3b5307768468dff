//! Stacks are complete, however the program was compiled.

use std::env::consts::ARCH;

use crate::fixture::{Report, build, source};

/// The functions on the stack of each step, for each way to compile.
fn assert_stacks(scenario: &str, expected: &[&[&str]]) {
    let mut ways: Vec<&[&str]> = vec![&["-O0"], &["-O2"], &["-O2", "-fomit-frame-pointer"]];
    if ARCH == "aarch64" {
        ways.push(&["-mbranch-protection=standard"]);
        ways.push(&["-mbranch-protection=pac-ret+b-key"]);
    }
    for flags in ways {
        let report = Report::check(&build(&source("frames.c"), flags), scenario);
        assert_eq!(report.steps().count(), expected.len(), "{report}");
        for (step, expected) in report.steps().zip(expected) {
            let frames = step["stack"].as_array().expect("a step has a stack").iter();
            let functions = frames.map(|frame| frame["function"].as_str().unwrap_or_default());
            let functions = Vec::from_iter(functions.take(expected.len()));
            assert_eq!(functions, *expected, "{flags:?}: {report}");
        }
    }
}

#[test]
fn through_frames_of_every_shape() {
    let through = |way| ["small", "large", "variable", way, "two_ways", "main"];
    assert_stacks("two_ways", &[&through("left"), &through("right")]);
}

#[test]
fn up_to_the_start_of_a_signal_handler() {
    let in_handler = ["small", "handler", "<signal handler called>"];
    assert_stacks("in_handler", &[&["small", "in_handler"], &in_handler]);
}
