//! Shows a call in its source line, as a compiler does.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use anstyle::Style;

use super::style::{MARGIN, printable};
use crate::symbols::Frame;

const TAB: &str = "    ";

#[derive(Default)]
pub struct Sources(HashMap<String, Vec<String>>);

impl Sources {
    /// The frame's source line, if its file can still be read.
    pub fn line(&mut self, frame: &Frame) -> Option<&str> {
        let file = frame.file.as_ref()?;
        let lines = self.0.entry(file.clone()).or_insert_with(|| {
            let bytes = Path::new(file).is_file().then(|| fs::read(file).ok());
            let bytes = bytes.flatten().unwrap_or_default();
            let text = String::from_utf8_lossy(&bytes);
            text.lines().map(str::to_owned).collect()
        });
        Some(lines.get((frame.line? as usize).checked_sub(1)?)?)
    }

    /// The frame's place and, where there is source, its line with the statement underlined.
    /// `width` is that of the margin, which holds the line number.
    pub fn excerpt(&mut self, frame: &Frame, width: usize, style: Style) -> String {
        let function = frame.function.as_ref();
        let function = function.map_or(String::new(), |name| format!(" in {name}"));
        let place = printable(&(frame.location() + &function));
        let mut text = format!("{:width$}{MARGIN}-->{MARGIN:#} {place}\n", "");
        if let (Some(number), Some(line)) = (frame.line, self.line(frame)) {
            let line = printable(&line.trim_end().replace('\t', TAB));
            let code = line.trim_start();
            let indent = &line[..line.len() - code.len()];
            let statement = code.split("/*").next().unwrap_or(code);
            let statement = statement.split("//").next().unwrap_or(code).trim_end();
            let marks = "^".repeat(statement.chars().count().max(1));
            text += &format!("{MARGIN}{number:>width$} |{MARGIN:#} {line}\n");
            text += &format!("{MARGIN}{:width$} |{MARGIN:#} ", "");
            text += &format!("{indent}{style}{marks}{style:#}\n");
        }
        text
    }
}
