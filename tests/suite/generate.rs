//! Seeded rules and data for property tests.
//!
//! Rules are built by type, so most evaluate. A few parts are wrong on purpose, and a few fields
//! of the data are null or of another type.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use serde_json::{Value as Json, json};
use spelguard::__tooling::Fixture;
use spelguard::{
    AsyncPermissionEvaluator, BoxError, Engine, EngineBuilder, Limits, PermissionEvaluator,
    PermissionRequest, service,
};

/// The forms of one type. `<b>`, `<n>`, `<t>`, `<l>`, `<m>` and `<d>` stand for a boolean, a
/// number, a text, a list of numbers, a map to numbers and a document, `<a>` for any of them, and
/// `<c>` for a comparison. Forms are separated by `;`.
struct Forms {
    leaves: &'static str,
    branches: &'static str,
}

const BOOLEAN: Forms = Forms {
    leaves:
        "true; FALSE; permitAll; denyAll(); #flag; isAuthenticated(); isAnonymous(); rememberMe;
        isFullyAuthenticated(); hasRole('USER'); hasRole('ROLE_ADMIN'); hasAuthority('read');
        hasAnyRole('ADMIN', 'STAFF'); hasAllRoles('USER', 'STAFF'); hasAnyAuthority('read', 'x');
        hasAllAuthorities('read', 'ROLE_USER'); authentication.authorities.contains('read');
        filterObject.public; filterObject.public; filterObject.owner == authentication.name;
        filterObject.level <= principal.clearance; filterObject.tags.contains('a');
        filterObject.parent != null; returnObject.owner != filterObject.owner; #nothing == null;
        #many.contains(filterObject.level); filterObject.owner.contains(#long);
        #long.endsWith(filterObject.owner)",
    branches: "(<b> and <b>); (<b> or <b>); (<b> && <b> AND <b>); (<b> || <b> OR <b>);
        (<b> and <b> or <b>); (<b> or <b>); (<b> and <b>); !<g>; not <g>; (<n> <c> <n>);
        (<n> <c> <n>); (<t> <c> <t>); (<t> == <t>); (<g> != <g>); (<l> == <l>); ((<a>) == null);
        (<d> == <d>); (<n> between {<n>, <n>}); (<t> matches '[a-c].*'); (<t> matches <t>);
        ((<a>) instanceof T(String)); (<b> ? <b> : <b>); (<d>.parent?.public ?: <b>); <d>.public;
        <l>.contains(<n>); <l>.containsAll(<l>); <l>.containsAny(<l>); <l>.isEmpty(); <l>.empty; <d>.tags.contains(<t>);
        <t>.startsWith(<t>); <t>.endsWith(<t>); <t>.contains(<t>); <t>.equals(<t>); <t>.isBlank();
        <t>.equalsIgnoreCase(<t>); #limits.containsKey(<t>); #limits.containsValue(<n>);
        hasRole(<t>); hasAnyAuthority(<t>, <t>); hasAnyRole(<d>.tags); owns(<d>); mayRead(<d>);
        within(<n>, <n>); isEven(<n>); @docs.isOwner(<t>); @docs.isOwner(authentication, <t>);
        #scopes.isOwner(<t>); hasPermission(<d>, read); hasPermission(<n>, 'Doc', <t>);
        <l>.?[#this <c> <n>].empty; (<d>.tags.?[#this != <t>].size() > 0); <l>.?[<b>].isEmpty();
        (#docs.^[level <c> <n>] != null); #docs.![level].contains(<n>); <l>.![<n>].contains(#n);
        #docs.![parent?.owner].contains(<t>); <d>.tags.?[<b>].contains(#name); #limits.?[<b>].empty;
        #docs.?[!scores.?[#this <c> <n>].empty].empty; <d>.parent?.scores?.?[<b>]?.empty == true;
        <d>.isPublic(); #limits.![value].contains(<n>); #docs.![#this].contains(<d>); isOpen(<d>);
        <l>.?[isEven(#this)].empty; <l>.![@docs.half(#this)].contains(<n>); (twice(<n>) <c> twice(<n>));
        (#docs.^[@docs.isOwner(owner)] != null); (#docs.?[hasPermission(#this, read)].size() > <n>);
        <l>.![<a>].contains(<a>); #many.?[#this <c> #p0].contains(#n); #many.![#this + 1].contains(#n);
        {<a>, <a>}.![#this].contains(#docs[0]); <m>.?[value <c> <n>].empty;
        <m>.![key].contains(#name); (<m> == <m>); outranks(<n>, <n>); anyAbove(<l>, <n>);
        <l>.?[anyAbove(<l>, #this)].empty; #docs.?[scores.![#this].contains(level)].empty;
        <d>.parent.isPresent(); <d>.parent.orElse(<d>).public; (principal.username == <t>);
        (T(java.time.LocalTime).NOON.plusHours(<n>) <c> '15:00'); (<d>.parent.get().level <c> <n>);
        (T(java.time.Instant).ofEpochSecond(<n>).atZone('-01:00').plusMonths(<n>).dayOfWeek.value <c> <n>);
        (<b> ?: <b>); ((<a>) == (<a>)); (<d>.parent.level <c> twice(#n))",
};

const NUMBER: Forms = Forms {
    leaves: "0; 1; 2; 3L; 0x5; 7; #n; #p0; principal.clearance; filterObject.level; filterObject.id;
        filterObject.getLevel(); returnObject.level; this.id; T(com.acme.Limits).MAX",
    branches: "(<n> + <n>); (<n> - <n> + <n>); (<n> * <n> - <n>); (<n> / 2); (<n> div <n>);
        (<n> % 3); (<n> mod <n>); (<n> ^ 2); (-(<n>)); (+(<n>)); (<n> * 1.5).intValue(); (<n> + 2e0);
        (<b> ? <n> : <n>); (<d>.parent?.level ?: <n>); <d>.level; <d>['id']; <t>.length();
        <t>.indexOf(<t>); <t>.compareTo(<t>); <l>.size(); {<n>, <n>}[1]; {a: <n>, 'b': <n>}[a];
        (<l>.^[#this > <n>] ?: 0); (<l>.$[<b>] ?: 1); (#limits[(<t>) + ''] ?: <n>);
        #limits.getOrDefault(<t>, <n>); twice(<n>); @docs.half(<n>);
        <l>.![<n>].size; #limits.?[value > <n>].size(); (<d>.parent?.['level'] ?: 0); <d>.getLevel();
        (#limits[alice] ?: 0); (<d>.parent?.scores?.[<n>] ?: 0); (#limits.$[<b>]?.size() ?: 0); levelOf(<d>);
        (<n> + twice(<n>)); (#limits[shout(<t>)] ?: @docs.half(<n>));
        minus(<n>, <n>); fourth(1, #n, <n>, <n>); <m>.^[value > <n>]?.size(); (<m>[a] ?: 0);
        (#nothing?.[<n>] ?: <n>); (#nothing?.get(<n>) ?: 0); (<n> - (<n> - (<n> - <n>)));
        minus(<d>.parent.level, twice(<n>))",
};

const TEXT: Forms = Forms {
    leaves: "'alice'; \"bob\"; 'a'; ''; 'USER'; 'it''s'; 'é'; #name; authentication.name; authentication.getName();
        principal.tenant; #root.principal.tenant; filterObject.owner; filterObject.owner;
        returnObject.owner; T(com.acme.Limits).NAME; #long",
    branches: "(<t> + <t>); (<t> + <n>); (<t> * 2); (<b> ? <t> : <t>); (<t> ?: <t>); <d>.owner;
        (<d>.parent?.owner ?: <t>); <t>.toUpperCase(); <t>?.toLowerCase(); <t>.trim();
        <t>.concat(<t>); <t>.replace('a', <t>); (<t> + 'x').substring(1); (<n>).toString();
        (<t> + 'x,y').split(',')[0]; (<d>.tags.^[#this != <t>] ?: 'a'); shout(<t>)",
};

const LIST: Forms = Forms {
    leaves: "{}; {1, 2, 3}; #numbers; #docs.![level]; filterObject.scores; returnObject.scores",
    branches:
        "{<n>}; {<n>, <n>}; <l>.?[#this <c> <n>]; <l>?.?[<b>]; <l>.![#this + <n>]; <d>.scores;
        #docs.?[public or owner == <t>].![id]; #docs.?[owns(#this)].![twice(id)]; (<b> ? <l> : <l>);
        #limits.?[value > <n>].![value]; <d>.tags.![length()]; upTo(<n>); <m>.![value]",
};

const MAP: Forms = Forms {
    leaves: "#limits; {a: 1, alice: 2}; {:}",
    branches: "{a: <n>, alice: <n>}; <m>.?[value <c> <n>]; <m>.?[<b>]; lengths(<t>)",
};

const DOCUMENT: Forms = Forms {
    leaves: "filterObject; filterObject; returnObject; #docs[0]; this",
    branches: "filterObject; (<b> ? <d> : <d>); (<d>.parent ?: <d>); (#docs.^[level > <n>] ?: <d>)",
};

/// These compile, and fail if they are reached.
const WRONG: &str = "#missing; #nothing.owner; (1 / 0); (9223372036854775807 + #n + 9); fail();
    @nobody.asks(); filterObject.ownr; #numbers[9]; (#nothing < 1); (#n == #name); #name; #n; null";

/// Inside `.?[…]` and its kin a bare name reads the element, so these need `#root`.
const ROOT_NAMES: &str = "filterObject returnObject principal authentication this permitAll denyAll
    rememberMe read isAuthenticated isAnonymous isFullyAuthenticated hasRole hasAnyRole hasAllRoles
    hasAuthority hasAnyAuthority hasAllAuthorities hasPermission owns mayRead within isEven twice
    shout fail isOpen levelOf outranks anyAbove minus fourth upTo lengths";

pub struct Generator(Rng);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    /// A rule that is meant to be true or false.
    pub fn rule(&mut self) -> String {
        let depth = self.0.usize(1..=4);
        self.part('b', depth, false)
    }

    /// An expression of any type.
    pub fn expression(&mut self) -> String {
        let depth = self.0.usize(1..=4);
        self.part('a', depth, false)
    }

    fn pick(&mut self, forms: &'static str) -> &'static str {
        self.0.choice(forms.split(';').collect::<Vec<_>>()).unwrap().trim()
    }

    fn part(&mut self, kind: char, depth: usize, in_loop: bool) -> String {
        let forms = match kind {
            'b' => BOOLEAN,
            'n' => NUMBER,
            't' => TEXT,
            'l' => LIST,
            'm' => MAP,
            'd' => DOCUMENT,
            'g' => return format!("({})", self.part('b', depth, in_loop)),
            'c' => return self.pick("==; !=; <; <=; >; >=; eq; NE; lt; le; GT; ge").to_owned(),
            _ => {
                let kind = self.0.choice(['b', 'n', 't', 'l', 'm', 'd']).unwrap();
                return self.part(kind, depth, in_loop);
            }
        };
        let mut rest = self.form(&forms, depth);
        let (mut text, mut brackets) = (String::new(), 0);
        loop {
            let hole = rest
                .match_indices('<')
                .map(|(at, _)| at)
                .find(|at| rest.as_bytes().get(at + 2) == Some(&b'>'));
            for word in
                rest[..hole.unwrap_or(rest.len())].split_inclusive(|c: char| !c.is_alphabetic())
            {
                let name = word.trim_end_matches(|c: char| !c.is_alphabetic());
                let is_bare = !text.ends_with(['.', '#', '\'']);
                if (in_loop || brackets > 0)
                    && is_bare
                    && ROOT_NAMES.split_whitespace().any(|root| root == name)
                {
                    text += "#root.";
                }
                text += word;
                brackets += i32::from(word.ends_with('[')) - i32::from(word.ends_with(']'));
            }
            let Some(at) = hole else { return text };
            let kind = char::from(rest.as_bytes()[at + 1]);
            text += &self.part(kind, depth - 1, in_loop || brackets > 0);
            rest = &rest[at + 3..];
        }
    }

    fn form(&mut self, forms: &Forms, depth: usize) -> &'static str {
        match self.0.usize(..100) {
            0..2 => self.pick(WRONG),
            roll if depth == 0 || roll < 15 => self.pick(forms.leaves),
            _ => self.pick(forms.branches),
        }
    }

    /// An element to filter. About one in forty has a field that makes rules fail.
    pub fn document(&mut self) -> Json {
        let mut document = json!({
            "id": self.0.i64(0..12),
            "owner": self.pick("alice; bob; a; "),
            "public": self.0.bool(),
            "level": self.0.i64(-1..6),
            "tags": (0..self.0.usize(..3)).map(|_| self.pick("a; USER; bob")).collect::<Vec<_>>(),
            "scores": self.numbers(),
            "parent": (self.0.usize(..3) == 0).then(|| self.document()),
        });
        if self.0.usize(..40) == 0 {
            let odd = self.0.choice([json!(null), json!("7"), json!(2.0), json!(u64::MAX)]);
            document[self.pick("id; owner; public; level; tags")] = odd.unwrap();
        }
        document
    }

    pub fn documents(&mut self, count: usize) -> Vec<Json> {
        (0..count).map(|_| self.document()).collect()
    }

    fn numbers(&mut self) -> Vec<i64> {
        (0..self.0.usize(..4)).map(|_| self.0.i64(0..6)).collect()
    }

    /// The data that the rules name. One in thirty has no caller.
    pub fn fixture(&mut self) -> Fixture {
        let authorities = ["ROLE_USER", "ROLE_STAFF", "ROLE_ADMIN", "read"];
        let authorities: Vec<_> = authorities.into_iter().filter(|_| self.0.u8(..3) == 0).collect();
        let caller = json!({
            "name": self.pick("alice; bob"),
            "authorities": authorities,
            "level": self.pick("full; full; anonymous; remembered"),
            "principal": {"tenant": self.pick("a; bob"), "clearance": self.0.i64(0..5)},
        });
        serde_json::from_value(json!({
            "authentication": (self.0.usize(..30) > 0).then_some(caller),
            "args": {"n": self.0.i64(-2..6), "name": self.pick("alice; a"), "flag": self.0.bool()},
            "variables": {
                "nothing": null,
                "numbers": self.numbers(),
                // Searching these takes steps.
                "many": (0..self.0.usize(8..20)).map(|_| self.0.i64(0..9)).collect::<Vec<_>>(),
                "long": "ab".repeat(self.0.usize(32..100)) + "a",
                "docs": self.documents(3),
                "limits": {"alice": 3, "a": self.0.i64(0..4)},
            },
            "returnObject": self.document(),
            "filterObject": self.document(),
            "this": self.document(),
        }))
        .unwrap()
    }
}

/// The application code that generated rules call. It is pure, but for a log of the calls.
#[derive(Clone, Default)]
pub struct Host(Arc<Mutex<Vec<String>>>, Limits);

#[service]
impl Host {
    fn is_owner(&self, who: &spelguard::Authentication, owner: &str) -> bool {
        self.note(format!("isOwner({owner})"), who.name() == owner)
    }

    fn half(&self, number: i64) -> Result<i64, &'static str> {
        self.note(format!("half({number})"), if number == 11 { Err("no") } else { Ok(number / 2) })
    }
}

impl PermissionEvaluator for Host {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        let target = request.target();
        let id = target.get("id").unwrap_or_else(|| target.clone()).as_i64();
        let call = format!("hasPermission({id:?}, {:?})", request.permission());
        self.note(call, id.map(|id| id % 3 == 0).ok_or_else(|| "no id".into()))
    }
}

/// [`Host`], with every answer a turn late.
#[derive(Clone)]
struct Late(Host);

async fn late<T>(answer: T) -> T {
    tokio::task::yield_now().await;
    answer
}

#[service]
impl Late {
    async fn is_owner(&self, who: &spelguard::Authentication, owner: &str) -> bool {
        late(self.0.is_owner(who, owner)).await
    }

    async fn half(&self, number: i64) -> Result<i64, &'static str> {
        late(self.0.half(number)).await
    }
}

impl AsyncPermissionEvaluator for Late {
    async fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        late(self.0.has_permission(request)).await
    }
}

impl Host {
    #[cfg_attr(
        not(feature = "__oracle"),
        allow(dead_code, reason = "only the oracle's tests use it")
    )]
    pub fn with_limits(limits: Limits) -> Self {
        Self(Arc::default(), limits)
    }

    fn note<T>(&self, call: String, answer: T) -> T {
        self.0.lock().unwrap().push(call);
        answer
    }

    /// The calls since it was last asked.
    pub fn take_calls(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    fn is_even(&self, number: i64) -> bool {
        self.note(format!("isEven({number})"), number % 2 == 0)
    }

    fn twice(&self, number: i64) -> i64 {
        self.note(format!("twice({number})"), number.saturating_mul(2))
    }

    fn fail(&self) -> Result<bool, &'static str> {
        self.note("fail()".to_owned(), Err("broken"))
    }

    /// These functions are synchronous in both engines, so that async rules mix the two kinds of call.
    fn builder(&self) -> EngineBuilder {
        let [host, minus, fourth] = [self.clone(), self.clone(), self.clone()];
        Engine::builder()
            .role_hierarchy("ROLE_ADMIN > ROLE_STAFF > ROLE_USER")
            .constants("com.acme.Limits", [("MAX", json!(4)), ("NAME", json!("bob"))])
            .define("owns(doc)", "#doc.owner == authentication.name")
            .define("mayRead(doc)", "#doc.public or owns(#doc) or hasPermission(#doc, 'read')")
            .define("within(n, most)", "#n >= 0 and twice(#n) <= #most + #n")
            .define("isOpen(doc)", "#doc.public")
            .define("levelOf(doc)", "#doc.parent?.level ?: #doc.level")
            .define("outranks(a, b)", "within(#b, #a + 1) or #a > #b")
            .define("anyAbove(list, least)", "!#list.?[#this > #least].empty")
            .limits(self.1.clone())
            .function("minus", move |a: i64, b: i64| {
                minus.note(format!("minus({a}, {b})"), a.saturating_sub(b))
            })
            .function("fourth", move |a: i64, b: i64, c: i64, d: i64| {
                fourth.note(format!("fourth({a}, {b}, {c}, {d})"), d)
            })
            .function("upTo", |end: i64| Vec::from_iter(0..end.min(10)))
            .function("lengths", |text: &str| {
                BTreeMap::from([("a".to_owned(), 1), (text.to_owned(), text.len())])
            })
            .function("shout", move |text: &str| {
                host.note(format!("shout({text})"), text.to_uppercase())
            })
    }

    pub fn sync_engine(&self) -> Engine {
        let [even, twice, fail] = [self.clone(), self.clone(), self.clone()];
        (self.builder().permission_evaluator(self.clone()))
            .service("docs", self.clone())
            .service_variable("scopes", self.clone())
            .function("isEven", move |number: i64| even.is_even(number))
            .function("twice", move |number: i64| twice.twice(number))
            .function("fail", move || fail.fail())
            .build()
            .unwrap()
    }

    pub fn async_engine(&self) -> Engine {
        let [even, twice, fail] = [self.clone(), self.clone(), self.clone()];
        (self.builder().async_permission_evaluator(Late(self.clone())))
            .service("docs", Late(self.clone()))
            .service_variable("scopes", Late(self.clone()))
            .async_function("isEven", move |number: i64| late(even.is_even(number)))
            .async_function("twice", move |number: i64| late(twice.twice(number)))
            .async_function("fail", move || late(fail.fail()))
            .build()
            .unwrap()
    }
}
