//! `check --expr`

use crate::support::{CONTEXT, run};

#[test]
fn a_sound_rule_is_quiet_and_is_not_run() {
    run(&["check", "--expr", "hasRole('A') and @docs.owns(#id)"], "").prints("");
}

#[test]
fn a_fault_is_status_1_with_its_place() {
    run(&["check", "--expr", "true and\n  hasRoll('A')"], "").stops(1, "", "<expr>:2:3");
    run(&["check", "--expr", "#a = 1"], "").stops(1, "", "`==`");
}

#[test]
fn the_context_declares_functions() {
    run(&["check", "--expr", "isWeekend()"], "").stops(1, "", "unknown function");
    run(&["check", "--expr", "isWeekend()", "--context", CONTEXT], "").prints("");
}

#[test]
fn bad_input_is_no_finding() {
    run(&["check", "--expr", "true", "--context", "absent.json"], "").fails("absent.json");
    run(&["check"], "").fails("Usage");
}
