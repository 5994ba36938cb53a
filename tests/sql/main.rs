//! Rules as SQL, on real databases. For the servers, run with `-- --ignored` under
//! `.ci/with-postgres .ci/with-mysql`.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    clippy::string_slice,
    reason = "a test fails by panicking"
)]

#[path = "../suite/acl_departures.rs"]
mod acl_departures;
mod acls;
mod agreement;
mod builders;
mod comparisons;
mod database;
mod derived;
mod file;
mod fragments;
mod item_rules;
mod items;
mod joined;
mod mistakes;
mod nesting;
mod permissions;
mod queries;
mod rows;
mod rules;
mod storage;
mod translation;
