//! Manual pages, made from the definition of the command line.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

/// A closing section: a heading, and terms with their meanings.
pub type Appendix = (&'static str, &'static [(&'static str, &'static str)]);

/// Returns each page's file name and text: `heddle.1`, and one for each subcommand.
pub fn pages(command_line: Command, appendices: &[Appendix]) -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut heddle = command_line
        .disable_help_subcommand(true)
        .after_long_help(None);
    heddle.build();

    let (name, mut overview) = page(&heddle)?;
    overview.write_all(typeset(appendices).to_roff().as_bytes())?;
    let subcommands = heddle.get_subcommands().map(page);
    subcommands.chain([Ok((name, overview))]).collect()
}

fn page(command: &Command) -> io::Result<(String, Vec<u8>)> {
    let page = Man::new(command.clone())
        .source(concat!("heddle ", env!("CARGO_PKG_VERSION")))
        // An empty date would be left out, and the fields after it would shift.
        .date("\"\"");
    let mut text = Vec::new();
    page.render(&mut text)?;
    Ok((page.get_filename(), text))
}

fn typeset(appendices: &[Appendix]) -> Roff {
    let mut roff = Roff::new();
    for &(title, terms) in appendices {
        roff.control("SH", [title.to_uppercase().as_str()]);
        for &(term, meaning) in terms {
            roff.control("TP", [])
                .text([bold(term)])
                .text([roman(meaning)]);
        }
    }
    roff
}
