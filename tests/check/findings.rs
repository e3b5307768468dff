//! Each scenario of the subjects, and the findings that it must give: these and no others.

use crate::fixture::{Report, build, source, subject};

/// `scenario => [kinds] at mark`. The mark is the scenario's name unless it is given.
macro_rules! scenarios {
    ($module:ident, $file:literal, $flags:expr, {
        $($scenario:ident => [$($kind:literal),*] $(at $mark:ident)?,)*
    }) => {
        mod $module {
            $(#[test]
            fn $scenario() {
                let name = stringify!($scenario);
                let marks = [$(stringify!($mark),)? name];
                super::expect($file, &$flags, name, &[$($kind),*], marks[0]);
            })*
        }
    };
}

fn expect(file: &str, flags: &[&str], scenario: &str, kinds: &[&str], mark: &str) {
    let source = source(file);
    let report = Report::check(&build(&source, flags), scenario);
    match kinds {
        [] => report.assert_clean(),
        _ => report.assert_found(kinds, &source, mark),
    }
}

scenarios!(deadlocks, "deadlocks.c", [], {
    two_mutexes => ["deadlock"],
    beside_a_busy_thread => ["deadlock"],
    mutex_rwlock_and_join => ["deadlock"],
    relock => ["deadlock"],
    upgrade => ["deadlock"],
    refused_relock => ["deadlock"],
    spin_relock => ["deadlock"],
    once_within_once => ["deadlock"],
    reader_behind_writer => ["deadlock"],
    retaking_after_a_signal => ["deadlock"],
    c11 => ["deadlock"],
    two_processes => ["deadlock"],
    in_an_orphan => ["deadlock"],
    after_a_raw_fork => ["deadlock"],
});

scenarios!(stalls, "stalls.c", [], {
    lost_signal => ["stall"],
    short_of_a_thread => ["stall"],
    one_token_short => ["stall"],
    locked_at_fork => ["stall"],
    after_a_thread_vanishes => ["stall"],
    idle_pool_and_read => [],
    idle_pool_and_timeout => [],
    thread_never_seen => [],
    posted_by_a_handler => [],
    wait_left_by_longjmp => [],
    posted_by_another_process => [],
    slow_holder => [],
    relock_with_a_limit => [],
});

scenarios!(bypassing, "bypassing.c", [], {
    stream_lock => ["deadlock"],
    loader_lock => ["deadlock"],
    raw_futex => ["stall"],
    own_pipe => ["stall"],
    philosophers => ["deadlock"],
    raw_futex_with_a_limit => [],
    raw_futex_and_a_handler => [],
    pipe_from_a_child => [],
    posted_by_a_third_thread => [],
    gate_for_a_handler => [],
    constructor_joins => ["deadlock"],
});

scenarios!(bypassing_cxx, "bypassing.cc", ["-std=c++20", "-O2", "-fno-optimize-sibling-calls"], {
    future => ["stall"],
    latch => ["stall"],
    local_static => ["deadlock"],
    slow_promise => [],
    bystander_of_a_static => [],
});

scenarios!(sharing, "sharing.c", [], {
    private_mutex => ["private-in-shared-memory"],
    in_a_segment => ["private-in-shared-memory"] at private_mutex,
    at_two_addresses => ["private-in-shared-memory"] at private_mutex,
    private_semaphore => ["private-in-shared-memory", "stall"],
    shared_mutex => [],
    one_each => [],
    no_longer_shared => [],
    unmapped_unseen => [],
    made_anew_by_the_child => [],
});

scenarios!(orders, "orders.c", [], {
    both_orders => ["inversion"],
    then_crash => ["inversion"] at both_orders,
    then_exit_at_once => ["inversion"] at both_orders,
    then_exec => ["inversion"] at both_orders,
    then_serve => ["inversion"] at both_orders,
    ring_of_three => ["inversion"] at nest,
    transfers => ["inversion"] at nest,
    two_separate_mistakes => ["inversion", "inversion"] at nest,
    under_a_read_lock => ["inversion"] at nest,
    guarded_only_once => ["inversion"] at nest,
    readers_and_writers => ["inversion"],
    readers_alone => [],
    try_and_timeout => [],
    common_outer_lock => [],
    reused_address => [],
    recursion => [],
    hand_over_hand => [],
});

scenarios!(misuses, "misuses.c", [], {
    unlock_free => ["unlock-not-held", "unlock-not-held"],
    unlock_refused => ["unlock-not-held"],
    handed_over => ["unlock-not-held"],
    destroy_held => ["destroy-in-use", "destroy-in-use"],
    destroy_awaited => ["destroy-in-use", "destroy-in-use", "destroy-in-use", "destroy-in-use"],
    wait_without_mutex => ["wait-without-mutex", "wait-without-mutex"],
    two_mutexes => ["wait-with-two-mutexes"],
    ended_holding => ["ended-holding"],
    cancelled_holding => ["cancelled-holding"],
    one_mutex_after_another => [],
    unlocked_by_a_destructor => [],
    robust_owner_ends => [],
    held_across_fork => [],
    held_at_exit => [],
    renamed_and_exit_at_once => [],
});

scenarios!(unoptimised_cxx, "wrappers.cc", ["-O0"], {
    both_orders => ["inversion"],
    scoped_lock => [],
    reused_address => [],
    once_that_throws => [],
});

scenarios!(optimised_cxx, "wrappers.cc", ["-O2", "-fno-optimize-sibling-calls"], {
    both_orders => ["inversion"],
});

scenarios!(places, "places.c", [], {
    coroutine => ["unlock-not-held"] at unusual_stack,
    false_unwind_tables => ["unlock-not-held"] at unusual_stack,
    smallest_stack => ["unlock-not-held"] at unusual_stack,
});

#[test]
fn a_plugin_is_not_mistaken_for_the_last_one_at_its_address() {
    let plugin = |flags: [&str; 2]| {
        let flags = [&flags[..], &["-shared", "-fPIC"]].concat();
        build(&source("plugin.c"), &flags)
    };
    let plugins = [
        plugin(["-DLOCK=early", "-DFRAME=4000"]),
        plugin(["-DLOCK=later", "-DFRAME=400"]),
    ];
    let list = std::env::join_paths(&plugins).expect("no colon in a path");
    let report = Report::of(&["check"], |it| {
        it.arg(subject("places.c"))
            .arg("plugins")
            .env("PLUGINS", list)
    });
    report.assert_found(&["unlock-not-held"; 2], &source("plugin.c"), "plugins");
    assert_eq!(Vec::from_iter(report.names()), ["early", "later"]);
    for (step, plugin) in report.steps().zip(&plugins) {
        assert_eq!(step["site"]["module"].as_str(), plugin.to_str());
        assert_eq!(step["stack"][1]["function"], "plugins");
    }
}

#[test]
fn past_a_limit_it_says_what_was_dropped_and_carries_on() {
    let report = Report::check(&subject("orders.c"), "too_many_orders");
    report.assert_found(&["inversion"], &source("orders.c"), "both_orders");
    let dropped = &report.list("dropped")[0];
    assert_eq!(dropped["what"], "lock orders");
    let [limit, count] = ["limit", "count"].map(|field| dropped[field].as_u64().unwrap());
    assert_eq!(limit + count, 140_000 + 2);

    let report = Report::check(&subject("orders.c"), "too_many_holds");
    report.assert_clean();
    assert_eq!(
        report.list("dropped")[0]["what"],
        "locks held by one thread"
    );
}

#[test]
fn threads_that_have_ended_make_room() {
    let report = Report::check(&subject("misuses.c"), "many_short_threads");
    report.assert_clean();
    assert!(report.list("dropped").is_empty(), "{report}");
    assert_eq!(report.json["threads"], 4201);
}

#[test]
fn a_name_that_is_not_mangled_is_left_alone() {
    for (flags, last) in [(&[][..], "x[0]"), (&["-g0"], "x")] {
        let report = Report::check(&build(&source("names.c"), flags), "short_names");
        assert_eq!(Vec::from_iter(report.names()), ["Sa", "a", "m", last]);
        assert!(
            report.steps().all(|it| it["site"]["function"] == "f"),
            "{report}"
        );
    }
}
