#![allow(dead_code, unused_variables)]

use spelguard::{Expose, service};

#[derive(Expose)]
struct Doc {
    id: i64,
}

struct NoSlice;

#[service]
impl NoSlice {
    #[service(batch)]
    fn is_open(&self, id: i64) -> bool {
        true
    }
}

struct NotTheCaller;

#[service]
impl NotTheCaller {
    #[service(batch)]
    fn is_open(&self, tenant: &str, ids: &[i64]) -> Vec<bool> {
        Vec::new()
    }
}

struct OneAnswer;

#[service]
impl OneAnswer {
    #[service(batch)]
    async fn is_open(&self, ids: &[i64]) -> bool {
        true
    }
}

struct ByObject;

#[service]
impl ByObject {
    #[service(remember)]
    fn is_open(&self, doc: &Doc) -> bool {
        true
    }
}

fn main() {}
