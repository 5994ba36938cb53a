//! One set-up behind axum, actix-web and tonic.

#![allow(
    clippy::unwrap_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod actix_handlers;
mod actix_paths;
mod actix_routes;
mod callers;
mod client;
mod corpus;
mod grpc;
mod hidden_fields;
mod refusal_text;
mod routers;
mod servers;
mod support;
