//! Manual pages, made from the definition of the command line.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use crate::cli::{APPENDICES, Cli};

/// Returns each page's file name and text: `heddle.1`, and one for each subcommand.
pub fn pages() -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut heddle = Cli::command()
        .disable_help_subcommand(true)
        .after_long_help(None);
    heddle.build();

    let (name, mut overview) = page(&heddle)?;
    overview.write_all(appendices().to_roff().as_bytes())?;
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

fn appendices() -> Roff {
    let mut roff = Roff::new();
    for (title, terms) in APPENDICES {
        roff.control("SH", [title.to_uppercase().as_str()]);
        for &(term, meaning) in terms {
            roff.control("TP", [])
                .text([bold(term)])
                .text([roman(meaning)]);
        }
    }
    roff
}
