//! Gathers what the rules of one decision read, for its record.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use spelguard_grammar::names::{argument_position, respells};

use super::line::{Caller, Data, Url};
use crate::language::compile::reads::{InputName, Otherwise, Reads, reads_of};
use crate::language::eval::excerpt::{Excerpt, unrecorded};
use crate::language::value::claims::Converted;
use crate::language::value::gaps;
use crate::language::{
    Authentication, Context, Expose, Fallback, Instant, Origin, REQUEST, Root, Rule, Time, Value,
    View, system_nanos,
};
use crate::policy::UrlRequest;
use crate::policy::url::Request;

/// In bytes. What does not fit in one record is left out.
const ROOM: usize = 1 << 20;

fn may_read_every_key(of_map: &Reads) -> bool {
    of_map.is_whole
        || of_map.elements.is_some()
        || of_map.properties.iter().any(|it| it.otherwise != Otherwise::Nothing)
}

pub(super) struct Values<'m> {
    inputs: BTreeMap<InputName, Reads>,
    excerpt: Excerpt<'m>,
    pub absent: Vec<String>,
    pub positions: BTreeMap<String, u32>,
}

impl<'m> Values<'m> {
    /// With no rules, it leaves out all values.
    pub fn new<'r>(rules: impl Iterator<Item = &'r Rule>, masks: &'m dyn Fn(&str) -> bool) -> Self {
        let mut inputs = BTreeMap::<_, Reads>::new();
        for (name, reads) in rules.flat_map(|it| reads_of(it.root())) {
            inputs.entry(name).or_default().add(&reads);
        }
        Self {
            inputs,
            excerpt: Excerpt::new(Some(masks), ROOM),
            absent: Vec::new(),
            positions: BTreeMap::new(),
        }
    }

    fn write(&mut self, name: &str, value: Value<'_>, reads: Option<&Reads>) -> Json {
        reads
            .and_then(|reads| self.excerpt.named(name, || Some(value), reads))
            .unwrap_or_else(unrecorded)
    }

    /// What is read of one of `owner`'s properties.
    fn of_property(&self, owner: &InputName, name: &str) -> Option<Reads> {
        let reads = self.inputs.get(owner)?;
        if reads.is_whole { Some(Reads::WHOLE) } else { reads.by_name().remove(name) }
    }

    /// `kinds` are the names that the engine knows for kinds of callers.
    pub fn caller<'a, 'k>(
        &mut self,
        caller: &'a Authentication,
        kinds: impl Iterator<Item = &'k str>,
    ) -> Caller<'a> {
        let of_caller = |name| self.of_property(&InputName::Authentication, name);
        let merged = |all: [Option<Reads>; 3]| {
            all.into_iter().flatten().reduce(|mut all, it| {
                all.add(&it);
                all
            })
        };
        let of_principal =
            merged([self.inputs.get(&InputName::Principal).cloned(), of_caller("principal"), None]);
        let (of_details, principal) = (of_caller("details"), caller.principal());
        let is_token = matches!(principal.view(), View::Map(map) if map.as_token().is_some());
        let of_token = merged([
            of_caller("token"),
            of_caller("tokenAttributes"),
            of_principal.clone().filter(|_| is_token),
        ]);
        let claims = caller.converted_claims().map(|it| self.claims(it, of_token.as_ref()));
        let tested =
            Vec::from_iter(of_principal.iter().flat_map(|it| &it.kinds).map(|it| it.to_string()));
        let kinds = kinds
            .map(String::from)
            .chain(tested)
            .filter_map(|it| Some((caller.principal_is_variant(&it)?, it)));
        let kinds = Vec::from_iter(kinds.map(|(is_it, name)| (name, is_it)));
        let is_default = is_token || claims.is_none() && principal.as_str() == Some(caller.name());
        let principal = (!is_default || !kinds.is_empty()).then(|| {
            let mut written = self.write("", principal, of_principal.as_ref());
            // Only an object can say which variant it came from. A null would read as no principal.
            match written
                .as_object_mut()
                .filter(|it| it.get("$part").is_some_and(|it| it == "object"))
            {
                Some(object) if !kinds.is_empty() => {
                    drop(object.insert("kinds".into(), Json::from_iter(kinds)))
                }
                _ if !kinds.is_empty() => return unrecorded(),
                _ => {}
            }
            if written.is_null() { json!({"$null": ""}) } else { written }
        });
        let details = Some(caller.details())
            .filter(|it| !it.is_null())
            .map(|it| self.write("", it, of_details.as_ref()));
        let text = |time| Some(Time::Instant.text(Instant::from_nanos(system_nanos(time))?));
        Caller {
            name: caller.name(),
            authorities: caller.authorities().collect(),
            level: caller.level(),
            factors: caller.factors().map(|(name, time)| (name, time.and_then(text))).collect(),
            claims,
            principal,
            details: details.unwrap_or_default(),
        }
    }

    /// Each claim that is read is kept whole, since a token holds only plain JSON.
    fn claims(
        &mut self,
        token: &Converted,
        reads: Option<&Reads>,
    ) -> serde_json::Map<String, Json> {
        let (mut pending, mut names, mut is_whole) =
            (Vec::from_iter(reads.cloned()), Vec::new(), false);
        while let Some(reads) = pending.pop() {
            is_whole |= may_read_every_key(&reads);
            for (name, inner) in reads.by_name() {
                pending.extend(matches!(name, "claims" | "attributes").then_some(inner));
                names.extend(
                    [name].into_iter().chain(Converted::claim_behind(name)).map(String::from),
                );
            }
        }
        names.extend(token.sent.keys().filter(|_| is_whole).cloned());
        let mut kept = serde_json::Map::new();
        for name in names {
            let Some(claim) = token.sent.get(&name) else {
                self.absent.push(format!("claim:{name}"));
                continue;
            };
            let earlier = std::mem::take(&mut self.excerpt.has_withheld);
            self.write(&name, claim.to_value(), Some(&Reads::WHOLE));
            let is_kept = !self.excerpt.has_withheld
                && !self.excerpt.is_cut
                && crate::engine::fixture::Version::Second.is_plain(claim);
            self.excerpt.has_withheld |= earlier;
            let subject = token.subject.as_deref().filter(|_| name == "sub").map(Json::from);
            kept.extend(is_kept.then(|| (name, subject.unwrap_or_else(|| claim.clone()))));
        }
        self.absent.extend((is_whole && kept.len() == token.sent.len()).then(|| "claim:".into()));
        kept
    }

    /// The arguments, the variables, the result and `this`.
    pub fn data<'a>(&mut self, context: &'a Context<'_>, data: &mut Data<'a>) {
        let mut wanted = BTreeMap::<&str, Reads>::new();
        let variables = self.inputs.iter().filter_map(|(name, it)| {
            if let InputName::Variable(name) = name { Some((name, it)) } else { None }
        });
        for (name, reads) in variables {
            let exact = context.bindings().find(|it| it.name == &**name);
            let placed = || {
                argument_position(name)
                    .and_then(|at| context.bindings().find(|it| it.origin.is_at(at)))
            };
            let binding = exact
                .or_else(placed)
                .or_else(|| context.bindings().find(|it| respells(name, it.name)));
            binding.into_iter().for_each(|it| wanted.entry(it.name).or_default().add(reads));
        }
        for binding in context.bindings() {
            let (name, reads) = (binding.name, wanted.get(binding.name));
            let value = context
                .look_up(name, Fallback::Nothing)
                .cloned()
                .unwrap_or(Value::unusable("an ambiguous name"));
            // A variable's name matters even so, since a new pattern may capture its namesake.
            if binding.origin == Origin::Variable {
                data.variables.insert(name, self.write(name, value, reads));
            } else if reads.is_some() {
                data.args.insert(name, self.write(name, value, reads));
            }
            if let (Origin::Argument(Some(position)), Some(_)) = (binding.origin, reads) {
                self.positions.insert(name.into(), position);
            }
        }
        let roots = [
            (InputName::ReturnObject, Root::ReturnObject, "returnObject", &mut data.return_object),
            (InputName::This, Root::This, "this", &mut data.this),
        ];
        for (input, root, name, written) in roots {
            if let Some(reads) = self.inputs.get(&input).cloned() {
                *written = self.write("", context.root(root).clone(), Some(&reads));
                self.absent.extend(written.is_null().then(|| format!("value:{name}")));
            }
        }
    }

    /// `sources` name the arguments that they may be in.
    pub fn rows(&mut self, sources: &[&str], rows: &[Value<'_>]) -> Json {
        let is_masked = sources.iter().any(|it| self.excerpt.withholds(it));
        let reads = self.inputs.get(&InputName::FilterObject).cloned().filter(|_| !is_masked);
        let all = Json::from_iter(rows.iter().map_while(|row| {
            // The entry of a map goes by its key.
            let key = row.get("key").filter(|_| row.get("value").is_some());
            let name = key.as_ref().and_then(Value::as_str).unwrap_or_default();
            self.excerpt.spend(24).then(|| self.write(name, row.clone(), reads.as_ref()))
        }));
        if self.excerpt.is_cut { Json::Null } else { all }
    }

    /// Adds the address, the headers and the query parameters.
    pub fn request(&mut self, sent: &UrlRequest<'_>, url: &mut Url<'_>) {
        let (owner, request) = (InputName::Variable(REQUEST.into()), Request::new(sent, ""));
        if self.of_property(&owner, "remoteAddr").is_some() && !self.excerpt.withholds("remoteAddr")
        {
            url.ip = sent.address.map(|it| it.to_string());
            self.absent.extend(sent.address.is_none().then(|| "ip:".into()));
        }
        let mut query = form_urlencoded::Serializer::new(String::new());
        for (property, kind) in [("headers", "header"), ("query", "query")] {
            let (Some(reads), Some(fields)) =
                (self.of_property(&owner, property), request.property(property))
            else {
                continue;
            };
            let View::Map(fields) = fields.view() else { continue };
            let mut is_whole = may_read_every_key(&reads);
            let all =
                fields.walk().filter(|_| is_whole).filter_map(|it| it.0.as_str().map(String::from));
            let fold =
                |name: String| if kind == "header" { name.to_ascii_lowercase() } else { name };
            for name in std::collections::BTreeSet::from_iter(
                reads.by_name().into_keys().map(String::from).chain(all).map(fold),
            ) {
                let Some(value) = gaps::aside(|| fields.look_up(View::of_text(&name)).flatten())
                else {
                    self.absent.push(format!("{kind}:{name}"));
                    continue;
                };
                match self.write(&name, value, Some(&Reads::WHOLE)) {
                    Json::String(text) if kind == "header" => drop(url.headers.insert(name, text)),
                    Json::String(text) => _ = query.append_pair(&name, &text),
                    _ => is_whole = false,
                }
            }
            self.absent.extend(is_whole.then(|| format!("{kind}:")));
        }
        let query = query.finish();
        if !query.is_empty() {
            url.path = format!("{}?{query}", url.path).into();
        }
    }

    /// Leaves out the arguments, the variables, the result and `this`, whatever their names.
    pub fn withhold_inputs(&mut self) {
        let is_input = |it: &InputName| match it {
            InputName::Variable(name) => &**name != REQUEST,
            other => matches!(other, InputName::ReturnObject | InputName::This),
        };
        self.excerpt.has_withheld |= self.inputs.keys().any(is_input);
        self.inputs.retain(|it, _| !is_input(it));
    }

    pub fn withhold(&mut self) {
        self.excerpt.has_withheld = true;
    }

    /// A question or an answer may follow from a value that was withheld, so then there are none.
    pub fn stubs(&mut self, context: &Context<'_>) -> Vec<Json> {
        let Some(calls) = context.transcript().map(|it| it.calls()) else { return Vec::new() };
        let stubs = Vec::from_iter(calls.answers.iter().filter_map(|((call, args), answer)| {
            let reads = self.inputs.get(&InputName::Answer(call.as_str().into())).cloned()?;
            let args = serde_json::from_str::<Json>(args).ok().filter(|_| self.excerpt.spend(call.len() + args.len()))?;
            Some(match answer.clone()? {
                // That a token is valid is no secret, but `@vault.token()` gives one.
                Ok(value) => json!({"call": call, "args": args, "returns": self.write(if value.as_bool().is_some() { "" } else { call }, value, Some(&reads))}),
                Err(_) => json!({"call": call, "args": args, "returns": null, "fails": true}),
            })
        }));
        if self.excerpt.has_withheld || self.excerpt.is_cut || calls.is_secret {
            Vec::new()
        } else {
            stubs
        }
    }
}
