//! Figures as they are printed.

use crate::sample::Measure;

/// Three significant digits, or two below 1.
fn digits(value: f64) -> String {
    let decimals = match value.abs() {
        99.95.. => 0,
        9.995.. => 1,
        _ => 2,
    };
    format!("{value:.decimals$}")
}

pub fn time(nanoseconds: f64) -> String {
    let (scale, unit) = match nanoseconds.abs() {
        999.5e6.. => (1e9, "s"),
        999.5e3.. => (1e6, "ms"),
        999.5.. => (1e3, "µs"),
        _ => (1.0, "ns"),
    };
    format!("{} {unit}", digits(nanoseconds / scale))
}

pub fn amount(measure: Measure, value: f64) -> String {
    match measure {
        Measure::Time | Measure::Cpu | Measure::WorstWait => time(value),
        Measure::Resident => format!("{:.0} KiB", value / 1024.0),
        Measure::Tls => format!("{value:.0} B"),
    }
}

pub fn difference(measure: Measure, value: f64) -> String {
    let sign = if value < 0.0 { '−' } else { '+' };
    format!("{sign}{}", amount(measure, value.abs()))
}

pub fn ratio(value: f64) -> String {
    digits(value) + "×"
}
