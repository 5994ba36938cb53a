//! Tests that drive the `spelguard` binary. They share one test binary to link once.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod annotate;
mod application;
mod batch;
mod check;
mod codes;
mod context;
mod eval;
mod filter;
mod fmt;
mod migrate;
mod pipes;
mod policies;
mod proofs;
mod replay;
mod routes;
mod schemas;
mod sql;
mod stored;
mod support;
mod typed;
