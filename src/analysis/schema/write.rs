//! Writes a schema file.

use std::fmt::{self, Write};
use std::path::Path;

use toml::{Table, Value as Toml};

use super::{CallType, Inputs, Program, Schema};
use crate::Code;
use crate::analysis::function::{Check, Form, Function};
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

fn names(all: impl IntoIterator<Item: ToString>) -> Toml {
    Vec::from_iter(all.into_iter().map(|it| it.to_string())).into()
}

fn table<V>(all: impl IntoIterator<Item = (impl ToString, V)>, write: impl Fn(V) -> Toml) -> Table {
    all.into_iter().map(|(name, it)| (name.to_string(), write(it))).collect()
}

fn list(f: &mut impl Write, name: &str, items: impl IntoIterator<Item: ToString>) -> fmt::Result {
    writeln!(f, "{name} = [")?;
    items.into_iter().try_for_each(|it| writeln!(f, "    {},", Toml::from(it.to_string())))?;
    writeln!(f, "]")
}

fn section(f: &mut impl Write, header: &str, entries: Table) -> fmt::Result {
    writeln!(f, "\n[{header}]")?;
    entries.iter().try_for_each(|(name, value)| writeln!(f, "{} = {value}", key(name)))
}

fn unless_empty(f: &mut impl Write, header: &str, entries: Table) -> fmt::Result {
    if entries.is_empty() { Ok(()) } else { section(f, header, entries) }
}

fn call(call: &CallType) -> Toml {
    let mut entries = table([("args", &call.args)], names);
    entries.extend(call.rest.as_ref().map(|it| ("rest".into(), spelt(it))));
    entries.insert("returns".into(), spelt(&call.returns));
    entries.into()
}

fn method(Inputs { args, return_object, this, filter_object, .. }: &Inputs) -> Table {
    let types = table(args.iter().map(|it| (&it.name, &it.of_type)), spelt);
    let mut entries = Table::from_iter([("args".into(), types.into())]);
    if args.iter().enumerate().any(|(at, it)| it.position != Some(at)) {
        let positions = args.iter().map(|it| it.position.map_or(-1, |at| at as i64));
        entries.insert("positions".into(), Vec::from_iter(positions).into());
    }
    entries.extend(return_object.iter().map(|it| ("returns".into(), spelt(it))));
    entries.extend(this.iter().filter(|it| **it != Type::Any).map(|it| ("this".into(), spelt(it))));
    entries.extend(filter_object.iter().map(|it| ("element".into(), spelt(it))));
    entries
}

fn rule(function: &Function) -> Table {
    let text = function.checks.iter().filter_map(Check::rule).map(|it| ("text".into(), it.into()));
    let signature = method(&function.inputs);
    text.chain((function.form == Form::Condition).then(|| ("signature".into(), signature.into())))
        .collect()
}

fn program(f: &mut impl Write, program: &Program) -> fmt::Result {
    for (name, is_set) in [("complete", program.is_complete), ("fallback", program.has_fallback)] {
        is_set.then(|| writeln!(f, "{name} = true")).transpose()?;
    }
    (program.zone != [0; 2])
        .then(|| writeln!(f, "zone_offsets = {:?}", program.zone))
        .transpose()?;
    let lists = [
        ("role_hierarchy", Vec::from_iter(&program.hierarchy)),
        ("voters", Vec::from_iter(&program.voters)),
        ("reads_roles", Vec::from_iter(&program.role_readers)),
    ];
    lists.into_iter().filter(|it| !it.1.is_empty()).try_for_each(|(name, all)| list(f, name, all))
}

fn signature(function: &Function) -> Table {
    let Function { checks, inputs, variables, declared, from_path, .. } = function;
    let mut waivers = indexmap::IndexMap::<_, Vec<Code>>::new();
    for check in checks.iter().filter(|it| !it.waivers.is_empty()) {
        waivers.entry(check.demand.name()).or_default().extend(&check.waivers);
    }
    let lists = [
        ("from_path", Vec::from_iter(from_path)),
        ("variables", Vec::from_iter(variables)),
        ("roles", Vec::from_iter(&declared.roles)),
        ("authorities", Vec::from_iter(&declared.authorities)),
    ];
    let mut entries = method(inputs);
    entries.extend(table(lists.into_iter().filter(|it| !it.1.is_empty()), names));
    entries.extend(function.skips_none.then(|| ("skip_none".into(), true.into())));
    entries.extend((!waivers.is_empty()).then(|| ("allow".into(), table(waivers, names).into())));
    entries
}

/// The text of a schema file.
impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = 1")?;
        program(f, &self.program)?;
        let prefix = self.role_prefix.as_deref().map(Toml::from);
        prefix.iter().try_for_each(|it| writeln!(f, "role_prefix = {it}"))?;
        self.principal.iter().try_for_each(|it| writeln!(f, "principal = {}", spelt(it)))?;
        self.roles.iter().try_for_each(|all| list(f, "roles", all))?;
        self.authorities.iter().try_for_each(|all| list(f, "authorities", all))?;
        self.routes.iter().try_for_each(|all| list(f, "routes", all))?;
        self.program.decision.iter().try_for_each(|it| section(f, "decision", it.to_table()))?;
        for (name, properties) in &self.types.objects {
            section(f, &format!("objects.{}", key(name)), table(properties, spelt))?;
        }
        for (name, all) in &self.types.methods {
            section(f, &format!("object_methods.{}", key(name)), table(all, call))?;
        }
        unless_empty(f, "enums", table(&self.types.enums, names))?;
        unless_empty(f, "wrappers", table(&self.types.wrappers, names))?;
        unless_empty(f, "newtypes", table(&self.types.newtypes, spelt))?;
        unless_empty(f, "variants", table(&self.types.variants, spelt))?;
        self.variables.iter().try_for_each(|all| section(f, "variables", table(all, spelt)))?;
        self.calls.iter().try_for_each(|all| section(f, "calls", table(all, call)))?;
        for (name, inputs) in self.methods.iter().flatten() {
            section(f, &format!("methods.{}", key(name)), method(inputs))?;
        }
        unless_empty(f, "definitions", table(&self.definitions, |it| it.as_str().into()))?;
        for (name, all) in &self.constants {
            let plain =
                all.iter().filter_map(|(name, it)| Some((name.clone(), Toml::try_from(it).ok()?)));
            section(f, &format!("constants.{}", key(name)), plain.collect())?;
            // TOML has no null.
            let others = all.iter().filter(|it| Toml::try_from(it.1).is_err());
            unless_empty(
                f,
                &format!("json_constants.{}", key(name)),
                table(others, |it| it.to_string().into()),
            )?;
        }
        let handlers =
            self.routes.iter().flatten().filter_map(|it| Some((it, it.handler.clone()?)));
        unless_empty(f, "handlers", table(handlers, Toml::from))?;
        unless_empty(f, "guarded", table(&self.functions, |it| names(&it.checks)))?;
        for (path, function) in self.functions.iter().filter(|it| it.1.needs_signature()) {
            section(f, &format!("signatures.{}", key(path)), signature(function))?;
        }
        for (name, function) in &self.program.rules {
            section(f, &format!("rules.{}", key(name)), rule(function))?;
        }
        unless_empty(f, "allow", table(&self.waivers, names))
    }
}
