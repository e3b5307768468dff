//! Shows on a terminal how many runs have passed.

use std::fmt::Write;

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use crate::report::StatusLine;

const TEMPLATE: &str = "heddle shake: {pos} of {len} runs passed [{bar:20}] {remaining}";

/// It is drawn only between runs, when the program cannot be writing, and erased when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(runs: u32) -> Self {
        // indicatif knows what is no terminal, or too dumb a one.
        let target = match ProgressDrawTarget::stderr() {
            target if target.is_hidden() => target,
            _ => ProgressDrawTarget::term_like(Box::new(StatusLine::new())),
        };
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let style = style.progress_chars("=> ").with_key("remaining", remaining);
        Self(ProgressBar::with_draw_target(Some(runs.into()), target).with_style(style))
    }

    pub fn show(&self, passed: u32) {
        self.0.update(|state| state.set_pos(passed.into()));
    }
}

fn remaining(state: &ProgressState, line: &mut dyn Write) {
    if state.pos() > 0 {
        let _ = write!(line, "{:#} left", HumanDuration(state.eta()));
    }
}
