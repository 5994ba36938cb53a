//! Drives the service over a loopback socket. Each test starts its own.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a panic fails the test")]

mod checks;
mod client;
mod documents;
mod issuers;
mod log_in;
mod paging;
mod paths;
#[path = "../../../../tests/provider/mod.rs"]
mod provider;
mod reload;
mod rollout;
