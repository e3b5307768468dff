//! How `heddle profile` adds up locks that are alike, and what it says of a stripped program.

use crate::fixture::{Finish, Sandbox, compile};
use crate::profile::{profile, read_json};

#[test]
fn stripes_share_a_row_and_other_locks_do_not() {
    for flags in [&["-O0"][..], &["-O0", "-s"]] {
        let sandbox = Sandbox::new();
        (profile(&sandbox, &[]).arg(compile("stripes.c", flags))).succeeds();
        let report = read_json(&sandbox, "report");
        assert_eq!(report["locks"].as_array().unwrap().len(), 34);
        let families = report["lock_families"].as_array().unwrap().iter();
        let figures = families.map(|it| ["count", "acquisitions"].map(|field| it[field].as_u64()));
        let mut figures = Vec::from_iter(figures.map(|it| it.map(Option::unwrap)));
        figures.sort();
        assert_eq!(figures, [[1, 1600], [1, 1601], [16, 1600], [16, 1616]]);
    }
}

#[test]
fn the_text_has_the_families_and_a_stripped_program_gets_one_hint() {
    for (flags, hints) in [(&["-O0"][..], 0), (&["-O0", "-s"], 1)] {
        let sandbox = Sandbox::new();
        (sandbox
            .heddle(&["profile", "--output=report"])
            .arg(compile("stripes.c", flags)))
        .succeeds();
        let text = std::fs::read_to_string(sandbox.path("report")).unwrap();
        assert_eq!(text.matches("and 15 like it").count(), 2, "{text}");
        assert_eq!(
            text.matches("stripes has no debug symbols").count(),
            hints,
            "{text}"
        );
    }
}
