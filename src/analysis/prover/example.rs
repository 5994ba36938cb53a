//! Writes a model as a request that `spelguard decide` reads.

use std::collections::HashMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value as Json, json};
use spelguard_grammar::names::argument_position;

use super::circuit::{Atom, Flag, Outcome};
use super::operators::INSTANCE_OF;
use super::points::SOME_TIME;
use super::session::Model;
use super::terms::{HAS_ONE_ARGUMENT, Kind, Origin, Term};
use crate::language::{ANONYMOUS, DEFAULT_PREFIX, Time, Value};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'+');

const DEEPEST: usize = 12;

/// What a request is for.
#[derive(Clone)]
pub(crate) enum Target {
    Rule,
    Url {
        method: String,
        segments: Vec<String>,
    },
    Method {
        name: String,
        /// The arguments in their order, if they are known or a filter needs them so.
        args: Option<Vec<String>>,
    },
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
        (Kind::Time(Time::Duration), _) => "$duration",
        _ => return value.to_json().ok(),
    };
    Some(json!({ tag: printed(value)? }))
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

pub(super) struct Draft<'d> {
    pub model: &'d Model,
    /// Values that take the place of the model's.
    pub guesses: &'d HashMap<Term, Json>,
    /// Whether objects are written as such. Maps read better, and mostly do the same.
    pub has_objects: bool,
    /// Authorities beside the model's.
    pub authorities: &'d [String],
}

impl Draft<'_> {
    fn is(&self, flag: Flag) -> bool {
        self.model.facts.contains(&Atom::Flag(flag))
    }

    fn find(&self, origin: &Origin) -> Option<&Term> {
        self.model.values.keys().find(|it| it.origin == *origin)
    }

    fn kind(&self, term: &Term) -> Option<Kind> {
        self.model.values.get(term).map(|it| it.kind)
    }

    fn children<'c>(&'c self, parent: &'c Term) -> impl Iterator<Item = (&'c String, &'c Term)> {
        self.model.values.keys().filter_map(move |term| match &term.origin {
            Origin::Child(own, name) if own == parent => Some((name, term)),
            _ => None,
        })
    }

    fn fields(&self, parent: &Term) -> Map<String, Json> {
        self.fields_within(parent, &[parent])
    }

    fn fields_within(&self, parent: &Term, outer: &[&Term]) -> Map<String, Json> {
        self.children(parent)
            .filter_map(|(name, it)| Some((name.clone(), self.json_within(it, outer)?)))
            .collect()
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
        match (self.guesses.get(term), &term.origin, term.value()) {
            (Some(guess), ..) => return Some(guess.clone()),
            (_, _, Some(value)) => return written(value),
            (_, Origin::Items(_, items), _) => {
                return items.iter().map(|it| self.json_within(it, outer)).collect();
            }
            _ => {}
        }
        let (member, twins) = (self.model.values.get(term)?, self.twins(term));
        let elements = self.model.facts.iter().filter_map(|fact| match fact {
            Atom::Contains(list, needle) if twins.contains(&list) => {
                self.json_within(needle, outer)
            }
            Atom::Flag(Flag::HasNoPeer(list, kind)) if list == term => {
                Some(if *kind == Kind::Boolean { 1.into() } else { true.into() })
            }
            Atom::Flag(Flag::HasElement(list)) if list == term => Some(
                self.find(&Origin::Element(term.clone()))
                    .and_then(|it| self.json_within(it, outer))
                    .unwrap_or(1.into()),
            ),
            _ => None,
        });
        let elements = Vec::from_iter(elements);
        match member.kind {
            Kind::List | Kind::Set => Some(elements.into()),
            Kind::Map | Kind::Object => {
                let mut fields =
                    Map::from_iter(twins.iter().flat_map(|it| self.fields_within(it, outer)));
                let plain = (self.has_objects && member.kind == Kind::Object).then_some("Object");
                fields.extend(
                    self.kind_name(term).or(plain).map(|name| ("$type".into(), name.into())),
                );
                Some(fields.into())
            }
            Kind::Text if member.is_untyped && self.is(Flag::Variant(term.clone())) => {
                Some(json!({ "$variant": member.value.as_str() }))
            }
            Kind::Text if member.is_sample && !elements.is_empty() => {
                Some(String::from_iter(elements.iter().filter_map(Json::as_str)).into())
            }
            _ => match self.kind_name(term) {
                Some(name) => Some(json!({ "$type": name })),
                None => written(&member.value),
            },
        }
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
        let own = self.find(&Origin::Root("now")).and_then(|it| self.model.values.get(it));
        let has_ages = self.model.values.keys().any(|it| matches!(it.origin, Origin::Age(_)));
        own.and_then(|it| Some(it.value.view().time()?.1.to_nanos()))
            .or(has_ages.then_some(SOME_TIME))
    }

    fn given_at(&self, factor: &str) -> Option<String> {
        let age = self.model.values.get(self.find(&Origin::Age(factor.into()))?)?;
        printed(&Time::Instant.at_nanos(self.now()? - age.value.view().time()?.1.to_nanos())?)
    }

    fn caller(&self) -> Option<Json> {
        let term = self.find(&Origin::Root("authentication"));
        if term.and_then(|it| self.kind(it)) == Some(Kind::Absent) {
            return None;
        }
        let mut fields = term.map(|it| self.fields(it)).unwrap_or_default();
        let name = if self.is(Flag::Anonymous) { ANONYMOUS } else { "u" };
        let mut caller =
            Map::from_iter([("name".into(), fields.remove("name").unwrap_or(name.into()))]);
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
        authorities.extend(self.authorities.iter().map(|it| it.as_str().into()));
        let level = [(Flag::Anonymous, "anonymous"), (Flag::Remembered, "remembered")];
        let level = level.into_iter().find(|it| self.is(it.0.clone())).map(|it| it.1);
        let claims = fields.remove("token").or(fields.remove("tokenAttributes"));
        let parts = [
            ("authorities", (!authorities.is_empty()).then(|| authorities.into())),
            ("roles", (!roles.is_empty()).then(|| roles.into())),
            ("factors", (!factors.is_empty()).then(|| factors.into())),
            ("level", level.map(Json::from)),
            ("claims", claims),
            ("principal", fields.remove("principal")),
            ("details", fields.remove("details")),
        ];
        caller.extend(parts.into_iter().filter_map(|(key, json)| Some((key.into(), json?))));
        Some(caller.into())
    }

    fn stubs(&self) -> Vec<Json> {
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
            let is_written = |it: &&Term| {
                !matches!(it.origin, Origin::Unknown(..)) && !it.is_root("authentication")
            };
            let args = args
                .iter()
                .map(|it| self.json(Some(it).filter(is_written)?))
                .collect::<Option<Vec<_>>>();
            Some(match args.filter(|_| !is_alone) {
                Some(args) => json!({ "call": name, "args": args, "returns": returns }),
                None => json!({ "call": name, "returns": returns }),
            })
        };
        let mut stubs = Vec::from_iter(calls.iter().filter_map(stub));
        stubs.sort_by_key(|it| it.get("args").is_none());
        stubs
    }

    /// As many as the model asks for, if a filter without a target depends on that.
    fn arguments(&self, names: &[String]) -> Vec<String> {
        let term = self.find(&Origin::Root(HAS_ONE_ARGUMENT));
        match term.and_then(|it| self.model.values.get(it)?.value.as_bool()) {
            Some(true) => names.iter().take(1).cloned().collect(),
            Some(false) if names.len() == 1 => [names, &["p1".into()]].concat(),
            _ => names.to_vec(),
        }
    }

    fn context(&self, target: &Target) -> Json {
        let mut context = Map::from_iter(self.caller().map(|it| ("authentication".into(), it)));
        let mut variables = Map::new();
        for term in self.model.values.keys() {
            match &term.origin {
                Origin::Variable(name) => {
                    variables.extend(self.json(term).map(|it| (name.clone(), it)))
                }
                Origin::Root(name @ ("returnObject" | "filterObject" | "this")) => {
                    context.extend(self.json(term).map(|it| ((*name).into(), it)));
                }
                _ => {}
            }
        }
        let is_positional = |it: &Term| matches!(&it.origin, Origin::Variable(name) if argument_position(name).is_some());
        let args: Map<String, Json> = match target {
            Target::Method { args: Some(names), .. } => self
                .arguments(names)
                .iter()
                .map(|it| (it.clone(), variables.remove(it).unwrap_or_default()))
                .collect(),
            Target::Url { .. } => Map::new(),
            // An argument with another name could be read by its position.
            _ if self.model.values.keys().any(is_positional) => Map::new(),
            _ => std::mem::take(&mut variables),
        };
        let (stubs, now) =
            (self.stubs(), self.now().and_then(|it| printed(&Time::Instant.at_nanos(it)?)));
        let parts = [
            ("args", (!args.is_empty()).then(|| args.into())),
            ("variables", (!variables.is_empty()).then(|| variables.into())),
            ("stubs", (!stubs.is_empty()).then(|| stubs.into())),
            ("now", now.map(Json::from)),
        ];
        context.extend(parts.into_iter().filter_map(|(key, json)| Some((key.into(), json?))));
        if context.values().any(has_typed_values) {
            context.insert("version".into(), 2.into());
        }
        context.into()
    }

    fn path(&self, segments: &[String]) -> String {
        let escaped = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
        let mut parts = Vec::from_iter(segments.iter().map(|it| format!("/{}", escaped(it))));
        for (term, member) in &self.model.values {
            let Some(placement) = term.shape.capture.as_ref().and_then(|it| it.placement.as_ref())
            else {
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
            match (self.kind(term), self.json(term)) {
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
            if let Some(Json::String(own)) =
                own("path").filter(|it| it.as_str().is_some_and(|it| it.starts_with('/')))
            {
                path = own;
            }
            let ip = own("remoteAddr").map(|text| match (self.model.address, text) {
                (Some(address), _) => address.to_string().into(),
                (_, Json::String(text)) if text.parse::<std::net::IpAddr>().is_ok() => text.into(),
                _ => "203.0.113.7".into(),
            });
            url.extend(ip.map(|it| ("ip".into(), it)));
            let (headers, query) = (self.sent(request, "headers"), self.sent(request, "query"));
            url.extend((!headers.is_empty()).then(|| ("headers".into(), Json::from_iter(headers))));
            if !query.is_empty() {
                path = format!(
                    "{path}?{}",
                    form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish()
                );
            }
        }
        url.insert("path".into(), path.into());
        url.into()
    }

    pub fn request(&self, target: &Target) -> Json {
        let context = self.context(target);
        match target {
            Target::Rule => json!({ "context": context }),
            Target::Url { method, segments } => {
                json!({ "url": self.url(method, segments), "context": context })
            }
            Target::Method { name, .. } => json!({ "method": name, "context": context }),
        }
    }
}
