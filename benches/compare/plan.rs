//! Turns the filters into what will be measured, and finds what that needs.

use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use wildmatch::WildMatch;

use crate::catalogue::{Program, Suite, WORKLOADS, Workload};
use crate::condition::Condition;
use crate::micro;
use crate::options::Options;
use crate::peers::{Implementation, Peer, parse_library};

/// A workload in a condition.
pub struct Case {
    pub workload: &'static Workload,
    pub condition: Condition,
    /// Indices into `Plan::peers`.
    pub peers: Vec<usize>,
}

pub struct Plan {
    pub peers: Vec<Peer>,
    pub cases: Vec<Case>,
    /// What was asked for but cannot be measured here, and why.
    pub left_out: Vec<String>,
}

pub fn make(options: &Options, folder: &Path) -> Result<Plan> {
    let mut left_out = Vec::new();
    let mut cases = Vec::new();
    for workload in choose_workloads(options)? {
        let conditions = choose_conditions(options, workload);
        if let Program::Application(application) = workload.program
            && !conditions.is_empty()
            && let Some(package) = application.missing_package()
        {
            left_out.push(format!("{} (install {package})", workload.name));
            continue;
        }
        cases.extend(conditions.into_iter().map(|condition| Case {
            workload,
            condition,
            peers: Vec::new(),
        }));
    }
    if !options.libraries.is_empty() {
        let before = cases.len();
        cases.retain(|case| case.condition.subcommand().is_none());
        if cases.len() < before {
            left_out.push("check and profile (the command has its own library)".to_owned());
        }
    }

    let mut peers = Vec::new();
    for &implementation in Implementation::value_variants() {
        let joins = |case: &Case| takes_part(options, implementation, case);
        if !cases.iter().any(joins) {
            continue;
        }
        if let Some(package) = micro::missing_package(implementation) {
            left_out.push(format!("{} (install {package})", implementation.name()));
            continue;
        }
        let first = peers.len();
        peers.extend(make_peers(options, implementation, folder)?);
        for case in cases.iter_mut().filter(|case| joins(case)) {
            case.peers.extend(first..peers.len());
        }
    }
    for (index, peer) in peers.iter().enumerate() {
        let unique = peers[..index].iter().all(|other| other.name != peer.name);
        ensure!(unique, "two peers are named {}", peer.name);
    }

    cases.retain(|case| !case.peers.is_empty());
    for item in &left_out {
        eprintln!("left out: {item}");
    }
    ensure!(!cases.is_empty(), "the filters leave nothing to measure");
    Ok(Plan {
        peers,
        cases,
        left_out,
    })
}

fn choose_workloads(options: &Options) -> Result<Vec<&'static Workload>> {
    let matches = |pattern: &str, name| WildMatch::new(pattern).matches(name);
    for pattern in &options.workloads {
        ensure!(
            WORKLOADS.iter().any(|known| matches(pattern, known.name)),
            "no workload matches {pattern}; --list shows them"
        );
    }
    let unnamed = options.workloads.is_empty();
    let suite = (options.suite).or((options.smoke && unnamed).then_some(Suite::Micro));
    let named = |name| options.workloads.iter().any(|p| matches(p, name));
    Ok(WORKLOADS
        .iter()
        .filter(|workload| suite.is_none_or(|suite| suite == workload.suite()))
        .filter(|workload| unnamed || named(workload.name))
        .collect())
}

fn choose_conditions(options: &Options, workload: &Workload) -> Vec<Condition> {
    let (usual, asked) = (workload.conditions, &options.conditions);
    let wanted = |condition: &Condition| {
        if !asked.is_empty() {
            // An application places its own threads.
            let possible = workload.suite() == Suite::Micro
                || !matches!(condition, Condition::Pinned | Condition::Niced);
            let named = !options.workloads.is_empty();
            asked.contains(condition) && (usual.contains(condition) || named && possible)
        } else if options.smoke && !usual.contains(&Condition::Check) {
            // The workload that runs in every condition is enough to try them.
            *condition == usual[0]
        } else {
            usual.contains(condition)
        }
    };
    let all = Condition::value_variants().iter().copied();
    all.filter(wanted).collect()
}

fn takes_part(options: &Options, implementation: Implementation, case: &Case) -> bool {
    let named = options.peers.contains(&implementation);
    if !named && !options.peers.is_empty() {
        return false;
    }
    if !implementation.is_rival() {
        return true;
    }
    let Program::Micro { posix_only, .. } = case.workload.program else {
        return false;
    };
    let able = match implementation {
        Implementation::Limit => case.workload.uncontended,
        Implementation::Musl => !case.workload.overhead,
        _ => !case.workload.overhead && !posix_only,
    };
    able && (named || case.condition == Condition::Pinned)
}

fn make_peers(
    options: &Options,
    implementation: Implementation,
    folder: &Path,
) -> Result<Vec<Peer>> {
    let workloads = micro::build(implementation, folder)?;
    let peer = |name, library| Peer {
        name,
        implementation,
        library,
        workloads: workloads.clone(),
    };
    let name = implementation.name();
    if implementation != Implementation::Heddle {
        let library = (implementation == Implementation::Limit).then(|| micro::build_limit(folder));
        return Ok(vec![peer(name.to_owned(), library.transpose()?)]);
    }
    let built = [format!("{name}={}", env!("LEAN_LIBRARY"))];
    let libraries = match &options.libraries[..] {
        [] => &built,
        given => given,
    };
    let mut peers = Vec::new();
    for (index, argument) in libraries.iter().enumerate() {
        let fallback = match index {
            0 => name.to_owned(),
            _ => format!("{name}-{}", index + 1),
        };
        let (name, library) = parse_library(argument, &fallback)?;
        peers.push(peer(name, Some(library)));
    }
    Ok(peers)
}
