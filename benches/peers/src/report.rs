//! Prints the measurements and holds them against the speed targets.

use serde_json::json;

use crate::contenders::{Contender, HAND, PEERS};
use crate::harness::Measurement;
use crate::scenario::Workload;

enum Target {
    TimesAsFastAsPeers(f64),
    AtMostTimesHand(f64),
}

const TARGETS: [(Workload, Target); 7] = [
    (Workload::Role, Target::TimesAsFastAsPeers(20.0)),
    (Workload::Owner, Target::TimesAsFastAsPeers(20.0)),
    (Workload::Abac, Target::TimesAsFastAsPeers(20.0)),
    (Workload::Abac, Target::AtMostTimesHand(5.0)),
    (Workload::Filter, Target::TimesAsFastAsPeers(12.0)),
    (Workload::Filter, Target::AtMostTimesHand(3.0)),
    (Workload::Compile, Target::TimesAsFastAsPeers(1.0)),
];

pub fn print_json(measurements: &[Measurement]) {
    let mut report = json!({});
    for Measurement { workload, contender, nanos } in measurements {
        report[workload.name()][contender] = json!((nanos * 100.0).round() / 100.0);
    }
    println!("{report}");
}

pub fn print_table(contenders: &[Contender], measurements: &[Measurement]) {
    print_row("ns", Workload::ALL.map(|workload| workload.name().into()));
    for contender in contenders {
        let cell = |workload| match nanos_of(measurements, workload, contender.name) {
            Some(nanos) if nanos < 100.0 => format!("{nanos:.1}"),
            Some(nanos) => format!("{nanos:.0}"),
            None => "-".into(),
        };
        print_row(contender.name, Workload::ALL.map(cell));
    }
}

fn print_row(label: &str, cells: [String; Workload::ALL.len()]) {
    println!("{label:<10}{}", cells.map(|cell| format!("{cell:>10}")).concat());
}

pub fn print_targets(measurements: &[Measurement]) {
    println!();
    for (workload, target) in TARGETS {
        let wording = match target {
            Target::TimesAsFastAsPeers(times) => {
                format!("at least {times}x as fast as the fastest peer")
            }
            Target::AtMostTimesHand(times) => format!("at most {times}x the time of hand"),
        };
        let outcome = outcome(measurements, workload, target);
        let outcome = outcome.as_deref().unwrap_or("not measured");
        println!("{:<9}{wording:<43}{outcome}", workload.name());
    }
}

fn outcome(measurements: &[Measurement], workload: Workload, target: Target) -> Option<String> {
    let nanos = |contender| nanos_of(measurements, workload, contender);
    let spelguard = nanos("spelguard")?;
    let (ratio, rival, met) = match target {
        Target::TimesAsFastAsPeers(least) => {
            let (peer, peer_nanos) = PEERS
                .iter()
                .filter_map(|peer| Some((peer.name, nanos(peer.name)?)))
                .min_by(|left, right| left.1.total_cmp(&right.1))?;
            let ratio = peer_nanos / spelguard;
            (ratio, peer, ratio >= least)
        }
        Target::AtMostTimesHand(most) => {
            let ratio = spelguard / nanos(HAND.name)?;
            (ratio, HAND.name, ratio <= most)
        }
    };
    let verdict = if met { "met" } else { "missed" };
    Some(format!("{verdict:<7}{ratio:>7.2}x ({rival})"))
}

fn nanos_of(measurements: &[Measurement], workload: Workload, contender: &str) -> Option<f64> {
    measurements
        .iter()
        .find(|measured| measured.workload == workload && measured.contender == contender)
        .map(|measured| measured.nanos)
}
