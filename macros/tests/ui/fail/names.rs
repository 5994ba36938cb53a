#![allow(unused_variables)]

use spelguard::{Refusal, post_authorize, post_filter, pre_authorize, pre_filter, secured};

#[pre_authorize("hasRole('A') and")]
fn bad_syntax() -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("#id = 1")]
fn assignment(id: i64) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("hasRoll('A')")]
fn unknown_function() -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("hasRole()")]
fn too_few_arguments() -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("#projetId == 1")]
fn no_parameter(project_id: i64) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("authentication.nmae == 'a'")]
fn on_authentication() -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("returnObject == 1")]
fn result_too_early() -> Result<(), Refusal> {
    unreachable!()
}

#[post_authorize("filterObject == 1")]
fn element_outside_a_filter() -> Result<(), Refusal> {
    unreachable!()
}

#[post_filter("returnObject == 1")]
fn result_in_a_filter() -> Result<Vec<i64>, Refusal> {
    unreachable!()
}

#[pre_filter("filterObject > 0", target = idz)]
fn unknown_target(ids: Vec<i64>) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_filter("filterObject > 0")]
fn no_target(ids: Vec<i64>, more: Vec<i64>) -> Result<(), Refusal> {
    unreachable!()
}

#[secured("hasRole('A')")]
fn rule_for_a_name() -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("hasRoll('B')")]
#[post_authorize("true")]
fn beside_a_right_rule() -> Result<(), Refusal> {
    unreachable!()
}

fn main() {}
