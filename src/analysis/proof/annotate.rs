//! Writes who may call each operation into an OpenAPI document.

use std::collections::HashMap;

use indexmap::IndexSet;
use serde_json::{Map, Value as Json, json};

use super::WhoCan;
use super::who_can::Asker;
use crate::analysis::routes::Served;
use crate::analysis::schema::{Operation, Part, Route};
use crate::error::{Error, Result};
use crate::policy::Draft;

const OWN_SCHEME: &str = "bearer";

/// The same for routes that differ only in the names of their parameters.
fn shape(route: &Route) -> String {
    let each = route.parts().into_iter().filter_map(|part| match part {
        Part::Literal(text) => Some(text),
        Part::Open(texts) => Some(texts.join("{}")),
        // OpenAPI has no way to say that a parameter takes the rest.
        Part::More => None,
    });
    Vec::from_iter(each).join("/")
}

/// The document, and a warning for each thing that it may have wrong.
pub fn annotate(policy: &Draft, text: &str) -> Result<(Json, Vec<String>)> {
    let ((mut document, operations), asker) = (Operation::all_in(text)?, Asker::new(policy)?);
    let (application, table) = (asker.side.application(), asker.side.urls());
    let mut routes = application.routes.clone().unwrap_or_default();
    let declared = HashMap::<_, _>::from_iter(
        routes.iter().zip(0..).map(|(it, at)| ((it.method.clone(), shape(it)), at)),
    );
    let mut warnings = Vec::new();
    let positions = Vec::from_iter(operations.iter().map(|operation| {
        let find = |route: &Route| {
            let of_get = (route.method() == Some("HEAD")).then(|| Some("GET".to_owned()));
            let mut methods = [route.method.clone()].into_iter().chain(of_get).chain([None]);
            methods.find_map(|method| declared.get(&(method, shape(route))).copied())
        };
        let found = Vec::from_iter(operation.routes.iter().filter_map(find));
        if !found.is_empty() {
            return found;
        }
        let first = operation.routes.first().filter(|_| application.routes.is_some());
        warnings.extend(
            first.map(|it| format!("`{it}` is no declared route, so only its URL rules count")),
        );
        routes.extend(operation.routes.iter().cloned());
        (routes.len() - operation.routes.len()..routes.len()).collect()
    }));
    let served = Served::new(&routes, &table.firewall);
    let (coverage, mut schemes) = (Vec::from_iter(served.coverage(table)), Schemes::of(&document));
    for (Operation { path, method, .. }, positions) in operations.iter().zip(positions) {
        if method.starts_with("x-") {
            warnings
                .push(format!("`{path}` has an operation for all methods, which is left as it is"));
            continue;
        }
        let (name, mut all) =
            (method.to_ascii_uppercase(), WhoCan { is_complete: true, ..WhoCan::default() });
        for coverage in positions.iter().filter_map(|at| coverage.get(*at)) {
            let own = table.firewall.method(&name);
            let shares = Vec::from_iter(
                coverage.rules.iter().filter(|it| own.is_some_and(|own| it.methods.includes(own))),
            );
            let found = asker.route(&name, &shares, application.handler(coverage.route));
            all.join(found.map_err(|it| it.during(format_args!("`{name} {path}`")))?);
        }
        warnings.extend(
            (!all.is_complete).then(|| format!("`{name} {path}` has more ways in than are listed")),
        );
        let item = document.get_mut("paths").and_then(|it| it.get_mut(path));
        let item = item.and_then(|it| {
            if it.get(method).is_some() { Some(it) } else { it.get_mut("additionalOperations") }
        });
        let operation = item.and_then(|it| it.get_mut(method)?.as_object_mut());
        write(
            operation.ok_or_else(|| Error::input(format!("`{name} {path}` is no object")))?,
            &all,
            &mut schemes,
        );
    }
    if schemes.has_made_one {
        let scheme = json!({ "type": "http", "scheme": "bearer" });
        let root = document
            .as_object_mut()
            .and_then(|it| object(object(it, "components")?, "securitySchemes"));
        root.ok_or_else(|| Error::input("`components` is no object"))?
            .insert(OWN_SCHEME.into(), scheme);
        warnings
            .push("the document has no security scheme, so one for bearer tokens was added".into());
    }
    Ok((document, warnings))
}

fn object<'o>(parent: &'o mut Map<String, Json>, key: &str) -> Option<&'o mut Map<String, Json>> {
    parent.entry(key).or_insert(json!({})).as_object_mut()
}

impl WhoCan {
    /// Adds the ways into another route of the same operation.
    fn join(&mut self, other: Self) {
        let is_first = self.ways.is_empty();
        self.ways.extend(Vec::from_iter(
            other.ways.into_iter().filter(|it| is_first || !self.ways.contains(it)),
        ));
        self.is_complete &= other.is_complete;
        self.admits_anonymous |= other.admits_anonymous;
        self.refuses = [self.refuses[0] || other.refuses[0], self.refuses[1] || other.refuses[1]];
    }
}

/// How the document says that callers log in. No policy tells that.
struct Schemes {
    declared: Map<String, Json>,
    /// The requirements for an operation without its own.
    usual: Vec<Json>,
    has_made_one: bool,
}

/// Those that name a scheme.
fn requirements(security: Option<&Json>) -> Vec<Json> {
    let all = security.and_then(Json::as_array).into_iter().flatten();
    all.filter(|it| it.as_object().is_some_and(|it| !it.is_empty())).cloned().collect()
}

impl Schemes {
    fn of(document: &Json) -> Self {
        let declared = document
            .pointer("/components/securitySchemes")
            .and_then(Json::as_object)
            .cloned()
            .unwrap_or_default();
        let mut usual = requirements(document.get("security"));
        if usual.is_empty() {
            usual.extend(declared.keys().map(|name| json!({ name: [] })));
        }
        Self { declared, usual, has_made_one: false }
    }

    /// One for each way to log in, and for each set of OAuth scopes that a way in needs.
    fn required(&mut self, own: Vec<Json>, access: &WhoCan) -> IndexSet<Json> {
        let mut all = if own.is_empty() { self.usual.clone() } else { own };
        self.has_made_one |= all.is_empty();
        all.extend(all.is_empty().then(|| json!({ OWN_SCHEME: [] })));
        let scopes = access.ways.iter().map(|way| {
            Json::from_iter(way.authorities.iter().filter_map(|it| it.strip_prefix("SCOPE_")))
        });
        let scopes =
            IndexSet::<_>::from_iter(scopes.chain(access.ways.is_empty().then(|| json!([]))));
        let has_scopes = |name: &str| {
            let kind = self.declared.get(name).and_then(|it| it.get("type")?.as_str());
            matches!(kind, Some("oauth2" | "openIdConnect"))
        };
        let each =
            all.iter().filter_map(Json::as_object).flat_map(|requirement| {
                scopes.iter().map(move |scopes| {
                    Json::from_iter(requirement.keys().map(|name| {
                        (name, if has_scopes(name) { scopes.clone() } else { json!([]) })
                    }))
                })
            });
        each.collect()
    }
}

fn write(operation: &mut Map<String, Json>, access: &WhoCan, schemes: &mut Schemes) {
    let mut security = Vec::new();
    if access.refuses[0] {
        security.extend(access.admits_anonymous.then(|| json!({})));
        security.extend(schemes.required(requirements(operation.get("security")), access));
    }
    operation.insert("security".into(), security.into());
    let refusals = [("401", "The caller must log in."), ("403", "The caller may not do this.")];
    for ((status, description), _) in refusals.into_iter().zip(access.refuses).filter(|it| it.1) {
        object(operation, "responses")
            .map(|it| it.entry(status).or_insert(json!({ "description": description })));
    }
    operation.insert(
        "x-required-access".into(),
        access.to_json().get("ways").cloned().unwrap_or_default(),
    );
}
