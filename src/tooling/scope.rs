//! What a rule is given, at each kind of place where one can stand.

use serde_json::Value as Json;
use spelguard_grammar::Demand;

use super::{Application, Named};
use crate::analysis::checker::Environment;
use crate::analysis::schema::{Argument, Inputs, Schema, type_text};
use crate::language::value::Type;
use crate::method::access::method_table::MethodPattern;
use crate::policy::url::{Regexes, UrlPattern};

/// The inputs of a rule.
#[derive(Clone)]
pub struct Scope {
    pub(super) inputs: Inputs,
    pub(super) is_condition: bool,
    /// Whether its arguments are a function's own, so that it may respell them.
    pub(super) has_parameters: bool,
    /// Types that were guessed from data. They are for suggestions, and decide no finding.
    pub(super) sample: Option<Schema>,
    /// Whether it has `request` and `hasIpAddress`.
    pub has_request: bool,
}

/// A Rust function as its source reads, with the types written as in a schema file.
#[derive(Clone, Default)]
pub struct Written {
    /// Its own name, without a path.
    pub name: String,
    /// The names that its parameters bind, each with its position if it is the only one there.
    pub parameters: Vec<(String, Option<usize>, String)>,
    /// That of its value in `Ok`.
    pub returns: String,
    /// That of `self`, if it takes that.
    pub this: Option<String>,
}

fn argument(name: &str, of_type: Type) -> Argument {
    Argument { name: name.into(), position: None, of_type }
}

impl Scope {
    fn of(inputs: Inputs) -> Self {
        Self { inputs, is_condition: true, has_parameters: false, sample: None, has_request: false }
    }

    /// For a condition that may be given anything.
    pub fn unknown() -> Self {
        Self::of(Inputs::unknown())
    }

    pub(super) fn of_values<'n>(values: impl IntoIterator<Item = (&'n str, Type)>) -> Self {
        let args = values.into_iter().map(|(name, of_type)| argument(name, of_type)).collect();
        Self { is_condition: false, ..Self::of(Inputs { args, ..Inputs::unknown() }) }
    }

    /// For the body of a definition.
    pub fn of_definition(parameters: &[String]) -> Self {
        Self::of_values(parameters.iter().map(|name| (name.as_str(), Type::Any)))
    }

    /// For a URL rule, which has the variables that all its patterns capture.
    pub fn of_url(patterns: &[String]) -> Self {
        let regexes = &mut Regexes::default();
        let patterns =
            Vec::from_iter(patterns.iter().filter_map(|it| UrlPattern::new(it, regexes).ok()));
        let is_in_all = |name: &str| patterns.iter().all(|it| it.names().any(|own| own == name));
        let captures =
            patterns.iter().take(1).flat_map(UrlPattern::types).filter(|(name, _)| is_in_all(name));
        let args = captures.map(|(name, captured)| argument(name, captured.in_rules())).collect();
        Self { has_request: true, ..Self::of(Inputs { args, ..Inputs::default() }) }
    }

    /// For a rule that will be tried on this context.
    pub fn of_sample(context: &Json) -> Self {
        let mut sample = Schema::new();
        let mut typed = |name: &str, json: &Json| sample_type(name, json, &mut sample);
        let named = ["args", "variables"]
            .into_iter()
            .filter_map(|it| context.get(it)?.as_object())
            .flatten();
        let args = named.map(|(name, json)| argument(name, typed(name, json))).collect();
        let [return_object, filter_object, this] = ["returnObject", "filterObject", "this"]
            .map(|it| Some(context.get(it).map_or(Type::Any, |json| typed(it, json))));
        let caller = |key| context.get("authentication")?.get(key);
        let principal =
            caller("principal").or(caller("claims")).map(|json| typed("principal", json));
        let inputs = Inputs { args, is_complete: false, return_object, filter_object, this };
        Self {
            is_condition: false,
            sample: Some(Schema { principal, ..sample }),
            ..Self::of(inputs)
        }
    }

    /// The names of the inputs that are not always null here.
    pub fn roots(&self) -> impl Iterator<Item = &'static str> {
        let Inputs { return_object, filter_object, this, .. } = &self.inputs;
        let all =
            [("returnObject", return_object), ("filterObject", filter_object), ("this", this)];
        all.into_iter().filter(|(_, of_type)| of_type.is_some()).map(|(name, _)| name)
    }
}

fn sample_type(name: &str, json: &Json, sample: &mut Schema) -> Type {
    match json {
        Json::Null => Type::Any,
        Json::Bool(_) => Type::Boolean,
        Json::Number(number) if number.is_f64() => Type::Float,
        Json::Number(_) => Type::Integer,
        Json::String(_) => Type::Text,
        Json::Array(items) => {
            Type::list(items.first().map_or(Type::Any, |it| sample_type(name, it, sample)))
        }
        Json::Object(object) if object.keys().any(|key| key.starts_with('$')) => Type::Any,
        Json::Object(object) => {
            let properties = object
                .iter()
                .map(|(key, it)| (key.clone(), sample_type(&format!("{name}.{key}"), it, sample)));
            let properties = properties.collect();
            sample.types.objects.insert(name.into(), properties);
            Type::Named(name.into())
        }
    }
}

impl Application {
    /// For a rule in `[[method]]`, which has the arguments that all its methods have.
    pub fn scope_of_method(&self, pattern: &str, demand: Demand, target: Option<&str>) -> Scope {
        let (pattern, methods) =
            (MethodPattern::new(pattern).unwrap_or_default(), self.schema().guarded_by_policy());
        let mut matched =
            methods.iter().filter(|it| pattern.matches(it.0)).map(|it| it.1.at(demand, target));
        let first = matched.next().unwrap_or_else(|| Inputs::unknown().at(demand, target));
        Scope::of(matched.fold(first, |mut common, other| {
            common.args.retain(|own| {
                other.args.iter().any(|it| it.name == own.name && it.of_type == own.of_type)
            });
            let roots = [&mut common.return_object, &mut common.filter_object, &mut common.this];
            for (own, other) in
                roots.into_iter().zip([other.return_object, other.filter_object, other.this])
            {
                *own = if *own == other { other } else { Some(Type::Any) };
            }
            common
        }))
    }

    /// For an attribute. Where the source names a type that the schema lacks, the schema's function may tell.
    pub fn scope_of_function(
        &self,
        function: &Written,
        demand: Demand,
        target: Option<&str>,
    ) -> Scope {
        let (schema, ending) = (self.schema(), format!("::{}", function.name));
        let mut namesakes = schema.functions.iter().filter(|(path, _)| path.ends_with(&ending));
        let known = namesakes
            .next()
            .filter(|_| namesakes.next().is_none())
            .map(|it| schema.inputs_of(it.1));
        let read = |text: &str, known: Option<&Type>| match type_text::parse(text, &schema.types) {
            Ok(Type::Any) | Err(_) => known.cloned().unwrap_or_default(),
            Ok(of_type) => of_type,
        };
        let args = function.parameters.iter().map(|(name, position, text)| {
            let known = known.and_then(|it| it.args.iter().find(|it| it.name == *name));
            Argument {
                name: name.clone(),
                position: *position,
                of_type: read(text, known.map(|it| &it.of_type)),
            }
        });
        let return_object = read(&function.returns, known.and_then(|it| it.return_object.as_ref()));
        let inputs = Inputs {
            args: args.collect(),
            is_complete: true,
            filter_object: known
                .filter(|it| it.return_object.as_ref() == Some(&return_object))
                .and_then(|it| it.filter_object.clone()),
            return_object: Some(return_object),
            this: function.this.as_ref().map(|it| read(it, known.and_then(|it| it.this.as_ref()))),
        };
        Scope { has_parameters: true, ..Scope::of(inputs.at(demand, target)) }
    }

    /// All that a rule may read with `#`.
    pub fn variables(&self, scope: &Scope) -> Vec<Named> {
        let args = scope.inputs.args.iter().map(|it| Named::value(&it.name, it.of_type.clone()));
        let typed = self
            .schema()
            .variables
            .iter()
            .flatten()
            .map(|(name, it)| Named::value(name, it.clone()));
        let mut declared = Vec::from_iter(self.engine().variables());
        declared.sort_unstable();
        args.chain(typed)
            .chain(declared.into_iter().map(|name| Named::value(name, Type::Any)))
            .collect()
    }

    pub(super) fn with_types<T>(
        &self,
        scope: &Scope,
        work: impl FnOnce(Environment<'_>) -> T,
    ) -> T {
        self.engine().with_environment(&scope.inputs, |it| {
            work(Environment { schema: scope.sample.as_ref().unwrap_or(it.schema), ..it })
        })
    }
}
