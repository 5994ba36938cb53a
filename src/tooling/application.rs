//! What an editor asks about the names and the types that a rule can use.

#![allow(missing_docs, reason = "the fields are named for what they hold")]

use std::ops::Range;

use spelguard_grammar::Demand;
use spelguard_grammar::builtins::{AUTHENTICATION_PROPERTIES, TOKEN_PROPERTIES};
use spelguard_grammar::names::camel_case;

use super::Scope;
use crate::analysis::checker::property_of;
use crate::analysis::function::{Check, Function};
use crate::analysis::rule::{Examiner, after_faults};
use crate::analysis::schema::{CallType, Schema, type_text};
use crate::analysis::waivers::{Waiver, excuse};
use crate::language::value::Type;
use crate::language::{Input, Kind, Node, OwnNames, Part, Rule};
use crate::policy::Source;
use crate::policy::simulator::Simulator;
use crate::policy::url::REQUEST_PROPERTIES;
use crate::{Code, Diagnostic, Engine};

/// A schema and a policy's settings, on stubs.
pub struct Application {
    pub(super) simulator: Simulator,
}

/// What `rules!` declares. Types are written as in a schema file.
#[derive(Clone, Default, PartialEq)]
pub struct Declarations {
    pub definitions: Vec<(String, String)>,
    pub functions: Vec<String>,
    pub variables: Vec<(String, String)>,
    pub roles: Option<Vec<String>>,
    pub authorities: Option<Vec<String>>,
    pub principal: Option<String>,
}

/// A property, a method, a function or a variable.
#[derive(Clone)]
pub struct Named {
    pub name: String,
    /// If it is called.
    pub parameters: Option<Vec<Type>>,
    pub of_type: Type,
}

impl Named {
    pub(super) fn value(name: &str, of_type: Type) -> Self {
        Self { name: name.into(), parameters: None, of_type }
    }

    fn call(name: &str, call: &CallType) -> Self {
        let parameters = Some(call.args.iter().chain(&call.rest).cloned().collect());
        Self { name: name.into(), parameters, of_type: call.returns.clone() }
    }
}

/// The type of a part of a rule.
pub struct TypedPart {
    pub span: Range<usize>,
    pub of_type: Type,
    /// Whether it is the element that a name in a selection is read of.
    pub is_element: bool,
}

impl Application {
    /// `None` unless the settings can be read.
    pub fn new(
        sources: Vec<Source>,
        schema: Option<Schema>,
        declared: &Declarations,
    ) -> Option<Self> {
        let schema = match *declared == Declarations::default() {
            true => schema,
            false => Some(declared.added_to(schema.unwrap_or_default())),
        };
        let host =
            toml::Table::from_iter([("functions".into(), declared.functions.clone().into())]);
        let host = Source::toml("<rules!>", format!("[host]\n{host}"));
        let simulator =
            Simulator::examine(sources.into_iter().chain([host]).collect(), schema).ok()?;
        Some(Self { simulator })
    }

    pub(super) fn engine(&self) -> &Engine {
        self.simulator.draft().engine()
    }

    pub(super) fn schema(&self) -> &Schema {
        self.engine().declared()
    }

    fn compile(&self, scope: &Scope, text: &str) -> (Option<Rule>, Vec<crate::Error>) {
        let parameters = Vec::from_iter(scope.inputs.args.iter().map(|it| it.name.as_str()));
        let parameters = if scope.has_parameters { &*parameters } else { &[] };
        self.engine().compile_partly(text, OwnNames { variables: &[], parameters })
    }

    /// All that is found in a rule, with each place within its own text.
    pub fn findings(&self, scope: &Scope, text: &str, waivers: &[Code]) -> Vec<Diagnostic> {
        let ((rule, faults), mut examiner) =
            (self.compile(scope, text), Examiner::new(self.engine()));
        let found = rule.map(|rule| match scope.is_condition {
            true => examiner.condition(&rule, &[("", scope.inputs.clone())]),
            false => examiner.expression(&rule),
        });
        let waivers =
            waivers.iter().copied().map(Waiver::from).chain(self.schema().waivers_of(text));
        after_faults(faults, excuse(found.unwrap_or_default(), &Vec::from_iter(waivers)))
    }

    /// The same for one of the names in `secured` or `roles_allowed`.
    pub fn findings_in_name(&self, demand: Demand, name: &str) -> Vec<Diagnostic> {
        let function =
            Function { checks: vec![Check::new(demand, [name], &[])], ..Function::default() };
        // Whether a list of attributes is sound depends on its other words, and on the program's voters.
        function
            .findings(self.engine())
            .into_iter()
            .filter(|it| it.code() == Code::UnknownRole)
            .collect()
    }

    /// The type of each part of a rule, and of each beginning of a path.
    pub fn typed_parts(&self, scope: &Scope, text: &str) -> Vec<TypedPart> {
        let (Some(rule), _) = self.compile(scope, text) else { return Vec::new() };
        let (root, mut parts) = (rule.root(), Vec::new());
        let inferred = self.with_types(scope, |it| it.infer(root, text));
        root.visit(&mut |node: &Node<'_>, span| {
            let Part { start, steps } = Part::of(node).flat();
            let beginnings = (1..=steps.len())
                .filter_map(|count| Some(Part { start, steps: steps.get(..count)? }));
            // A node inside a definition has its place in another text.
            for part in [Part::of(node)].into_iter().chain(beginnings).filter(|_| span == node.span)
            {
                let is_element =
                    part.steps.is_empty() && matches!(part.start.kind, Kind::Input(Input::Current));
                let typed = inferred.get(&part.key()).map(|it| it.0.clone());
                parts.extend(typed.map(|of_type| TypedPart {
                    span: part.span().range(),
                    of_type,
                    is_element,
                }));
            }
        });
        parts
    }

    /// What a value of this type may be, if it is there and its caller has logged in.
    pub fn alternatives(of_type: &Type) -> Vec<Type> {
        let is_usual = |it: &&Type| !matches!(it, Type::Null | Type::Anonymous);
        of_type.members().iter().filter(is_usual).cloned().collect()
    }

    /// The properties and the listed methods of an object.
    pub fn members(&self, scope: &Scope, object: &Type) -> Vec<Named> {
        let types = scope.sample.as_ref().map_or(&self.schema().types, |it| &it.types);
        let (names, methods) = match object {
            Type::Named(name) => {
                let own = types.objects.get(name).into_iter().flat_map(|all| all.keys());
                (own.map(String::as_str).collect(), types.methods.get(name))
            }
            Type::Caller => ([AUTHENTICATION_PROPERTIES, TOKEN_PROPERTIES].concat(), None),
            Type::Request => (REQUEST_PROPERTIES.into(), None),
            Type::Entry(_) => (vec!["key", "value"], None),
            _ => (Vec::new(), None),
        };
        let property = |name| {
            // A map of sample data has just the spelling that it was given.
            let camel = Some(camel_case(name))
                .filter(|it| scope.sample.is_none() && !names.contains(&&**it));
            Some(Named::value(
                camel.as_deref().unwrap_or(name),
                property_of(object, name, types)?.1,
            ))
        };
        let methods =
            methods.into_iter().flatten().map(|(name, call)| Named::call(&camel_case(name), call));
        names.iter().copied().filter_map(property).chain(methods).collect()
    }

    /// Whether the checker lets a rule call a built-in method on a value of this type.
    pub fn has_method(&self, receiver: &Type, name: &str, arguments: usize) -> bool {
        let scope = Scope::of_values([("it", receiver.clone()), ("other", Type::Any)]);
        let text = format!("#it.{name}({})", vec!["#other"; arguments].join(", "));
        let Some(rule) = self.compile(&scope, &text).0 else { return false };
        self.with_types(&scope, |it| it.check(rule.root(), &text, false))
            .iter()
            .all(Diagnostic::is_warning)
    }

    pub fn variants(&self, of_type: &Type) -> Vec<String> {
        let of_member = |member: &Type| match member {
            Type::Named(name) => {
                self.engine().describing(|it| it.enums.get(name).cloned()).unwrap_or_default()
            }
            Type::NameOf(inner) | Type::List(inner) | Type::Set(inner) => self.variants(inner),
            Type::Authority => self.attributes(),
            _ => Vec::new(),
        };
        of_type.members().iter().flat_map(of_member).collect()
    }

    /// The declared roles or, if there are none, those of the hierarchy.
    pub fn roles(&self) -> Vec<String> {
        let roles = &self.engine().settings().roles;
        let ranked = || {
            roles
                .hierarchy
                .names()
                .filter_map(|it| it.strip_prefix(&roles.prefix))
                .map(String::from)
                .collect()
        };
        self.schema().roles.as_ref().map_or_else(ranked, whole_names)
    }

    /// The authorities, and the roles with their prefix.
    pub fn attributes(&self) -> Vec<String> {
        let roles = &self.engine().settings().roles;
        let ranked = || {
            roles
                .hierarchy
                .names()
                .filter(|it| !it.starts_with(&roles.prefix))
                .map(String::from)
                .collect()
        };
        let mut all = self.schema().authorities.as_ref().map_or_else(ranked, whole_names);
        all.extend(self.roles().into_iter().map(|role| format!("{}{role}", roles.prefix)));
        all
    }

    /// Each method of a service, as `@name.method` or `#name.method`, and each function.
    pub fn calls(&self) -> Vec<Named> {
        let typed =
            self.schema().calls.iter().flatten().map(|(name, call)| Named::call(name, call));
        let declared = self.simulator.draft().document().functions.iter().map(|it| &it.value);
        let untyped = declared
            .filter(|it| !self.schema().calls.as_ref().is_some_and(|all| all.contains_key(*it)));
        typed
            .chain(untyped.map(|it| Named {
                parameters: Some(vec![Type::Any]),
                ..Named::value(it, Type::Any)
            }))
            .collect()
    }

    /// Each signature, and its rule.
    pub fn definitions(&self) -> Vec<(String, String)> {
        let in_files = self.simulator.draft().document().definitions.iter();
        let in_files = in_files.map(|it| (it.signature.value.clone(), it.body.value.clone()));
        self.schema().definitions.clone().into_iter().chain(in_files).collect()
    }

    /// Each constant, after the name of its type.
    pub fn constants(&self) -> Vec<(String, String)> {
        let mut all = Vec::from_iter(
            self.engine().constants().map(|(owner, name, _)| (owner.into(), name.into())),
        );
        all.sort();
        all
    }

    /// What `instanceof` may test the principal for.
    pub fn kinds(&self) -> Vec<String> {
        self.schema().kinds()
    }

    pub fn route_paths(&self) -> Vec<String> {
        self.schema().routes.iter().flatten().map(|it| it.path().to_owned()).collect()
    }

    /// The names that method rules decide.
    pub fn methods(&self) -> Vec<String> {
        self.schema().guarded_by_policy().into_iter().map(|(name, _)| name.to_owned()).collect()
    }

    pub fn functions(&self) -> Vec<String> {
        self.schema().functions.keys().cloned().collect()
    }

    /// Who passes a condition, in the words of `who-can`.
    pub fn who_passes(&self, scope: &Scope, text: &str) -> Option<String> {
        let function = Function::of_rule(text, Some(scope.inputs.clone()));
        self.simulator.draft().who_can_pass(&function).ok().map(|it| it.to_string())
    }
}

/// Without those that stand for many, such as `SCOPE_*`.
fn whole_names(names: &indexmap::IndexSet<String>) -> Vec<String> {
    names.iter().filter(|it| !it.contains('*')).cloned().collect()
}

impl Declarations {
    /// The source is newer than a schema file, so its word counts.
    fn added_to(&self, mut schema: Schema) -> Schema {
        let name_of = |signature: &str| signature.split('(').next().unwrap_or_default().to_owned();
        schema
            .definitions
            .retain(|old, _| self.definitions.iter().all(|new| name_of(&new.0) != name_of(old)));
        schema.definitions.extend(self.definitions.clone());
        for (name, text) in &self.variables {
            let of_type = type_text::parse(text, &schema.types).unwrap_or_default();
            schema.variables.get_or_insert_default().insert(name.clone(), of_type);
        }
        let principal =
            self.principal.as_ref().and_then(|it| type_text::parse(it, &schema.types).ok());
        schema.principal = schema.principal.or(principal);
        let open = || CallType { args: Vec::new(), rest: Some(Type::Any), returns: Type::Any };
        for name in &self.functions {
            schema
                .calls
                .iter_mut()
                .for_each(|all| _ = all.entry(name.clone()).or_insert_with(open));
        }
        let schema = self.roles.iter().fold(schema, Schema::roles);
        self.authorities.iter().fold(schema, Schema::authorities)
    }
}
