//! Lays a story out for a terminal: a row for each step, and a column for each thread.

use anstyle::Style;

use super::story::{Step, Story, Weight, thread_name};
use crate::report::{ERROR, MARGIN, STRONG, WARNING, printable};

/// The columns share this much room, within the next two limits. A message that is longer than its
/// column runs on into the next, which is empty in its row.
const SHARED_WIDTH: usize = 66;
const WIDEST: usize = 22;
const NARROWEST: usize = 12;
const LONGEST_SOURCE: usize = 60;
/// A rule and a flag come before the text of a column.
const INSET: usize = 2;

struct Grid<'a> {
    story: &'a Story,
    /// Of the step numbers, of a column, and of the places.
    margin: usize,
    column: usize,
    place: usize,
    /// Where the source begins.
    source_start: usize,
    /// `NAME:`, if that file has every line. It is then named once, above them.
    file: String,
}

pub fn of(story: &Story) -> String {
    let grid = Grid::new(story);
    let mut text = format!(
        "{STRONG}{}:{STRONG:#}\n\n{}",
        story.caption(),
        grid.heading()
    );
    for (step, remarks) in story.with_remarks() {
        for remark in remarks {
            text += &format!("{:1$} {MARGIN}┊{MARGIN:#} ({remark})\n", "", grid.margin);
        }
        text += &grid.row(step);
    }
    text + "\n"
}

impl<'a> Grid<'a> {
    fn new(story: &'a Story) -> Self {
        let places = Vec::from_iter(
            story
                .steps
                .iter()
                .map(Step::place)
                .filter(|it| !it.is_empty()),
        );
        let file = places
            .first()
            .and_then(|it| Some(format!("{}:", it.rsplit_once(':')?.0)));
        let file = file.filter(|file| places.iter().all(|it| it.starts_with(file)));
        let file = file.unwrap_or_default();
        let mut grid = Self {
            story,
            margin: story.length.to_string().len() + 1,
            column: (SHARED_WIDTH / story.threads.len().max(1)).clamp(NARROWEST, WIDEST),
            place: places
                .iter()
                .map(|it| length(&it[file.len()..]))
                .max()
                .unwrap_or(0),
            source_start: 0,
            file,
        };
        let ends = story
            .steps
            .iter()
            .map(|it| grid.start_of(it) + INSET + length(&it.message));
        grid.source_start = ends.fold(story.threads.len() * grid.column, usize::max) + INSET;
        grid
    }

    fn start_of(&self, step: &Step) -> usize {
        let earlier = self
            .story
            .threads
            .iter()
            .filter(|it| it.number < step.thread);
        earlier.count() * self.column
    }

    /// The rules and the blanks from one position up to another.
    fn ruled(&self, from: usize, to: usize) -> String {
        let mark = |at: usize| match at.is_multiple_of(self.column)
            && at / self.column < self.story.threads.len()
        {
            true => format!("{MARGIN}│{MARGIN:#}"),
            false => " ".to_owned(),
        };
        (from..to).map(mark).collect()
    }

    /// `cells` are in order, each with its position and its length.
    fn line(&self, number: &str, cells: &[(usize, usize, String)], source: &str) -> String {
        let mut line = format!("{MARGIN}{number:>0$}{MARGIN:#} ", self.margin);
        let mut at = 0;
        for (start, length, text) in cells {
            line += &format!("{}{text} ", self.ruled(at, *start));
            at = start + length + 1;
        }
        format!("{line}{}{source}", self.ruled(at, self.source_start))
            .trim_end()
            .to_owned()
            + "\n"
    }

    fn heading(&self) -> String {
        let line = |names: Vec<String>, style: Style, source: &str| {
            let cell = |(index, name): (usize, &String)| {
                let name = clipped(name, self.column - INSET - 1);
                (
                    index * self.column + INSET,
                    length(&name),
                    format!("{style}{name}{style:#}"),
                )
            };
            self.line(
                "",
                &Vec::from_iter(names.iter().enumerate().map(cell)),
                source,
            )
        };
        let threads = &self.story.threads;
        let names = threads
            .iter()
            .map(|it| thread_name(it.number).replace(" thread", ""));
        let functions = threads
            .iter()
            .map(|it| it.function.clone().unwrap_or_default());
        let file = printable(self.file.trim_end_matches(':'));
        line(names.collect(), STRONG, "") + &line(functions.collect(), Style::new(), &file)
    }

    fn row(&self, step: &Step) -> String {
        let (style, flag) = match step.weight {
            Weight::Ordinary => (Style::new(), ' '),
            Weight::Turn => (WARNING, '>'),
            Weight::Fault => (ERROR, '!'),
        };
        let message = format!("{style}{flag}{}{style:#}", printable(&step.message));
        let place = printable(step.place().get(self.file.len()..).unwrap_or_default());
        let source = clipped(step.source.as_deref().unwrap_or_default(), LONGEST_SOURCE);
        self.line(
            &step.number.to_string(),
            &[(self.start_of(step) + 1, 1 + length(&step.message), message)],
            &format!("{place:0$}  {source}", self.place),
        )
    }
}

fn length(text: &str) -> usize {
    text.chars().count()
}

fn clipped(text: &str, most: usize) -> String {
    match length(text) > most {
        true => printable(text)
            .chars()
            .take(most - 1)
            .chain(['…'])
            .collect(),
        false => printable(text),
    }
}
