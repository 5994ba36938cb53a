#![allow(unused_variables)]

use spelguard::{Expose, Refusal, post_authorize, post_filter, pre_authorize};

struct Page(Vec<i64>);

#[derive(Expose)]
struct Unique {
    id: i64,
}

#[pre_authorize("true")]
fn no_result() {
    unreachable!()
}

#[pre_authorize("true")]
fn plain_result() -> u32 {
    unreachable!()
}

#[pre_authorize("true")]
async fn foreign_error() -> Result<u32, std::fmt::Error> {
    unreachable!()
}

#[post_filter("filterObject > 0")]
fn paged() -> Result<Page, Refusal> {
    unreachable!()
}

#[pre_authorize("#page != null")]
fn not_exposed(page: Page) -> Result<(), Refusal> {
    unreachable!()
}

#[post_authorize("#unique.id == 1")]
fn not_cloned(unique: Unique) -> Result<(), Refusal> {
    unreachable!()
}

struct Shop;

#[spelguard::guarded]
impl Shop {
    pub fn forgotten(&self) {}
}

fn main() {}
