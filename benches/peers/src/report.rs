//! Prints the measurements.

use serde_json::json;

use crate::contenders::{Contender, HAND, PEERS, SPELGUARD};
use crate::harness::Measurement;
use crate::workload::Workload;

pub fn print_json(measurements: &[Measurement]) {
    let mut report = json!({});
    for Measurement { workload, contender, nanos } in measurements {
        report[workload][contender] = json!((nanos * 100.0).round() / 100.0);
    }
    println!("{report}");
}

pub fn print_times(workloads: &[Workload], contenders: &[Contender], measurements: &[Measurement]) {
    let row = |label: &str, cell: &dyn Fn(&Contender) -> String| {
        let cells = contenders.iter().map(|contender| format!("{:>11}", cell(contender)));
        println!("{label:<18}{}", cells.collect::<String>());
    };
    row("Nanoseconds", &|contender| contender.name.into());
    for &workload in workloads {
        row(workload.name(), &|contender| figure(nanos_of(measurements, workload, contender)));
    }
}

pub fn print_ratios(workloads: &[Workload], measurements: &[Measurement]) {
    let row = |label: &str, times_hand: &str, against_peer: &str| {
        println!("{label:<18}{times_hand:>22}   {against_peer}");
    };
    row("spelguard", "Times hand's time", "Times as fast as the fastest peer");
    for &workload in workloads {
        let nanos = |contender| nanos_of(measurements, workload, contender);
        let ours = nanos(&SPELGUARD);
        let times_hand = ours.zip(nanos(&HAND)).map(|(ours, hand)| ours / hand);
        let fastest_peer = PEERS
            .iter()
            .filter_map(|peer| Some((peer.name, nanos(peer)?)))
            .min_by(|left, right| left.1.total_cmp(&right.1));
        let against_peer = match ours.zip(fastest_peer) {
            Some((ours, (peer, theirs))) => format!("{:>6} ({peer})", figure(Some(theirs / ours))),
            None => format!("{:>6}", figure(None)),
        };
        row(workload.name(), &figure(times_hand), &against_peer);
    }
}

fn figure(number: Option<f64>) -> String {
    match number {
        Some(number) if number < 1.0 => format!("{number:.3}"),
        Some(number) if number < 10.0 => format!("{number:.2}"),
        Some(number) if number < 100.0 => format!("{number:.1}"),
        Some(number) => format!("{number:.0}"),
        None => "-".into(),
    }
}

fn nanos_of(measurements: &[Measurement], workload: Workload, of: &Contender) -> Option<f64> {
    measurements
        .iter()
        .find(|measured| measured.workload == workload.name() && measured.contender == of.name)
        .map(|measured| measured.nanos)
}
