//! The caller, the documents and the rules that the benchmarks share.

use spelguard::{Authentication, Expose};

/// Single decisions rotate over this many documents, so that their answers vary.
pub const ROTATED: usize = 1_024;

pub const DECISIONS: [(&str, &str); 3] = [
    ("role", "hasRole('STAFF')"),
    ("owner", "hasRole('USER') and returnObject.owner == authentication.name"),
    (
        "abac",
        "hasAnyRole('ADMIN','AUDITOR') or (returnObject.tenant == principal.tenant \
         and returnObject.level <= principal.clearance \
         and !returnObject.tags.contains('secret') and #amount < 1000)",
    ),
];

#[derive(Expose)]
pub struct Doc {
    pub id: i64,
    pub owner: String,
    pub tenant: String,
    pub public: bool,
    pub level: i64,
    pub tags: Vec<String>,
}

#[derive(Expose)]
struct Principal {
    tenant: String,
    clearance: i64,
}

pub fn alice() -> Authentication {
    Authentication::new("alice")
        .with_roles(["USER", "STAFF", "EDITOR", "REVIEWER"])
        .with_authorities(["SCOPE_read", "SCOPE_write", "docs:share", "docs:export"])
        .with_principal(Principal { tenant: "acme".into(), clearance: 3 })
}

pub fn documents(count: usize) -> Vec<Doc> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut document = |id| {
        let (public, level) = (random.bool(), random.i64(0..5));
        let mut pick = |words: &[&str]| words[random.usize(..words.len())].to_owned();
        Doc {
            id,
            owner: pick(&["alice", "bob", "carol", "dave"]),
            tenant: pick(&["acme", "acme", "acme", "acme", "globex", "initech"]),
            public,
            level,
            tags: vec![pick(&["draft", "final"]), pick(&["finance", "legal", "report", "secret"])],
        }
    };
    (0..).take(count).map(&mut document).collect()
}
