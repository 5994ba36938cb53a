//! The documents, the caller and the engine of the generated rules.

use std::collections::HashMap;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use spelguard::{Authentication, Engine, Expose, Value};

pub const USERS: [&str; 4] = ["alice", "bob", "carol", "dave"];
pub const BRANCHES: [&str; 4] = ["north", "south", "east", "west"];
pub const TAGS: [&str; 5] = ["draft", "finance", "legal", "report", "secret"];
pub const STATES: [&str; 4] = ["Draft", "Review", "Published", "Archived"];
pub const AUTHORITIES: [&str; 8] = [
    "ROLE_USER",
    "ROLE_STAFF",
    "ROLE_north",
    "BRANCH_north",
    "BRANCH_east",
    "SCOPE_read",
    "level:1",
    "level:3",
];

#[derive(Clone, Copy, Expose)]
enum State {
    Draft,
    Review,
    Published,
    Archived,
}

#[derive(Expose)]
struct Share {
    user: String,
    level: i64,
}

#[derive(Expose)]
struct Folder {
    owner: String,
    depth: i64,
}

#[derive(Expose)]
pub struct Doc {
    id: i64,
    owner: String,
    branch: String,
    path: String,
    public: bool,
    level: i64,
    size: i64,
    cap: Option<i64>,
    state: State,
    tags: Vec<String>,
    shares: Vec<Share>,
    folder: Option<Folder>,
}

/// The inputs of one decision.
pub struct Call {
    pub doc: Doc,
    pub json: Json,
    pub amount: i64,
}

#[derive(Expose)]
struct Staff {
    branch: String,
    clearance: i64,
    groups: Vec<String>,
    posts: HashMap<String, String>,
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

pub fn call(id: i64, random: &mut Rng) -> Call {
    let share =
        |random: &mut Rng| Share { user: pick(random, &USERS).into(), level: random.i64(0..5) };
    let doc = Doc {
        id,
        owner: pick(random, &USERS).into(),
        branch: pick(random, &BRANCHES).into(),
        path: format!("/home/{}/{id}.{}", pick(random, &USERS), pick(random, &["pdf", "txt"])),
        public: random.bool(),
        level: random.i64(0..5),
        size: random.i64(0..600),
        cap: random.bool().then(|| random.i64(0..600)),
        state: pick(random, &[State::Draft, State::Review, State::Published, State::Archived]),
        tags: (0..random.usize(1..4)).map(|_| pick(random, &TAGS).into()).collect(),
        shares: (0..random.usize(0..6)).map(|_| share(random)).collect(),
        folder: random
            .bool()
            .then(|| Folder { owner: pick(random, &USERS).into(), depth: random.i64(0..5) }),
    };
    let json = Value::from(&doc).to_json().expect("a document is JSON");
    Call { doc, json, amount: random.i64(0..600) }
}

fn staff() -> Staff {
    let posts = [("north", "lead"), ("south", "clerk"), ("east", "lead")];
    Staff {
        branch: "north".into(),
        clearance: 2,
        groups: vec!["legal".into(), "south".into(), "west".into()],
        posts: posts.into_iter().map(|(branch, post)| (branch.into(), post.into())).collect(),
    }
}

fn staff_and(more: Json) -> Json {
    let mut json = Value::from(&staff()).to_json().expect("the principal is JSON");
    for (name, value) in more.as_object().into_iter().flatten() {
        json[name] = value.clone();
    }
    json
}

pub fn caller(has_token: bool) -> Authentication {
    let caller = Authentication::new(USERS[0]).with_authorities(AUTHORITIES);
    let claims = staff_and(json!({
        "iss": "https://id.example.com", "sub": USERS[0], "aud": "docs", "exp": 4_000_000_000_u32,
        "iat": 1_700_000_000, "scope": "read",
    }));
    match claims {
        Json::Object(claims) if has_token => caller.with_claims(claims),
        _ => caller.with_principal(staff()),
    }
}

pub fn caller_json() -> Json {
    staff_and(json!({"name": USERS[0], "authorities": AUTHORITIES}))
}

pub fn is_member(id: i64) -> bool {
    id.count_ones().is_multiple_of(2)
}

struct Projects;

#[spelguard::service]
impl Projects {
    pub fn is_member(&self, id: i64) -> bool {
        is_member(id)
    }
}

pub fn engine() -> Engine {
    let builder = Engine::builder()
        .service("projects", Projects)
        .define("owns(doc)", "#doc.owner == authentication.name")
        .define("within(level, most)", "#level >= 1 and #level <= #most");
    builder.build().expect("the engine builds")
}
