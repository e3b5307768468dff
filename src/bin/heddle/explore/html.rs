//! The report as one self-contained page. It has no script, and all that comes from the program
//! passes through [`escaped`].

use std::io::{self, Write};

use super::outcome::{Conclusion, Outcome};
use super::story::{Story, Weight, thread_name};
use super::text;

pub fn write(outcome: &Outcome, command: &str, out: &mut dyn Write) -> io::Result<()> {
    let section = |title: &str, body: &str| match body.trim_end() {
        "" => String::new(),
        body => format!("<h2>{title}</h2>\n<pre>{}</pre>\n", escaped(body)),
    };
    let findings = anstream::adapter::strip_str(&text::findings(outcome)).to_string();
    let item = |note: &String| format!("<li>{}</li>", escaped(note));
    write!(
        out,
        include_str!("page/page.html"),
        style = concat!(
            include_str!("../report/page.css"),
            include_str!("page/page.css")
        ),
        command = escaped(command),
        result = if outcome.result == Conclusion::Passed {
            "passed"
        } else {
            "failed"
        },
        headline = escaped(&text::headline(outcome)),
        notes = String::from_iter(text::notes(outcome).iter().map(item)),
        schedule = String::from_iter(outcome.schedule.iter().map(table)),
        findings = section("Findings", &findings),
        output = section(
            "The program's last output",
            outcome.output.as_deref().unwrap_or_default()
        ),
    )
}

fn table(story: &Story) -> String {
    let mut rows = String::new();
    let columns = story.threads.len() + 2;
    for (step, remarks) in story.with_remarks() {
        for remark in remarks {
            rows += &format!(
                "<tr class=\"gap\"><td></td><td colspan=\"{columns}\">{remark}</td></tr>\n"
            );
        }
        let class = match step.weight {
            Weight::Ordinary => "step",
            Weight::Turn => "step turn",
            Weight::Fault => "step fault",
        };
        rows += &format!("<tr><td class=\"number\">{}</td>", step.number);
        for thread in &story.threads {
            rows += &match thread.number == step.thread {
                true => format!(
                    "<td class=\"lane\"><div class=\"{class}\">{}</div></td>",
                    escaped(&step.message)
                ),
                false => "<td class=\"lane\"></td>".to_owned(),
            };
        }
        let site = step
            .site
            .as_ref()
            .map(ToString::to_string)
            .unwrap_or_default();
        rows += &format!(
            "<td class=\"place\" title=\"{}\">{}</td><td><code>{}</code></td></tr>\n",
            escaped(&site),
            escaped(&step.place()),
            escaped(step.source.as_deref().unwrap_or_default())
        );
    }
    let heading = |thread: &super::story::Thread| {
        let function = escaped(thread.function.as_deref().unwrap_or_default());
        format!(
            "<th class=\"lane\">{}<br><code>{function}</code></th>",
            thread_name(thread.number)
        )
    };
    format!(
        include_str!("page/schedule.html"),
        caption = story.caption(),
        threads = String::from_iter(story.threads.iter().map(heading)),
        rows = rows,
    )
}

fn escaped(text: &str) -> String {
    (text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;"))
    .replace('"', "&quot;")
}
