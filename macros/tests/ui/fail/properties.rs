#![allow(unused_variables)]

use spelguard::{Expose, Refusal, post_authorize, post_filter, pre_authorize};

#[derive(Expose)]
struct Tag {
    label: String,
}

#[derive(Expose)]
struct Doc {
    owner: String,
    main_tag: Option<Tag>,
    tags: Vec<Tag>,
    #[expose(skip)]
    secret: String,
}

spelguard::rules! {
    AppRules {
        owns(doc) = "#doc.author == authentication.name";
    }
}

#[pre_authorize("#doc.ownr == 'a'")]
fn on_an_argument(doc: &Doc) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("#doc.mainTag?.lable == 'a'")]
fn nested(doc: &Doc) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("#doc.tags.?[title == 'a'].empty")]
fn in_a_selection(doc: &Doc) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("#doc.secret == 'a'")]
fn skipped(doc: &Doc) -> Result<(), Refusal> {
    unreachable!()
}

#[pre_authorize("owns(#doc)", uses = AppRules)]
fn through_a_named_rule(doc: &Doc) -> Result<(), Refusal> {
    unreachable!()
}

#[post_authorize("returnObject.onwer == 'a'")]
async fn on_the_result() -> Result<Option<Doc>, Refusal> {
    unreachable!()
}

#[post_filter("filterObject.public")]
fn on_an_element() -> Result<Vec<Doc>, Refusal> {
    unreachable!()
}

#[post_filter("filterObject.pubilc")]
fn on_the_only_element() -> Result<Option<Doc>, Refusal> {
    unreachable!()
}

#[post_authorize("returnObject.body != null")]
fn on_a_response() -> Result<Doc, Refusal> {
    unreachable!()
}

#[post_authorize("returnObject.get().woner == 'a'")]
fn through_get() -> Result<Option<Doc>, Refusal> {
    unreachable!()
}

fn main() {}
