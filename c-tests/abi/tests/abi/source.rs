//! Picks names and signatures out of the library's source, also from inside its macros.

use std::collections::BTreeSet;
use std::env::consts::ARCH;
use std::fs;
use std::path::{Path, PathBuf};

/// A function's signature, with its types as they are written.
pub struct Function {
    pub name: String,
    pub parameters: Vec<String>,
    pub result: String,
    /// The function of which this is an older name.
    pub alias_of: Option<String>,
}

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The text of a file, or of all the files in a folder, without comment lines. Other processors'
/// folders are left out.
pub fn read(path: impl AsRef<Path>) -> String {
    let path = repository().join(path);
    if let Ok(entries) = fs::read_dir(&path) {
        if path.parent().is_some_and(|it| it.ends_with("arch")) && !path.ends_with(ARCH) {
            return String::new();
        }
        return entries.map(|entry| read(entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    let lines = text.split_inclusive('\n');
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect()
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_in_word(character))
        .filter(|word| !word.is_empty())
}

/// What follows each occurrence of `start` that is not the end of a longer word.
fn after<'a>(text: &'a str, start: &'a str) -> impl Iterator<Item = &'a str> {
    let found = text.match_indices(start).map(|(at, _)| at);
    found
        .filter(|&at| !text[..at].ends_with(is_in_word))
        .map(|at| &text[at + start.len()..])
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(
        text.find(|character| !is_in_word(character))
            .unwrap_or(text.len()),
    )
}

/// The body of the first use of a macro.
pub fn macro_body<'a>(text: &'a str, name: &str) -> &'a str {
    let (_, rest) = text.split_once(&format!("\n{name}! {{")).expect(name);
    rest.split_once('}').unwrap().0
}

/// The types and constants that `text` takes from the `libc` crate.
pub fn libc_names(text: &str) -> BTreeSet<&str> {
    let mut names = BTreeSet::new();
    for rest in after(text, "libc::") {
        match (rest.strip_prefix('{'), split_word(rest)) {
            (Some(list), _) => names.extend(words(list.split_once('}').unwrap().0)),
            (None, (name, rest)) if !name.is_empty() && !rest.starts_with('(') => {
                names.insert(name);
            }
            _ => {}
        }
    }
    // Macros put `libc::` before these.
    names.extend(words(text).filter(|word| word.starts_with("SYS_")));
    names.extend(words(macro_body(text, "codes")));
    names
}

/// The value of a constant, as it is written.
pub fn constant<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(&format!("const {name}:"))?;
    Some(rest.split_once(';')?.0.split_once("= ")?.1)
}

pub fn functions(text: &str) -> Vec<Function> {
    after(text, "fn ").filter_map(function).collect()
}

fn function(text: &str) -> Option<Function> {
    let (name, rest) = split_word(text);
    let (parameters, rest) = split_parameters(rest.strip_prefix('(')?)?;
    let rest = rest.split(['{', ';']).next()?.trim();
    let alias_of = rest.strip_prefix("= ").map(String::from);
    let result =
        rest.strip_prefix("-> ")
            .unwrap_or(if alias_of.is_some() { "c_int" } else { "()" });
    let types = parameters
        .iter()
        .filter_map(|parameter| parameter.split_once(": "));
    Some(Function {
        name: name.into(),
        parameters: types.map(|(_, written)| written.trim().into()).collect(),
        result: result.into(),
        alias_of,
    })
}

/// Splits a list at its commas, up to its closing parenthesis, and returns the rest too.
fn split_parameters(text: &str) -> Option<(Vec<&str>, &str)> {
    let (mut parameters, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in text.char_indices() {
        match character {
            ',' | ')' if depth == 0 => {
                parameters.push(&text[start..at]);
                start = at + 1;
                if character == ')' {
                    return Some((parameters, &text[start..]));
                }
            }
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
    }
    None
}
