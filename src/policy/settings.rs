//! Gives an engine the settings of a policy's files. Each setting stands in one place, so that
//! nobody changes the one that does not count.

use std::sync::Arc;

use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::names::is_variable_name;

use super::document::{DefinitionEntry, Document};
use super::url::Firewall;
use crate::analysis::schema::require_one_name;
use crate::diagnostic::Diagnostic;
use crate::engine::{Engine, EngineBuilder};
use crate::language::RoleHierarchy;
use crate::method::access::method_table::MethodTable;

fn twice(what: &str) -> String {
    format!("{what} is set here, and also in code or in another file")
}

pub(super) fn engine(
    document: &Document,
    mut builder: EngineBuilder,
    methods: Arc<MethodTable>,
    faults: &mut Vec<Diagnostic>,
) -> Result<Engine, Diagnostic> {
    builder.hooks.witness =
        builder.hooks.witness.as_ref().map(|it| it.of_policy(document, builder.schema.as_ref()));
    for prefix in &document.prefixes {
        let earlier = builder.prefix.replace(prefix.value.clone());
        faults.extend(earlier.map(|_| prefix.place.error(twice("the role prefix"))));
    }
    for (voting, place) in &document.votings {
        let advice = "to add voters to the policy's strategy, use `EngineBuilder::voter`";
        let earlier = builder.voting.replace(voting.clone());
        faults.extend(earlier.map(|_| place.error(twice("the decision strategy")).advise(advice)));
    }
    let mut builder = with_names(document, with_hierarchy(document, builder, faults)?, faults);
    let in_code = builder.definitions.len();
    builder.definitions.extend(document.definitions.iter().map(DefinitionEntry::source));
    builder.methods = Some(methods);
    let in_no_file = |error| Diagnostic::from(error).in_file(&document.name());
    let (engine, in_definitions) = builder.build_partly().map_err(in_no_file)?;
    faults.extend(in_definitions.into_iter().map(|(position, error)| {
        match position.checked_sub(in_code).and_then(|at| document.definitions.get(at)) {
            Some(entry) if error.span().is_some() => entry.body.failed(&error),
            Some(entry) => entry.signature.failed(&error),
            None => in_no_file(error),
        }
    }));
    Ok(engine)
}

fn with_hierarchy(
    document: &Document,
    mut builder: EngineBuilder,
    faults: &mut Vec<Diagnostic>,
) -> Result<EngineBuilder, Diagnostic> {
    if let (Some(first), Some(_)) = (document.hierarchy.first(), &builder.hierarchy) {
        return Err(first.place.error("the role hierarchy is set here, and also in code"));
    }
    for line in &document.hierarchy {
        match line.value.parse::<RoleHierarchy>() {
            Ok(_) => builder = builder.role_hierarchy(&line.value),
            Err(error) => faults.push(line.failed(&error)),
        }
    }
    if let (Some(last), Some(all)) = (document.hierarchy.last(), &builder.hierarchy) {
        all.parse::<RoleHierarchy>().map_err(|error| last.failed(&error))?;
    }
    Ok(builder)
}

fn with_names(
    document: &Document,
    mut builder: EngineBuilder,
    faults: &mut Vec<Diagnostic>,
) -> EngineBuilder {
    let names =
        document.functions.iter().chain(&document.variables).chain(&document.service_variables);
    for name in names
        .filter(|it| !is_variable_name(&it.value) || RootMember::named(&it.value, true).is_some())
    {
        let error = name.place.error(format!("`{}` is taken, or is no name", name.value));
        faults.push(error.advise("write the bare name"));
    }
    builder.registry.has_request = true;
    builder.registry.variables.extend(document.variables.iter().map(|it| it.value.clone()));
    let schema = builder.schema.get_or_insert_default();
    for (lists, own) in
        [(&document.roles, &mut schema.roles), (&document.authorities, &mut schema.authorities)]
    {
        for list in lists {
            faults.extend(
                list.iter().filter_map(|it| Some(it.failed(&require_one_name(&it.value).err()?))),
            );
            own.get_or_insert_default().extend(list.iter().map(|it| it.value.clone()));
        }
    }
    for (name, constants) in &document.constants {
        let known = builder.registry.constants.get(&name.value);
        match constants.keys().find(|key| known.is_some_and(|it| it.contains_key(*key))) {
            Some(key) => {
                faults.push(name.place.error(twice(&format!("`T({}).{key}`", name.value))))
            }
            None => builder = builder.constants(&name.value, constants.clone()),
        }
    }
    builder
}

pub(super) fn firewall(document: &Document, faults: &mut Vec<Diagnostic>) -> Firewall {
    let second = document.firewalls.get(1);
    faults.extend(
        second.map(|it| it.place.error("the firewall is set here, and also in another file")),
    );
    let mut firewall = Firewall::default();
    for entry in &document.firewalls {
        for method in &entry.methods {
            faults.extend(firewall.allow_method(&method.value).err().map(|it| method.failed(&it)));
        }
        for escape in &entry.escapes {
            faults.extend(firewall.allow_escape(&escape.value).err().map(|it| escape.failed(&it)));
        }
    }
    firewall
}
