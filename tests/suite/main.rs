//! The library's tests, through its public API. They share one binary to link once.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    clippy::string_slice,
    reason = "a test fails by panicking"
)]

mod acl_departures;
mod acls;
#[cfg(feature = "__oracle")]
mod agreement;
mod allocations;
mod ambiguous_names;
mod api;
mod attributes;
#[cfg(feature = "basic")]
mod authenticators;
mod batches;
mod buttons;
#[cfg(feature = "policy")]
mod checker;
mod clock;
mod comparisons;
#[cfg(feature = "rust_decimal")]
mod decimals;
mod decisions;
mod errors;
mod explanations;
mod explicit_contexts;
mod factors;
mod failures;
mod fallbacks;
mod filters;
mod generate;
#[allow(dead_code, reason = "the benchmark uses the rest")]
#[path = "../../benches/support/generated/mod.rs"]
mod generated_rules;
mod guard_refusals;
mod guarded_modules;
mod guards;
mod hidden_fields;
mod hooks;
#[cfg(feature = "zones")]
mod jdk;
mod language;
#[cfg(feature = "policy")]
mod large_input;
mod layout;
mod limits;
mod lints;
#[cfg(any(all(feature = "basic", feature = "jwt"), feature = "axum", feature = "tracing"))]
mod listener;
mod managers;
mod manual;
mod mistakes;
#[cfg(feature = "policy")]
mod newtypes;
mod operators;
mod optionals;
#[cfg(feature = "policy")]
mod ordinary_rules;
#[cfg(feature = "policy")]
mod own_methods;
mod pages;
#[cfg(feature = "policy")]
mod policies;
#[cfg(feature = "policy")]
mod policy_functions;
#[cfg(feature = "policy")]
mod policy_reloads;
#[cfg(feature = "policy")]
mod policy_tables;
#[cfg(feature = "policy")]
mod policy_warnings;
mod ports;
mod principal_types;
mod programs;
#[cfg(feature = "policy")]
mod proofs;
mod properties;
mod refusals;
mod remembered;
#[cfg(feature = "axum")]
mod routes;
mod scopes;
mod services;
mod spring_habits;
mod sql_refusals;
#[cfg(feature = "policy")]
mod start;
mod streams;
mod support;
mod times;
#[cfg(feature = "policy")]
mod url_rules;
mod values;
mod vetoes;
mod voters;
#[cfg(feature = "axum")]
mod web;
#[cfg(all(feature = "axum", feature = "basic", feature = "jwt"))]
mod web_refusals;
#[cfg(feature = "zones")]
mod zones;
