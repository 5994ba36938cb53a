//! Writes a schema file.

use std::fmt::{self, Write};
use std::path::Path;

use toml::{Table, Value as Toml};

use super::{CallType, Inputs, Schema};
use crate::Code;
use crate::analysis::function::Function;
use crate::error::{Error, Result};
use crate::language::value::Type;
use crate::policy::files::Source;

impl Schema {
    /// Keeps a checked-in schema file current. Call it from a test, on
    /// [`Engine::schema`](crate::Engine::schema).
    ///
    /// # Errors
    ///
    /// The file was missing or out of date. It has then been written, so the next run passes.
    pub fn keep_current(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, text) = (path.as_ref(), self.to_string());
        if Source::file(path).read(false).is_ok_and(|old| old.content.lines().eq(text.lines())) {
            return Ok(());
        }
        let name = path.display();
        std::fs::write(path, text)
            .map_err(|cause| Error::input(format!("cannot write `{name}`: {cause}")))?;
        Err(Error::input(format!("`{name}` was out of date, and has been written again"))
            .advise("review it and commit it"))
    }
}

fn key(name: &str) -> String {
    let is_bare =
        !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
    if is_bare {
        return name.to_owned();
    }
    // A JSON string is always one line, and is TOML but for this control character.
    serde_json::Value::from(name).to_string().replace('\u{7f}', "\\u007f")
}

fn spelt(of_type: &Type) -> Toml {
    of_type.to_string().into()
}

fn list(
    f: &mut impl Write,
    name: &str,
    items: Option<impl IntoIterator<Item: ToString>>,
) -> fmt::Result {
    let Some(items) = items else { return Ok(()) };
    writeln!(f, "{name} = [")?;
    items.into_iter().try_for_each(|it| writeln!(f, "    {},", Toml::from(it.to_string())))?;
    writeln!(f, "]")
}

fn table<K: AsRef<str>>(
    f: &mut impl Write,
    header: &str,
    entries: impl IntoIterator<Item = (K, Toml)>,
) -> fmt::Result {
    writeln!(f, "\n[{header}]")?;
    entries
        .into_iter()
        .try_for_each(|(name, value)| writeln!(f, "{} = {value}", key(name.as_ref())))
}

fn unless_empty<K: AsRef<str>>(
    f: &mut impl Write,
    header: &str,
    entries: impl Iterator<Item = (K, Toml)>,
) -> fmt::Result {
    let mut entries = entries.peekable();
    if entries.peek().is_some() { table(f, header, entries) } else { Ok(()) }
}

impl CallType {
    fn entry(&self) -> Toml {
        let args = ("args".to_owned(), Vec::from_iter(self.args.iter().map(spelt)).into());
        let rest = self.rest.as_ref().map(|it| ("rest".to_owned(), spelt(it)));
        Table::from_iter(
            [args].into_iter().chain(rest).chain([("returns".to_owned(), spelt(&self.returns))]),
        )
        .into()
    }
}

impl Inputs {
    fn entries(&self) -> impl Iterator<Item = (&str, Toml)> {
        let args =
            Table::from_iter(self.args.iter().map(|it| (it.name.clone(), spelt(&it.of_type))));
        let returns = self.return_object.as_ref().map(|it| ("returns", spelt(it)));
        let this = self.this.as_ref().filter(|it| **it != Type::Any).map(|it| ("this", spelt(it)));
        let positions = self.args.iter().map(|it| it.position.map_or(-1, |at| at as i64));
        let positions = Some(Vec::from_iter(positions))
            .filter(|all| (0..).zip(all).any(|(at, own)| at != *own));
        let positions = positions.map(|all| ("positions", all.into()));
        [("args", args.into())].into_iter().chain(positions).chain(returns).chain(this)
    }
}

fn names(all: impl IntoIterator<Item: ToString>) -> Toml {
    Vec::from_iter(all.into_iter().map(|it| it.to_string())).into()
}

impl Function {
    fn entries(&self) -> impl Iterator<Item = (&str, Toml)> {
        let mut waivers = indexmap::IndexMap::<_, Vec<Code>>::new();
        for check in self.checks.iter().filter(|it| !it.waivers.is_empty()) {
            waivers.entry(check.demand.name().to_owned()).or_default().extend(&check.waivers);
        }
        let waivers = Table::from_iter(waivers.into_iter().map(|(name, all)| (name, names(all))));
        let lists = [
            ("variables", names(&self.variables)),
            ("roles", names(&self.declared.roles)),
            ("authorities", names(&self.declared.authorities)),
        ];
        let lists =
            lists.into_iter().filter(|it| it.1.as_array().is_some_and(|all| !all.is_empty()));
        let waivers = (!waivers.is_empty()).then(|| ("allow", waivers.into()));
        self.inputs.entries().chain(lists).chain(waivers)
    }
}

/// The text of a schema file.
impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = 1")?;
        self.role_prefix
            .iter()
            .try_for_each(|it| writeln!(f, "role_prefix = {}", Toml::from(it.as_str())))?;
        self.principal.iter().try_for_each(|it| writeln!(f, "principal = {}", spelt(it)))?;
        list(f, "roles", self.roles.as_ref())?;
        list(f, "authorities", self.authorities.as_ref())?;
        list(f, "routes", self.routes.as_ref())?;
        let typed = |(name, of_type)| (name, spelt(of_type));
        for (name, properties) in &self.types.objects {
            table(f, &format!("objects.{}", key(name)), properties.iter().map(typed))?;
        }
        unless_empty(
            f,
            "enums",
            self.types.enums.iter().map(|(name, it)| (name, it.clone().into())),
        )?;
        let wrappers = self.types.wrappers.iter().map(|(name, it)| (name, it.clone().into()));
        unless_empty(f, "wrappers", wrappers)?;
        let newtypes = self.types.newtypes.iter().map(|(name, it)| (name, spelt(it)));
        unless_empty(f, "newtypes", newtypes)?;
        unless_empty(f, "variants", self.types.variants.iter().map(typed))?;
        self.variables.iter().try_for_each(|all| table(f, "variables", all.iter().map(typed)))?;
        self.calls.iter().try_for_each(|all| {
            table(f, "calls", all.iter().map(|(name, it)| (name, it.entry())))
        })?;
        for (name, inputs) in self.methods.iter().flatten() {
            table(f, &format!("methods.{}", key(name)), inputs.entries())?;
        }
        unless_empty(
            f,
            "definitions",
            self.definitions.iter().map(|(name, it)| (name, it.as_str().into())),
        )?;
        for (name, constants) in &self.constants {
            // TOML has no null, so a constant that holds one is left out.
            let constants =
                constants.iter().filter_map(|(name, it)| Some((name, Toml::try_from(it).ok()?)));
            table(f, &format!("constants.{}", key(name)), constants)?;
        }
        let routes = self.routes.iter().flatten();
        unless_empty(
            f,
            "handlers",
            routes.filter_map(|it| Some((it.to_string(), it.handler.clone()?.into()))),
        )?;
        let functions = self.functions.iter();
        unless_empty(f, "guarded", functions.clone().map(|(path, it)| (path, names(&it.checks))))?;
        for (path, function) in functions.filter(|(_, it)| it.needs_signature()) {
            table(f, &format!("signatures.{}", key(path)), function.entries())?;
        }
        unless_empty(f, "allow", self.waivers.iter().map(|(text, codes)| (text, names(codes))))
    }
}
