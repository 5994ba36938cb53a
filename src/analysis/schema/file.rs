//! Reads a schema file.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;
use spelguard_grammar::Code;
use spelguard_grammar::names::{did_you_mean, is_variable_name};
use toml::Spanned;

use super::type_text::{self, CONTAINERS};
use super::{Argument, CallType, Declared, Inputs, Program, Route, Schema};
use crate::analysis::function::{Check, Function};
use crate::diagnostic::{Diagnostic, LoadError, Place, Placed, Text};
use crate::error::Error;
use crate::language::ops::clock::Offsets;
use crate::language::value::Type;
use crate::language::value::types::SIMPLE;
use crate::language::{PrincipalTypes, Properties, RoleHierarchy, Types};
use crate::policy::files::decision::DecisionTable;
use crate::policy::files::{self, Source};

type Word = Spanned<String>;
type Table<T> = IndexMap<Word, T>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    complete: bool,
    fallback: bool,
    role_prefix: Option<String>,
    role_hierarchy: Vec<Word>,
    decision: Option<DecisionTable>,
    voters: Vec<String>,
    zone_offsets: Offsets,
    reads_roles: Vec<String>,
    rules: Table<RuleEntry>,
    roles: Option<Vec<Word>>,
    authorities: Option<Vec<Word>>,
    principal: Option<Word>,
    routes: Option<Vec<Word>>,
    objects: Table<Table<Word>>,
    object_methods: Table<Table<CallEntry>>,
    enums: Table<Vec<String>>,
    wrappers: Table<Vec<String>>,
    newtypes: Table<Word>,
    variants: Table<Word>,
    variables: Option<Table<Word>>,
    calls: Option<Table<CallEntry>>,
    methods: Option<Table<MethodEntry>>,
    definitions: IndexMap<String, String>,
    constants: IndexMap<String, IndexMap<String, serde_json::Value>>,
    json_constants: IndexMap<String, IndexMap<String, Word>>,
    handlers: Table<String>,
    guarded: IndexMap<String, Vec<Word>>,
    signatures: Table<MethodEntry>,
    allow: IndexMap<String, Vec<Word>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `text`")]
struct RuleEntry {
    text: Word,
    /// A rule without one may give any value.
    signature: Option<MethodEntry>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `args` and `returns`")]
struct CallEntry {
    args: Vec<Word>,
    rest: Option<Word>,
    returns: Option<Word>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `args` and `returns`")]
struct MethodEntry {
    args: Table<Word>,
    /// Of the arguments, unless they count up from 0. One that has none is negative.
    positions: Vec<i64>,
    returns: Option<Word>,
    this: Option<Word>,
    element: Option<Word>,
    from_path: Vec<String>,
    skip_none: bool,
    variables: Vec<String>,
    roles: Vec<Word>,
    authorities: Vec<Word>,
    /// By the attribute's name.
    allow: IndexMap<String, Vec<Word>>,
}

impl Schema {
    /// Reads a schema file, or a [`Source`] of TOML.
    ///
    /// # Errors
    ///
    /// It is unreadable, empty or malformed, or names a type that it does not declare.
    pub fn load(source: impl Into<Source>) -> Result<Self, LoadError> {
        let text = source.into().read(false)?;
        files::require_content(&text)?;
        let mut file: File = files::toml::read(&text)?;
        files::toml::check_version(&text, file.version.take())?;
        let mut reader = Reader { text: &text, types: Types::default(), faults: Vec::new() };
        let schema = reader.schema(file);
        LoadError::unless_none(reader.faults).map(|()| Self { types: reader.types, ..schema })
    }
}

/// For a role or an authority that a file declares.
pub(crate) fn require_one_name(name: &str) -> Result<(), Error> {
    if name.is_empty() || name.trim() != name || name.contains(", ") {
        let advice = "give each name its own quotes, without spaces around it";
        return Err(Error::input(format!("`{name}` is not one name")).advise(advice));
    }
    Ok(())
}

struct Reader<'t> {
    text: &'t Arc<Text>,
    types: Types,
    faults: Vec<Diagnostic>,
}

impl Reader<'_> {
    fn schema(&mut self, mut file: File) -> Schema {
        for (owner, all) in &file.json_constants {
            for (name, text) in all {
                match serde_json::from_str(text.get_ref()) {
                    Ok(it) => {
                        _ = file
                            .constants
                            .entry(owner.clone())
                            .or_default()
                            .insert(name.clone(), it)
                    }
                    Err(error) => self.fail(text, &Error::input(format!("it is no JSON: {error}"))),
                }
            }
        }
        self.named_types(&file);
        let program = self.program(&file);
        let principal = file.principal.map(|word| self.of(&word));
        Schema {
            roles: file.roles.map(|names| self.names(names)),
            authorities: file.authorities.map(|names| self.names(names)),
            principals: PrincipalTypes::described(principal.as_ref(), &self.types),
            principal,
            variables: file.variables.map(|table| self.variables(&table)),
            routes: self.routes(file.routes, &file.handlers),
            calls: file.calls.map(|all| all.iter().map(|(name, it)| self.call(name, it)).collect()),
            methods: file.methods.map(|all| all.iter().map(|it| self.method(it)).collect()),
            functions: self.functions(file.guarded, file.signatures),
            waivers: file.allow.into_iter().map(|(text, it)| (text, self.codes(&it))).collect(),
            definitions: file.definitions,
            constants: file.constants,
            role_prefix: file.role_prefix,
            program,
            ..Schema::default()
        }
    }

    fn program(&mut self, file: &File) -> Program {
        for line in &file.role_hierarchy {
            line.get_ref()
                .parse::<RoleHierarchy>()
                .map(drop)
                .unwrap_or_else(|it| self.fail(line, &it));
        }
        let rules = file.rules.iter().map(|(name, RuleEntry { text, signature })| {
            let inputs = signature.as_ref().map(|it| Inputs {
                filter_object: Some(self.maybe(it.element.as_ref())),
                ..self.inputs(it)
            });
            (name.get_ref().clone(), Function::of_rule(text.get_ref(), inputs))
        });
        Program {
            is_complete: file.complete,
            has_fallback: file.fallback,
            rules: rules.collect(),
            role_readers: file.reads_roles.iter().cloned().collect(),
            hierarchy: file.role_hierarchy.iter().map(|it| it.get_ref().clone()).collect(),
            decision: file.decision.as_ref().map(DecisionTable::outline),
            voters: file.voters.clone(),
            zone: file.zone_offsets,
        }
    }

    fn placed(&self, word: &Word) -> Placed {
        let place = Place { text: Arc::clone(self.text), span: word.span() };
        Placed { value: word.get_ref().clone(), place }
    }

    fn fail(&mut self, word: &Word, error: &Error) {
        self.faults.push(self.placed(word).failed(error));
    }

    fn require(&mut self, holds: bool, word: &Word, fault: &str, advice: &str) -> String {
        if !holds {
            self.fail(word, &Error::input(format!("`{}` {fault}", word.get_ref())).advise(advice));
        }
        word.get_ref().clone()
    }

    fn of(&mut self, word: &Word) -> Type {
        /// Each suggestion takes a pass over all the names.
        const MOST_FAULTS: usize = 100;
        if self.faults.len() >= MOST_FAULTS {
            return Type::Any;
        }
        let parsed = type_text::parse(word.get_ref(), &self.types);
        parsed.map_err(|it| self.fail(word, &it)).unwrap_or_default()
    }

    fn maybe(&mut self, word: Option<&Word>) -> Type {
        word.map(|word| self.of(word)).unwrap_or_default()
    }

    fn properties(&mut self, table: &Table<Word>) -> Properties {
        table.iter().map(|(name, word)| (name.get_ref().clone(), self.of(word))).collect()
    }

    fn free_name(&mut self, word: &Word) -> Arc<str> {
        let name = word.get_ref().as_str();
        let is_taken = self.types.has(name)
            || CONTAINERS.contains(&name)
            || SIMPLE.iter().any(|it| it.0 == name);
        self.require(!is_taken, word, "is the name of another type", "rename it").into()
    }

    fn named_types(&mut self, file: &File) {
        for word in file.objects.keys() {
            let name = self.free_name(word);
            self.types.objects.insert(name, Properties::new());
        }
        for (word, variants) in &file.enums {
            let name = self.free_name(word);
            self.types.enums.insert(name, variants.clone());
        }
        for (word, variants) in &file.wrappers {
            let is_enum = self.types.enums.contains_key(word.get_ref().as_str());
            let name = self.require(is_enum, word, "is no enum", "declare it in `[enums]`");
            self.types.wrappers.insert(name.into(), variants.clone());
        }
        for (word, content) in &file.newtypes {
            let (name, inner) = (self.free_name(word), self.of(content));
            let own = Type::newtype(Arc::clone(&name), inner.clone());
            let fits = own.newtype_name() == Some(&name) || inner == Type::Any;
            self.require(fits, content, "is no scalar", "write a type such as `integer` or `text`");
            self.types.newtypes.insert(name, inner);
        }
        for (name, table) in &file.objects {
            let properties = self.properties(table);
            self.types.objects.insert(name.get_ref().as_str().into(), properties);
        }
        for (name, table) in &file.object_methods {
            let is_object = file.objects.contains_key(name);
            let name = self.require(is_object, name, "is not in `[objects]`", "declare it there");
            let methods = table.iter().map(|(name, it)| self.call(name, it)).collect();
            self.types.methods.insert(name.into(), methods);
        }
        self.types.variants = self.properties(&file.variants);
    }

    fn names<All: FromIterator<String>>(&mut self, words: Vec<Word>) -> All {
        let name = |word: Word| {
            require_one_name(word.get_ref()).unwrap_or_else(|error| self.fail(&word, &error));
            word.into_inner()
        };
        words.into_iter().map(name).collect()
    }

    fn variables(&mut self, table: &Table<Word>) -> Properties {
        for name in table.keys() {
            let is_name = is_variable_name(name.get_ref());
            self.require(is_name, name, "is no name", "write it without `#`");
        }
        self.properties(table)
    }

    fn routes(&mut self, words: Option<Vec<Word>>, handlers: &Table<String>) -> Option<Vec<Route>> {
        let mut parse =
            |word: &Word| word.get_ref().parse::<Route>().map_err(|it| self.fail(word, &it)).ok();
        let mut routes: IndexMap<String, Route> =
            words.iter().flatten().filter_map(&mut parse).map(|it| (it.to_string(), it)).collect();
        let handlers: Vec<_> =
            handlers.iter().filter_map(|(word, it)| Some((word, parse(word)?, it))).collect();
        for (word, route, handler) in handlers {
            if let Some(route) = routes.get_mut(&route.to_string()) {
                route.handler = Some(handler.clone());
            } else {
                let error = Error::input(format!("`{route}` is not in `routes`"));
                let advice = did_you_mean("", word.get_ref(), routes.keys().take(1_000));
                self.fail(word, &error.maybe_advise(advice));
            }
        }
        words.map(|_| routes.into_values().collect())
    }

    fn call(&mut self, word: &Word, entry: &CallEntry) -> (String, CallType) {
        let is_name = match word.get_ref().strip_prefix(['@', '#']) {
            Some(rest) => rest.rsplit_once('.').is_some_and(|(_, method)| is_variable_name(method)),
            None => is_variable_name(word.get_ref()),
        };
        let advice = "write `@service.method`, or a function's name";
        let name = self.require(is_name, word, "is no call", advice);
        let args = entry.args.iter().map(|it| self.of(it)).collect();
        let rest = entry.rest.as_ref().map(|it| self.of(it));
        (name, CallType { args, rest, returns: self.maybe(entry.returns.as_ref()) })
    }

    fn method(&mut self, (word, entry): (&Word, &MethodEntry)) -> (String, Inputs) {
        let is_name = word.get_ref().contains('.') && !word.get_ref().contains('*');
        let advice = "write `\"Type.method\"`, in quotes";
        (self.require(is_name, word, "is no method's name", advice), self.inputs(entry))
    }

    fn inputs(&mut self, entry: &MethodEntry) -> Inputs {
        let args = self.variables(&entry.args).into_iter().enumerate();
        let args = args.map(|(at, (name, of_type))| {
            let position = entry.positions.get(at).map_or(Some(at), |it| (*it).try_into().ok());
            Argument { name, position, of_type }
        });
        let [return_object, this] =
            [&entry.returns, &entry.this].map(|it| Some(self.maybe(it.as_ref())));
        Inputs {
            args: args.collect(),
            is_complete: true,
            return_object,
            filter_object: entry.element.as_ref().map(|it| self.of(it)),
            this,
        }
    }

    fn codes<All: FromIterator<Code>>(&mut self, words: &[Word]) -> All {
        let code = |word: &Word| {
            let found = Code::named(word.get_ref());
            self.require(found.is_some(), word, "is no code", "see the list of codes");
            found
        };
        words.iter().filter_map(code).collect()
    }

    fn functions(
        &mut self,
        guarded: IndexMap<String, Vec<Word>>,
        signatures: Table<MethodEntry>,
    ) -> IndexMap<String, Function> {
        let mut all = IndexMap::from_iter(guarded.into_iter().map(|(path, attributes)| {
            let checks = attributes.iter().map(|it| Check::read(self.placed(it))).collect();
            (path, Function { checks, inputs: Inputs::unknown(), ..Function::default() })
        }));
        for (path, entry) in signatures {
            let function: Option<&mut Function> = all.get_mut(path.get_ref());
            self.require(function.is_some(), &path, "is not in `[guarded]`", "remove it");
            let Some(function) = function else { continue };
            for check in &mut function.checks {
                let words = entry.allow.get(check.demand.name());
                check.waivers = words.map(|it| self.codes(it)).unwrap_or_default();
            }
            // The macro has seen to it that each name is known.
            function.inputs = Inputs { is_complete: false, ..self.inputs(&entry) };
            (function.variables, function.from_path) = (entry.variables, entry.from_path);
            function.skips_none = entry.skip_none;
            let [roles, authorities] = [entry.roles, entry.authorities].map(|it| self.names(it));
            function.declared = Declared { roles, authorities };
        }
        all
    }
}
