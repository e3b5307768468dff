//! `heddle.pc`.

use std::path::Path;

use anyhow::{Context, Result};

/// `-Wl` splits at a comma, a run path at a colon, and `$` starts a variable.
const UNQUOTABLE: [char; 3] = [',', ':', '$'];
const NEEDS_BACKSLASH: [char; 5] = [' ', '"', '\'', '#', '\\'];

pub fn file(prefix: &Path, libdir: &str) -> Result<String> {
    // The loader searches /usr by itself, but /usr/local only after `ldconfig`.
    let run_path = if prefix == Path::new("/usr") {
        ""
    } else {
        ",-rpath,${libdir}"
    };
    let prefix = quote(prefix).with_context(|| {
        format!(
            "cannot use the prefix {prefix:?}: link flags cannot hold a comma, a colon, \
             a dollar sign, a control character or a byte that is not UTF-8"
        )
    })?;
    Ok(format!(
        include_str!("heddle.pc.in"),
        prefix = prefix,
        libdir = libdir,
        run_path = run_path,
        description = env!("CARGO_PKG_DESCRIPTION"),
        version = env!("CARGO_PKG_VERSION"),
    ))
}

fn quote(path: &Path) -> Option<String> {
    let mut quoted = String::new();
    for character in path.to_str()?.chars() {
        if character.is_control() || UNQUOTABLE.contains(&character) {
            return None;
        }
        if NEEDS_BACKSLASH.contains(&character) {
            quoted.push('\\');
        }
        quoted.push(character);
    }
    Some(quoted)
}
