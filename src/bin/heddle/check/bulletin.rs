//! Where news of a run goes while the program is still running.

use std::io::Write;

use crate::report::Destination;

pub struct Bulletin<'a> {
    report: &'a mut Destination,
    is_text: bool,
}

impl<'a> Bulletin<'a> {
    pub fn new(report: &'a mut Destination, is_text: bool) -> Self {
        Self { report, is_text }
    }

    /// A text report begins with its news. JSON is written whole at the end, and has all of it.
    pub(super) fn post(&mut self, text: &str) {
        if self.is_text {
            // The report's last write fails too, if this does.
            let _ = self.report.text(text);
        } else {
            self.tell_user(text);
        }
    }

    /// For when the user is looking at a program that seems hung.
    pub(super) fn post_urgently(&mut self, text: &str) {
        self.post(text);
        if self.is_text {
            self.tell_user(text);
        }
    }

    fn tell_user(&self, text: &str) {
        if !self.report.is_standard_error() {
            let _ = anstream::stderr().write_all(text.as_bytes());
        }
    }
}
