//! Clauses, put together from operands of each type so that there is no list of shapes to tune to.

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::data::{BRANCHES, STATES, TAGS, USERS, pick};

#[derive(Clone)]
pub struct Clause {
    pub text: String,
    pub logic: Json,
    pub may_stop_early: bool,
    /// Whether it is an `and` or an `or`.
    pub is_joined: bool,
}

/// A part of a rule in both languages.
type Both = (String, Json);

/// JSONLogic reads one flat object, in which the document's properties start with `doc_`.
fn doc(name: &str) -> Both {
    (format!("#doc.{name}"), json!({"var": format!("doc_{name}")}))
}

fn text(literal: &str) -> Both {
    (format!("'{literal}'"), json!(literal))
}

fn number(literal: i64) -> Both {
    (literal.to_string(), json!(literal))
}

fn name() -> Both {
    ("authentication.name".into(), json!({"var": "name"}))
}

fn holds(authority: Json) -> Json {
    json!({"in": [authority, {"var": "authorities"}]})
}

fn compare(left: Both, op: &str, right: Both) -> Both {
    let strict = if matches!(op, "==" | "!=") { format!("{op}=") } else { op.to_owned() };
    (format!("{} {op} {}", left.0, right.0), json!({strict: [left.1, right.1]}))
}

fn contains(whole: Both, part: Both) -> Both {
    (format!("{}.contains({})", whole.0, part.0), json!({"in": [part.1, whole.1]}))
}

pub fn any(random: &mut Rng, has_token: bool) -> Clause {
    let mut writer = Writer { random, has_token, may_stop_early: false };
    let (text, logic) = match writer.random.u8(..6) {
        0 => writer.role(),
        _ => writer.of_data(),
    };
    Clause { text, logic, may_stop_early: writer.may_stop_early, is_joined: false }
}

struct Writer<'r> {
    random: &'r mut Rng,
    has_token: bool,
    may_stop_early: bool,
}

impl Writer<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        pick(self.random, choices)
    }

    fn principal(&mut self, name: &str) -> Both {
        let text = match self.random.u8(..if self.has_token { 4 } else { 2 }) {
            0 => format!("principal.{name}"),
            1 => format!("principal['{name}']"),
            2 => format!("principal.claims['{name}']"),
            _ => format!("principal.getClaim('{name}')"),
        };
        (text, json!({"var": name}))
    }

    fn role(&mut self) -> Both {
        let (role, branch, level) =
            (self.pick(&["USER", "STAFF", "ADMIN"]), doc("branch"), doc("level"));
        let has = |role: &str| holds(json!(format!("ROLE_{role}")));
        match self.random.u8(..7) {
            0..=2 => (format!("hasRole('{role}')"), has(role)),
            3 => (
                format!("hasAnyRole('AUDITOR', '{role}')"),
                json!({"or": [has("AUDITOR"), has(role)]}),
            ),
            4 => (
                format!("hasAuthority('BRANCH_' + {})", branch.0),
                holds(json!({"cat": ["BRANCH_", branch.1]})),
            ),
            5 => (
                format!("hasAuthority('level:' + {})", level.0),
                holds(json!({"cat": ["level:", level.1]})),
            ),
            _ => (format!("hasRole({})", branch.0), holds(json!({"cat": ["ROLE_", branch.1]}))),
        }
    }

    fn of_data(&mut self) -> Both {
        let (order, equality) =
            (self.pick(&["<", "<=", ">", ">="]), self.pick(&["==", "==", "!="]));
        let clause = match self.random.u8(..16) {
            0..=1 => compare(self.user(), equality, self.wanted_user()),
            2 => compare(doc("branch"), equality, self.wanted_branch()),
            3..=4 => compare(self.level(), order, self.wanted_level()),
            5..=6 => compare(self.size(), order, self.wanted_size()),
            7 => self.index(equality),
            8..=9 => self.text_method(),
            10 => self.state(equality),
            11 => self.list(),
            12..=13 => self.selection(),
            14 => self.definition(),
            _ if self.random.bool() => doc("public"),
            _ => ("@projects.isMember(#doc.id)".into(), json!({"isMember": [doc("id").1]})),
        };
        match self.random.u8(..8) {
            0 => (format!("!({})", clause.0), json!({"!": clause.1})),
            _ => clause,
        }
    }

    fn user(&mut self) -> Both {
        let (owner, of_folder) = (doc("owner"), json!({"var": "doc_folder.owner"}));
        match self.random.u8(..6) {
            0 => ("#doc.folder?.owner".into(), of_folder),
            1 => ("(#doc.folder?.owner ?: #doc.owner)".into(), json!({"??": [of_folder, owner.1]})),
            2 => ("#doc['owner']".into(), owner.1),
            _ => owner,
        }
    }

    fn wanted_user(&mut self) -> Both {
        match self.random.u8(..4) {
            0 => text(self.pick(&USERS)),
            1 if self.has_token => ("principal.subject".into(), name().1),
            _ => name(),
        }
    }

    fn wanted_branch(&mut self) -> Both {
        if self.random.bool() { text(self.pick(&BRANCHES)) } else { self.principal("branch") }
    }

    fn level(&mut self) -> Both {
        match self.random.u8(..5) {
            0 => (
                "(#doc.folder?.depth ?: 0)".into(),
                json!({"??": [{"var": "doc_folder.depth"}, 0]}),
            ),
            1 => ("#doc.tags.size()".into(), json!({"length": doc("tags").1})),
            _ => doc("level"),
        }
    }

    fn wanted_level(&mut self) -> Both {
        if self.random.bool() { number(self.random.i64(1..4)) } else { self.principal("clearance") }
    }

    fn size(&mut self) -> Both {
        let (size, amount) = (doc("size"), ("#amount".to_owned(), json!({"var": "amount"})));
        match self.random.u8(..5) {
            0 => {
                ("#doc.size + #amount - 300".into(), json!({"-": [{"+": [size.1, amount.1]}, 300]}))
            }
            1 => (
                "#doc.level * 100 + #amount".into(),
                json!({"+": [{"*": [doc("level").1, 100]}, amount.1]}),
            ),
            2 => amount,
            _ => size,
        }
    }

    fn wanted_size(&mut self) -> Both {
        let (one, other) = (self.random.i64(200..300), self.random.i64(300..400));
        match self.random.u8(..4) {
            0 => (format!("(#doc.cap ?: {one})"), json!({"??": [doc("cap").1, one]})),
            1 => (
                format!("(#doc.public ? {one} : {other})"),
                json!({"if": [doc("public").1, one, other]}),
            ),
            _ => number(one),
        }
    }

    fn index(&mut self, equality: &str) -> Both {
        if self.random.bool() {
            let first = ("#doc.tags[0]".to_owned(), json!({"var": "doc_tags.0"}));
            return compare(first, equality, text(self.pick(&TAGS)));
        }
        let post = format!("{}[#doc.branch]", self.principal("posts").0);
        compare((post, json!({"val": ["posts", doc("branch").1]})), equality, text("lead"))
    }

    fn text_method(&mut self) -> Both {
        let (path, user, branch) = (doc("path"), self.wanted_user(), self.pick(&BRANCHES));
        match self.random.u8(..6) {
            0 => (
                format!("#doc.path.startsWith('/home/' + {} + '/')", user.0),
                json!({"starts_with": [path.1, {"cat": ["/home/", user.1, "/"]}]}),
            ),
            1 => ("#doc.path.endsWith('.pdf')".into(), json!({"ends_with": [path.1, ".pdf"]})),
            2 => contains(path, user),
            3 => compare(("#doc.path.length()".into(), json!({"length": path.1})), "<", number(18)),
            4 => {
                let upper =
                    ("#doc.branch.toUpperCase()".to_owned(), json!({"upper": doc("branch").1}));
                compare(upper, "==", text(&branch.to_uppercase()))
            }
            _ => (
                format!("#doc.branch.equalsIgnoreCase('{}')", branch.to_uppercase()),
                json!({"===": [{"lower": doc("branch").1}, branch]}),
            ),
        }
    }

    fn state(&mut self, equality: &str) -> Both {
        let (one, other) = (self.pick(&STATES[..2]), self.pick(&STATES[2..]));
        match self.random.u8(..3) {
            0 => contains((format!("{{'{one}', '{other}'}}"), json!([one, other])), doc("state")),
            _ => compare(doc("state"), equality, text(self.pick(&STATES))),
        }
    }

    fn list(&mut self) -> Both {
        match self.random.u8(..4) {
            0 => contains(self.principal("groups"), doc("branch")),
            1 => {
                let (own, other) = (name(), text(self.pick(&USERS[1..])));
                contains(
                    (format!("{{{}, {}}}", own.0, other.0), json!([own.1, other.1])),
                    doc("owner"),
                )
            }
            _ => contains(doc("tags"), text(self.pick(&TAGS))),
        }
    }

    fn selection(&mut self) -> Both {
        let (shares, least, user) =
            (doc("shares").1, self.random.i64(1..4), json!({"var": "user"}));
        let is_high = (format!("level >= {least}"), json!({">=": [{"var": "level"}, least]}));
        // `[1]` steps out of the element, to the input.
        let is_own = json!({"===": [user, {"val": [[1], "name"]}]});
        let (test, logic) = match self.random.u8(..3) {
            0 => is_high.clone(),
            1 => ("user == #root.authentication.name".into(), is_own.clone()),
            _ => (
                format!("{} and user == #root.authentication.name", is_high.0),
                json!({"and": [is_high.1, is_own]}),
            ),
        };
        let kind = self.random.u8(..6);
        self.may_stop_early |= kind > 0;
        match kind {
            0 => compare(
                (
                    format!("#doc.shares.?[{test}].size()"),
                    json!({"length": {"filter": [shares, logic]}}),
                ),
                ">=",
                number(1),
            ),
            1 => (format!("!#doc.shares.?[{test}].isEmpty()"), json!({"some": [shares, logic]})),
            2 => (format!("#doc.shares.?[{test}].empty"), json!({"none": [shares, logic]})),
            3 => (format!("#doc.shares.^[{test}] != null"), json!({"some": [shares, logic]})),
            4 => (
                "#doc.shares.![user].contains(authentication.name)".into(),
                json!({"some": [shares, is_own]}),
            ),
            _ => (
                format!("#doc.shares.?[{}].![user].contains(authentication.name)", is_high.0),
                json!({"some": [shares, {"and": [is_high.1, is_own]}]}),
            ),
        }
    }

    /// JSONLogic has no definitions, so it gets them written out.
    fn definition(&mut self) -> Both {
        if self.random.bool() {
            return ("owns(#doc)".into(), compare(doc("owner"), "==", name()).1);
        }
        let (level, most) = (doc("level"), self.wanted_level());
        (format!("within({}, {})", level.0, most.0), json!({"<=": [1, level.1, most.1]}))
    }
}
