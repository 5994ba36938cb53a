//! The library's tests, through its public API. They share one binary to link once.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    clippy::string_slice,
    reason = "a test fails by panicking"
)]

mod acls;
mod allocations;
mod attributes;
mod decisions;
mod errors;
mod explanations;
mod filters;
mod generate;
mod guard_refusals;
mod guards;
mod hooks;
mod language;
mod manual;
mod properties;
mod refusals;
mod scopes;
mod services;
mod support;
mod values;
mod voters;
#[cfg(all(feature = "axum", feature = "basic", feature = "jwt"))]
mod web_refusals;
