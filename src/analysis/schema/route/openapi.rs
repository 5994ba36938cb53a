//! The routes of an OpenAPI 3 document.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value as Json};

use super::Route;
use crate::encoding::without_mark;
use crate::error::{Error, Result};

const OPERATIONS: [&str; 9] =
    ["get", "put", "post", "delete", "options", "head", "patch", "trace", "query"];
/// An operation for all methods.
const ANY_METHOD: &str = "x-amazon-apigateway-any-method";
const OTHER_FIELDS: [&str; 6] =
    ["$ref", "summary", "description", "servers", "parameters", "additionalOperations"];

/// References can form a ring, and the values of a server's variables multiply.
const MOST_REFERENCES: usize = 16;
const MOST_URLS: usize = 1_000;
const LONGEST_URL: usize = 500;
const MOST_BASES: usize = 64;
const MOST_ROUTES: usize = 100_000;

impl Route {
    /// The routes of an OpenAPI 3 document, under the path of each of its `servers`. It is JSON or,
    /// with the feature `yaml`, YAML.
    ///
    /// # Errors
    ///
    /// It is no such document, refers to another file, or has a malformed path.
    pub fn from_openapi(text: &str) -> Result<Vec<Self>> {
        let (_, operations) = Operation::all_in(text)?;
        Ok(operations.into_iter().flat_map(|it| it.routes).collect())
    }
}

pub(crate) struct Operation {
    /// Its key in `paths`.
    pub path: String,
    /// Its key in the path's item, or in the `additionalOperations` of that.
    pub method: String,
    pub routes: Vec<Route>,
}

impl Operation {
    /// With the document, in which each path has its own copy of any item that it refers to.
    pub fn all_in(text: &str) -> Result<(Json, Vec<Self>)> {
        read(without_mark(text)).map_err(|it| it.during("the OpenAPI document"))
    }
}

#[cfg(feature = "yaml")]
fn from_yaml(text: &str) -> Result<Json> {
    // As in YAML 1.2, a server's variable `no` is text.
    let options = serde_saphyr::options! { strict_booleans: true, with_snippet: false };
    serde_saphyr::from_str_with_options(text, options).map_err(|it| Error::input(it.to_string()))
}

#[cfg(not(feature = "yaml"))]
fn from_yaml(_: &str) -> Result<Json> {
    Err(Error::input("it is no JSON object").advise("for YAML, turn on spelguard's feature `yaml`"))
}

fn read(text: &str) -> Result<(Json, Vec<Operation>)> {
    let mut document = match text.trim_start().starts_with('{') {
        true => serde_json::from_str(text).map_err(|it| Error::input(it.to_string()))?,
        false => from_yaml(text)?,
    };
    // In YAML, `3.1` is a number.
    if !document.get("openapi").is_some_and(|it| it.to_string().trim_matches('"').starts_with("3."))
    {
        return Err(Error::input("it is no OpenAPI 3 document, whose `openapi` starts with `3.`"));
    }
    let paths = document.get("paths").and_then(Json::as_object);
    let paths = paths.ok_or_else(|| Error::input("it has no object `paths`"))?;
    let outer = bases(document.get("servers"), &IndexSet::from([String::new()]))?;
    let (mut all, mut copies, mut count) = (Vec::new(), Map::new(), 0);
    for (key, item) in paths.iter().filter(|(path, _)| !path.starts_with("x-")) {
        let in_path = |error: Error| error.during(format_args!("the path `{key}`"));
        let fields = fields(&document, item).map_err(in_path)?;
        let operations = operations(&fields, &outer).map_err(in_path)?;
        let own = super::openapi_paths::routes_for(key);
        own.iter().try_for_each(|it| Route::new(None, it).map(drop))?;
        for (method, bases) in operations {
            let under = |base: &String| {
                // Frameworks differ on whether `/` under a base keeps its slash.
                let bare =
                    (own.iter().any(|it| it == "/") && !base.is_empty()).then(|| base.clone());
                Vec::from_iter(own.iter().map(|path| format!("{base}{path}")).chain(bare))
            };
            let name = Some(method).filter(|it| *it != ANY_METHOD);
            let routes = bases.iter().flat_map(under).map(|it| Route::of_any_kind(name, &it));
            let routes = routes.collect::<Result<Vec<_>>>()?;
            count += routes.len();
            all.push(Operation { path: key.clone(), method: method.into(), routes });
        }
        if count > MOST_ROUTES {
            return Err(Error::limit(format!("it has more than {MOST_ROUTES} routes")));
        }
        if fields.contains_key("$ref") {
            let own = fields.into_iter().filter(|it| it.0 != "$ref");
            copies.insert(key.clone(), own.map(|(name, it)| (name, it.clone())).collect());
        }
    }
    document
        .get_mut("paths")
        .and_then(Json::as_object_mut)
        .into_iter()
        .for_each(|it| it.append(&mut copies));
    Ok((document, all))
}

/// Each method of a path item, with the bases under which it is served.
fn operations<'d>(
    fields: &IndexMap<&'d str, &'d Json>,
    outer: &IndexSet<String>,
) -> Result<Vec<(&'d str, IndexSet<String>)>> {
    let shared = bases(fields.get("servers").copied(), outer)?;
    let additional = fields.get("additionalOperations").copied().and_then(Json::as_object);
    let mut operations: Vec<_> =
        additional.into_iter().flatten().map(|(name, it)| (name.as_str(), it)).collect();
    for (&name, &value) in fields {
        if OPERATIONS.contains(&name) || name == ANY_METHOD {
            operations.push((name, value));
        } else if !OTHER_FIELDS.contains(&name) && !name.starts_with("x-") {
            return Err(Error::input(format!("unknown key `{name}`")));
        }
    }
    operations
        .into_iter()
        .map(|(method, it)| Ok((method, bases(it.get("servers"), &shared)?)))
        .collect()
}

/// A path item's own fields, and those of the items that it refers to.
fn fields<'d>(document: &'d Json, mut item: &'d Json) -> Result<IndexMap<&'d str, &'d Json>> {
    let mut fields = IndexMap::new();
    for _ in 0..MOST_REFERENCES {
        for (name, value) in item.as_object().ok_or_else(|| Error::input("it is no object"))? {
            fields.entry(name.as_str()).or_insert(value);
        }
        let Some(reference) = item.get("$ref") else { return Ok(fields) };
        let pointer = reference.as_str().and_then(|it| it.strip_prefix('#'));
        let pointer =
            pointer.map(|it| percent_encoding::percent_decode_str(it).decode_utf8_lossy());
        item = pointer.and_then(|it| document.pointer(&it)).ok_or_else(|| {
            Error::input(format!("{reference} is not in this document"))
                .advise("bundle the document into one file")
        })?;
    }
    Err(Error::input("its references do not end"))
}

/// The paths of `servers`, without a final slash. If there are none, `outer` holds.
fn bases(servers: Option<&Json>, outer: &IndexSet<String>) -> Result<IndexSet<String>> {
    let Some(servers) = servers else { return Ok(outer.clone()) };
    let mut bases = IndexSet::new();
    for server in servers.as_array().ok_or_else(|| Error::input("`servers` is no list"))? {
        let url = server.get("url").and_then(Json::as_str);
        let url = url.ok_or_else(|| Error::input("a server has no `url`"))?;
        bases.extend(paths_of(url, server.get("variables").and_then(Json::as_object))?);
        if bases.len() > MOST_BASES {
            return Err(Error::limit(format!("the servers have more than {MOST_BASES} paths")));
        }
    }
    Ok(if bases.is_empty() { outer.clone() } else { bases })
}

/// For each value of the server's variables. One that has none stays, as a parameter.
fn paths_of(url: &str, variables: Option<&Map<String, Json>>) -> Result<Vec<String>> {
    let mut urls = vec![url.to_owned()];
    for (name, variable) in variables.into_iter().flatten() {
        let listed = variable.get("enum").and_then(Json::as_array).into_iter().flatten();
        let values: IndexSet<_> =
            variable.get("default").into_iter().chain(listed).filter_map(Json::as_str).collect();
        let name = format!("{{{name}}}");
        if values.is_empty() || !url.contains(&name) {
            continue;
        }
        let mut texts = values.iter().copied().chain(urls.iter().map(String::as_str));
        if urls.len() * values.len() > MOST_URLS || texts.any(|it| it.len() > LONGEST_URL) {
            return Err(Error::limit("a server's variables give too many URLs, or too long ones"));
        }
        let filled = |url: &String| Vec::from_iter(values.iter().map(|it| url.replace(&name, it)));
        urls = urls.iter().flat_map(filled).collect();
    }
    Ok(urls.iter().map(|url| path_of(url)).collect())
}

/// A relative URL counts from the root, since where the document is served is unknown.
fn path_of(url: &str) -> String {
    let behind_host = url.split_once("//").map(|(_, it)| it.split_once('/').unwrap_or_default().1);
    let segments = behind_host.unwrap_or(url).split('/').filter(|it| !matches!(*it, "" | "."));
    let mut kept = Vec::new();
    segments.for_each(|it| if it == ".." { _ = kept.pop() } else { kept.push(it) });
    kept.into_iter().flat_map(|it| ["/", it]).collect()
}
