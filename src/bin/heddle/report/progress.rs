//! Shows on a terminal how many runs have passed.

use std::cell::Cell;
use std::fmt::Write;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use super::status_line::StatusLine;

const TEMPLATE: &str = "heddle {prefix}: {pos} of {len} runs passed [{bar:20}] {remaining}";
const PAUSE: Duration = Duration::from_millis(50);

/// It is drawn only between runs, when the program cannot be writing, and erased when dropped.
pub struct Progress {
    bar: ProgressBar,
    drawn: Cell<Option<Instant>>,
}

impl Progress {
    pub fn new(command: &'static str) -> Self {
        // indicatif knows what is no terminal, or too dumb a one.
        let target = match ProgressDrawTarget::stderr() {
            target if target.is_hidden() => target,
            _ => ProgressDrawTarget::term_like(Box::new(StatusLine::new())),
        };
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let style = style.progress_chars("=> ").with_key("remaining", remaining);
        let bar = ProgressBar::with_draw_target(None, target);
        Self {
            bar: bar.with_style(style).with_prefix(command),
            drawn: Cell::new(None),
        }
    }

    pub fn show(&self, passed: u32, total: u32) {
        self.drawn.set(Some(Instant::now()));
        self.bar.update(|state| {
            state.set_len(total.into());
            state.set_pos(passed.into());
        });
    }

    /// For runs that take less time than drawing does.
    pub fn show_now_and_then(&self, passed: u32, total: u32) {
        if self.drawn.get().is_none_or(|it| it.elapsed() > PAUSE) {
            self.show(passed, total);
        }
    }

    /// Shows `news` in place of the count.
    pub fn announce(&self, news: &'static str) {
        let style = ProgressStyle::with_template("heddle {prefix}: {msg}");
        self.bar.set_style(style.expect("the template is valid"));
        self.bar.set_message(news);
    }
}

fn remaining(state: &ProgressState, line: &mut dyn Write) {
    if state.pos() > 0 {
        let _ = write!(line, "{:#} left", HumanDuration(state.eta()));
    }
}
