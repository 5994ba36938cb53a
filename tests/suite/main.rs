//! The library's tests, through its public API. They share one binary to link once.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    clippy::string_slice,
    reason = "a test fails by panicking"
)]

mod allocations;
mod attributes;
mod errors;
mod filters;
mod generate;
mod guard_refusals;
mod language;
mod manual;
mod properties;
mod refusals;
mod services;
mod support;
mod values;
