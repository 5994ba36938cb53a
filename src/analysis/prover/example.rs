//! Writes a model as a request that `spelguard decide` reads.

use indexmap::IndexSet;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value as Json, json};
use spelguard_grammar::names::argument_position;

use super::circuit::{Atom, Flag, Lit, Outcome};
use super::domain::Member;
use super::guesses::Guess;
use super::operators::INSTANCE_OF;
use super::points::SOME_TIME;
use super::realise::Repeat;
use super::session::Model;
use super::terms::{Capture, HAS_ONE_ARGUMENT, Kind, Origin, Term, World};
use crate::language::{ANONYMOUS, Authentication, DEFAULT_PREFIX, Time, Type, Types, Value};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'+');

const DEEPEST: usize = 12;
const LONGEST: usize = 10_001;

/// What a request is for.
#[derive(Clone)]
pub(crate) enum Target {
    Rule,
    Url {
        method: String,
        segments: Vec<String>,
        /// Those of its handler, but for the ones that the path gives.
        args: Option<Vec<String>>,
    },
    Method {
        /// `method` or `function`
        key: &'static str,
        name: String,
        /// The arguments in their order, if they are known or a filter needs them so.
        args: Option<Vec<String>>,
    },
}

impl Target {
    pub fn subject(&self) -> String {
        match self {
            Self::Rule => String::new(),
            Self::Url { method, segments, .. } => format!("{method} /{}", segments.join("/")),
            Self::Method { name, .. } => name.clone(),
        }
    }
}

/// A scalar as it stands in a path.
pub(super) fn printed(value: &Value<'_>) -> Option<String> {
    match value.to_json().ok()? {
        Json::String(text) => Some(text),
        Json::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// As a context of version 2 has it.
pub(super) fn written(value: &Value<'_>) -> Option<Json> {
    if let Some(items) = value.items() {
        return items.map(|it| written(&it)).collect();
    }
    let tag = match (Kind::of(value), value.view().enumeration()) {
        (_, Some(own)) if own.is_ordered() => {
            return Some(json!({ "$variant": value.as_str(), "of": own.names() }));
        }
        (_, Some(_)) => "$variant",
        (Kind::Decimal, _) => "$decimal",
        (Kind::Uuid, _) => "$uuid",
        (Kind::Time(Time::Instant), _) => "$instant",
        (Kind::Time(Time::Date), _) => "$date",
        (Kind::Time(Time::DateTime), _) => "$datetime",
        (Kind::Time(Time::OfDay), _) => "$time",
        (Kind::Time(Time::Duration), _) => "$duration",
        _ => return value.to_json().ok(),
    };
    Some(json!({ tag: printed(value)? }))
}

/// An element of which no rule asks anything.
fn filler(of_type: &Type, types: &Types) -> Json {
    let fits = |kind: Kind| of_type.members().iter().any(|it| kind.fits(it, types));
    let all = [
        (Kind::Integer, json!(1)),
        (Kind::Text, json!("a")),
        (Kind::Boolean, json!(true)),
        (Kind::List, json!([])),
    ];
    all.into_iter().find(|it| fits(it.0)).map_or(json!({}), |it| it.1)
}

/// An element of a map, which has what the rules ask of its key and its value.
fn entry(position: usize, element: &Json) -> (String, Json) {
    let key = element.get("key").and_then(Json::as_str).map(str::to_owned);
    (
        key.unwrap_or_else(|| format!("k{position}")),
        element.get("value").cloned().unwrap_or(1.into()),
    )
}

fn has_typed_values(json: &Json) -> bool {
    match json {
        Json::Array(items) => items.iter().any(has_typed_values),
        Json::Object(all) => {
            all.iter().any(|(key, it)| key.starts_with('$') || has_typed_values(it))
        }
        _ => false,
    }
}

/// Leaves out a list or a map that is empty.
fn unless_empty(all: impl Into<Json>) -> Option<Json> {
    Some(all.into()).filter(|it| *it != json!([]) && *it != json!({}))
}

/// The fields that are there.
fn object<const N: usize>(fields: [(&str, Option<Json>); N]) -> Map<String, Json> {
    fields.into_iter().filter_map(|(key, json)| Some((key.into(), json?))).collect()
}

pub(super) struct Draft<'d> {
    pub world: &'d World<'d>,
    pub model: &'d Model,
    pub guess: &'d Guess,
    /// Whether objects are written as such. Maps read better, and mostly do the same.
    pub has_objects: bool,
}

impl Draft<'_> {
    fn is(&self, flag: Flag) -> bool {
        self.model.facts.contains(&Atom::Flag(flag))
    }

    fn find(&self, origin: &Origin) -> Option<&Term> {
        self.model.values.keys().find(|it| it.origin == *origin)
    }

    fn member(&self, origin: &Origin) -> Option<&Member> {
        self.model.values.get(self.find(origin)?)
    }

    fn nanos(&self, origin: &Origin) -> Option<i128> {
        Some(self.member(origin)?.value.view().time()?.1.to_nanos())
    }

    fn children<'c>(&'c self, parent: &'c Term) -> impl Iterator<Item = (&'c String, &'c Term)> {
        self.model.values.keys().filter_map(move |term| match &term.origin {
            Origin::Child(own, name) if own == parent => Some((name, term)),
            _ => None,
        })
    }

    fn fields(&self, parent: &Term, outer: &[&Term]) -> Map<String, Json> {
        let field = |(name, it): (&String, _)| Some((name.clone(), self.json_within(it, outer)?));
        self.children(parent).filter_map(field).collect()
    }

    /// The values that must equal it, and then itself.
    fn twins<'c>(&'c self, term: &'c Term) -> Vec<&'c Term> {
        let others = self.model.facts.iter().filter_map(|fact| match fact {
            Atom::Relation(left, right, Outcome::Same | Outcome::Equals) => {
                [(left, right), (right, left)].into_iter().find(|it| it.0 == term).map(|it| it.1)
            }
            _ => None,
        });
        others.chain([term]).collect()
    }

    /// `None` if it is absent.
    pub fn json(&self, term: &Term) -> Option<Json> {
        self.json_within(term, &[])
    }

    /// A model may have a list hold itself, which no data does.
    fn json_within(&self, term: &Term, outer: &[&Term]) -> Option<Json> {
        if outer.contains(&term) || outer.len() > DEEPEST {
            return None;
        }
        let outer = &[outer, &[term]].concat();
        match (self.guess.values.get(term), &term.origin, term.value()) {
            (Some(guess), ..) => return Some(guess.clone()),
            (_, _, Some(value)) => return written(value),
            (_, Origin::Items(_, items), _) => {
                return items.iter().map(|it| self.json_within(it, outer)).collect();
            }
            _ => {}
        }
        let (member, twins) = (self.model.values.get(term)?, self.twins(term));
        let elements = self.elements(term, &twins, outer);
        match member.kind {
            Kind::List | Kind::Set => Some(elements.into()),
            Kind::Map | Kind::Object => {
                let mut fields = Map::from_iter(twins.iter().flat_map(|it| self.fields(it, outer)));
                if member.kind == Kind::Map && self.size_of(term) > 0 || self.has_witness(term) {
                    fields.extend(elements.iter().enumerate().map(|(at, it)| entry(at, it)));
                }
                let plain = (self.has_objects && member.kind == Kind::Object).then_some("Object");
                fields.extend(object([("$type", self.kind_name(term).or(plain).map(Json::from))]));
                Some(fields.into())
            }
            Kind::Text if member.is_untyped && self.is(Flag::Variant(term.clone())) => {
                Some(json!({ "$variant": member.value.as_str() }))
            }
            // A domain has texts that hold each constant, and none that hold another value.
            Kind::Text if member.is_sample && self.model.facts.iter().any(|it| {
                matches!(it, Atom::Contains(text, part) if twins.contains(&text) && part.value().is_none())
            }) => {
                Some(String::from_iter(elements.iter().filter_map(Json::as_str)).into())
            }
            _ => match self.kind_name(term) {
                Some(name) => Some(json!({ "$type": name })),
                None => written(&member.value),
            },
        }
    }

    fn size_of(&self, list: &Term) -> usize {
        let size = self.member(&Origin::Size(list.clone())).and_then(|it| it.value.as_i64());
        size.and_then(|it| it.try_into().ok()).unwrap_or(0)
    }

    fn has_witness(&self, list: &Term) -> bool {
        self.model
            .facts
            .iter()
            .any(|it| matches!(it, Atom::Some(bound, _) if bound.collection() == Some(list)))
    }

    fn elements(&self, term: &Term, twins: &[&Term], outer: &[&Term]) -> Vec<Json> {
        let any = || filler(&term.shape.of_type.filtered(), &self.world.schema.types);
        let or_any = |origin| {
            self.find(&origin).and_then(|it| self.json_within(it, outer)).unwrap_or_else(any)
        };
        let mut spare = None;
        let known = self.model.facts.iter().filter_map(|fact| match fact {
            Atom::Contains(list, needle) if twins.contains(&list) => {
                self.json_within(needle, outer)
            }
            Atom::Some(bound, body) if bound.collection().is_some_and(|it| twins.contains(&it)) => {
                let witness = or_any(Origin::Witness(bound.clone(), *body));
                // Any other element shows that there is one.
                if *body == Lit::TRUE { spare.replace(witness).and(None) } else { Some(witness) }
            }
            Atom::Flag(Flag::HasNoPeer(list, kind)) if list == term => {
                Some(if *kind == Kind::Boolean { 1.into() } else { true.into() })
            }
            Atom::Flag(Flag::HasElement(list)) if list == term => {
                Some(or_any(Origin::Element(term.clone())))
            }
            _ => None,
        });
        let mut all = Vec::from_iter(IndexSet::<_>::from_iter(known));
        all.extend(spare.filter(|_| all.is_empty()));
        if let Some(Repeat { position, count, .. }) =
            self.model.repeat.as_ref().filter(|it| it.list == *term)
        {
            all.extend(
                vec![all.get(*position).cloned(); LONGEST.min(*count)].into_iter().flatten(),
            );
        }
        all.resize(
            self.size_of(term).min(LONGEST).max(all.len()),
            all.last().cloned().unwrap_or_else(any),
        );
        all
    }

    /// The name that `instanceof` finds for it, if any asks.
    fn kind_name(&self, term: &Term) -> Option<&str> {
        let tests = self.model.values.iter().filter_map(|(test, answer)| match &test.origin {
            Origin::Unknown(key, _) if test.origin.parts() == [term] => {
                let (_, name) = key.split_once(INSTANCE_OF)?;
                Some(if answer.value.as_bool() == Some(true) { name } else { "Other" })
            }
            _ => None,
        });
        tests.min_by_key(|name| *name == "Other")
    }

    fn now(&self) -> Option<i128> {
        let has_ages = self.model.values.keys().any(|it| matches!(it.origin, Origin::Age(_)));
        self.nanos(&Origin::Root("now")).or(has_ages.then_some(SOME_TIME))
    }

    fn given_at(&self, factor: &str) -> Option<String> {
        printed(&Time::Instant.at_nanos(self.now()? - self.nanos(&Origin::Age(factor.into()))?)?)
    }

    fn caller(&self) -> Option<Json> {
        let root = Origin::Root("authentication");
        if self.member(&root).is_some_and(|it| it.kind == Kind::Absent) {
            return None;
        }
        if self.world.has_layer && self.is(Flag::Anonymous) {
            let authorities = Json::from_iter(Authentication::anonymous().authorities());
            return Some(
                json!({ "name": ANONYMOUS, "level": "anonymous", "authorities": authorities }),
            );
        }
        let mut fields = self.find(&root).map(|it| self.fields(it, &[it])).unwrap_or_default();
        let name = if self.is(Flag::Anonymous) { ANONYMOUS } else { "u" };
        let searched = fields.remove("authorities").and_then(|it| it.as_array().cloned());
        let mut authorities =
            Vec::from_iter(searched.into_iter().flatten().filter(Json::is_string));
        let (mut roles, mut factors) = (Vec::new(), Map::new());
        for fact in &self.model.facts {
            match fact {
                Atom::Flag(Flag::Listed(name)) => authorities.push(name.as_str().into()),
                Atom::Flag(Flag::Bare(role)) => roles.push([DEFAULT_PREFIX, role].concat()),
                Atom::Flag(Flag::Factor(name)) => {
                    factors.insert(name.clone(), self.given_at(name).into());
                }
                _ => {}
            }
        }
        roles.retain(|role| self.is(Flag::Listed(role.clone())));
        authorities.retain(|name| !roles.iter().any(|role| name == role));
        authorities.extend(self.guess.authorities.iter().map(|it| it.as_str().into()));
        let level = [(Flag::Anonymous, "anonymous"), (Flag::Remembered, "remembered")];
        let level = level.into_iter().find(|it| self.is(it.0.clone())).map(|it| it.1);
        let caller = object([
            ("name", fields.remove("name").or(Some(name.into()))),
            ("authorities", unless_empty(authorities)),
            ("roles", unless_empty(roles)),
            ("factors", unless_empty(factors)),
            ("level", level.map(Json::from)),
            ("claims", fields.remove("token").or(fields.remove("tokenAttributes"))),
            ("principal", fields.remove("principal")),
            ("details", fields.remove("details")),
        ]);
        Some(caller.into())
    }

    fn stubs(&self) -> Vec<Map<String, Json>> {
        let calls =
            Vec::from_iter(self.model.values.keys().filter_map(|term| match &term.origin {
                Origin::Call(name, args) => Some((name, args, term)),
                _ => None,
            }));
        let stub = |(name, args, term): &(&String, &Vec<Term>, &Term)| {
            // Without a stub, `hasPermission` is false, and other calls fail.
            let returns =
                self.json(term).or_else(|| (*name == "hasPermission").then(|| "fails".into()))?;
            let is_alone = calls.iter().filter(|it| it.0 == *name).count() == 1;
            let is_written = |it: &&Term| !it.is_unknown() && !it.is_root("authentication");
            let args: Option<Vec<_>> =
                args.iter().map(|it| self.json(Some(it).filter(is_written)?)).collect();
            let args = args.filter(|_| !is_alone).map(Json::from);
            Some(object([("call", Some(json!(name))), ("args", args), ("returns", Some(returns))]))
        };
        let mut stubs = Vec::from_iter(calls.iter().filter_map(stub));
        stubs.sort_by_key(|it| it.get("args").is_none());
        stubs
    }

    /// As many as the model asks for, if a filter without a target depends on that.
    fn arguments(&self, names: &[String]) -> Vec<String> {
        match self.member(&Origin::Root(HAS_ONE_ARGUMENT)).and_then(|it| it.value.as_bool()) {
            Some(true) => names.iter().take(1).cloned().collect(),
            Some(false) if names.len() == 1 => [names, &["p1".into()]].concat(),
            _ => names.to_vec(),
        }
    }

    fn context(&self, target: &Target) -> Json {
        let mut context = object([("authentication", self.caller())]);
        let mut variables = Map::new();
        for term in self.model.values.keys() {
            match &term.origin {
                Origin::Variable(name) => variables.extend(object([(name, self.json(term))])),
                Origin::Root(name @ ("returnObject" | "filterObject" | "this")) => {
                    context.extend(object([(name, self.json(term))]));
                }
                _ => {}
            }
        }
        let is_positional = |it: &Term| matches!(&it.origin, Origin::Variable(name) if argument_position(name).is_some());
        let args: Map<String, Json> = match target {
            Target::Method { args: Some(names), .. } | Target::Url { args: Some(names), .. } => {
                let take =
                    |name: String| (name.clone(), variables.remove(&name).unwrap_or_default());
                self.arguments(names).into_iter().map(take).collect()
            }
            Target::Url { .. } => Map::new(),
            // An argument with another name could be read by its position.
            _ if self.model.values.keys().any(is_positional) => Map::new(),
            _ => std::mem::take(&mut variables),
        };
        let now = self.now().and_then(|it| printed(&Time::Instant.at_nanos(it)?));
        context.extend(object([
            ("args", unless_empty(args)),
            ("variables", unless_empty(variables)),
            ("stubs", unless_empty(self.stubs())),
            ("now", now.map(Json::from)),
        ]));
        if context.values().any(has_typed_values) {
            context.insert("version".into(), 2.into());
        }
        context.into()
    }

    fn path(&self, segments: &[String]) -> String {
        let escaped = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
        let mut parts = Vec::from_iter(segments.iter().map(|it| format!("/{}", escaped(it))));
        for (term, member) in &self.model.values {
            let Some(Capture { placement: Some(placement), .. }) = &term.shape.capture else {
                continue;
            };
            let text = match self.json(term) {
                _ if member.kind == Kind::Unusable => "9".repeat(40),
                Some(Json::String(text)) => text,
                Some(Json::Object(typed)) => typed.values().filter_map(Json::as_str).collect(),
                other => other.unwrap_or_default().to_string(),
            };
            let whole = [placement.ends[0].as_str(), &text, &placement.ends[1]].concat();
            if let Some([first, rest @ ..]) = parts.get_mut(placement.segments.clone()) {
                rest.fill(String::new());
                *first = Vec::from_iter(whole.split('/').map(escaped)).join("/");
            }
        }
        parts.concat()
    }

    /// The names and values of the request's `headers` or `query`.
    fn sent(&self, request: &Term, part: &str) -> Vec<(String, String)> {
        let all = self.find(&Origin::Child(request.clone(), part.into()));
        let pairs = all.into_iter().flat_map(|all| self.children(all)).flat_map(|(name, term)| {
            let again = if part == "headers" { name.to_ascii_uppercase() } else { name.clone() };
            match (self.model.values.get(term).map(|it| it.kind), self.json(term)) {
                (_, Some(Json::String(text))) => vec![(name.clone(), text)],
                (Some(Kind::Unusable), _) => vec![(name.clone(), "a".into()), (again, "b".into())],
                _ => Vec::new(),
            }
        });
        pairs.collect()
    }

    fn url(&self, method: &str, segments: &[String]) -> Json {
        let mut url = Map::from_iter([("method".into(), method.into())]);
        let mut path = self.path(segments);
        if let Some(request) = self.find(&Origin::Root("request")) {
            let own =
                |name: &str| self.json(self.find(&Origin::Child(request.clone(), name.into()))?);
            if let Some(Json::String(own)) = own("path")
                && own.starts_with('/')
            {
                path = own;
            }
            let ip = own("remoteAddr").map(|text| match (self.model.address, text) {
                (Some(address), _) => address.to_string().into(),
                (_, Json::String(text)) if text.parse::<std::net::IpAddr>().is_ok() => text.into(),
                _ => "203.0.113.7".into(),
            });
            let (headers, query) = (self.sent(request, "headers"), self.sent(request, "query"));
            url.extend(object([("ip", ip), ("headers", unless_empty(Json::from_iter(headers)))]));
            if !query.is_empty() {
                let mut encoded = form_urlencoded::Serializer::new(String::new());
                path = format!("{path}?{}", encoded.extend_pairs(query).finish());
            }
        }
        url.insert("path".into(), path.into());
        url.into()
    }

    pub fn request(&self, target: &Target) -> Json {
        let context = self.context(target);
        match target {
            Target::Rule => json!({ "context": context }),
            Target::Url { method, segments, .. } => {
                json!({ "url": self.url(method, segments), "context": context })
            }
            Target::Method { key, name, .. } => json!({ *key: name, "context": context }),
        }
    }
}
