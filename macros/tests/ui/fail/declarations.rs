#![allow(unused_variables)]

use spelguard::{Refusal, pre_authorize, rules};

rules! { Syntax { broken = "true and"; } }
rules! { Parameter { owns(doc) = "#dco.owner == 'a'"; } }
rules! { Cycle { ping = "pong"; pong = "ping"; } }
rules! { Taken { hasRole(role) = "true"; } }
rules! { Right { owns(doc) = "#doc == 1"; fn isEven(number); let tenant; } }

#[pre_authorize("own(#id)", uses = Right)]
fn misspelt_rule(id: i64) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("isEven(#id, 2)", uses = Right)]
fn too_many_arguments(id: i64) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("#tenat == 1", uses = Right)]
fn misspelt_variable(id: i64) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("broken", uses = Syntax)]
fn no_second_error(id: i64) -> Result<(), Refusal> {
    unreachable!()
}

fn main() {}
