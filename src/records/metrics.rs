//! Counts for the `metrics` crate. Each label is a word of ours, of the policy or of the program.

#![cfg_attr(not(feature = "metrics"), allow(unused_variables))]

use std::time::Duration;

pub(super) fn decided(outcome: &'static str, stage: &str, rule: &str, time: Duration) {
    #[cfg(feature = "metrics")]
    {
        let labels = [
            ("stage", stage.to_owned()),
            ("rule", rule.to_owned()),
            ("outcome", outcome.to_owned()),
        ];
        metrics::counter!("spelguard_decisions_total", &labels).increment(1);
        metrics::histogram!("spelguard_decision_seconds", "stage" => stage.to_owned()).record(time);
    }
}

pub(super) fn shadowed(change: &'static str) {
    #[cfg(feature = "metrics")]
    metrics::counter!("spelguard_shadow_decisions_total", "change" => change).increment(1);
}

pub(super) fn dropped(records: u64) {
    #[cfg(feature = "metrics")]
    metrics::counter!("spelguard_records_dropped_total").increment(records);
}

/// Counts an attempt by its outcome.
pub(crate) fn tried(counter: &'static str, has_succeeded: bool) {
    #[cfg(feature = "metrics")]
    metrics::counter!(counter, "outcome" => if has_succeeded { "ok" } else { "failed" })
        .increment(1);
}
