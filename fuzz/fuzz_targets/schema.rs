//! A schema or a route that is read also survives writing, and the checker can work with it.
//!
//! The input is a schema file, an OpenAPI document or a route on each line. Rules to check may
//! follow a line `---`.

#![no_main]

use spelguard::policy::{Draft, Source};
use spelguard::{Engine, Route, Schema, Signature};
use spelguard_fuzz::assert_placed;
use toml::{Table, Value as Toml};

fn of_routes(routes: &[Route]) -> Option<Schema> {
    for route in routes {
        assert_eq!(route.to_string().parse::<Route>().as_ref().ok(), Some(route));
    }
    (!routes.is_empty()).then(|| Schema::new().routes(routes))
}

fn read(text: &str) -> Option<Schema> {
    let lines = Vec::from_iter(text.lines().filter_map(|it| it.parse().ok()));
    let routes = of_routes(&Route::from_openapi(text).unwrap_or(lines));
    Schema::load(Source::toml("s", text))
        .map_err(|it| assert_placed(it.diagnostics()))
        .ok()
        .or(routes)
}

/// The rule in each place where the schema gives it types.
fn policy(file: &Table, rule: &str) -> String {
    let rule = Toml::from(rule);
    let routes = file.get("routes").and_then(Toml::as_array).into_iter().flatten();
    let paths = routes.filter_map(|it| it.as_str()?.rsplit(' ').next()).take(2).chain(["/**"]);
    let urls = paths.map(|it| format!("[[url]]\npattern = {}\naccess = {rule}\n", Toml::from(it)));
    let names = file.get("methods").and_then(Toml::as_table).into_iter().flat_map(Table::keys);
    let methods = names.zip(["post_authorize", "post_filter", "pre_filter"]).map(|(name, key)| {
        format!("[[method]]\npattern = {}\n{key} = {rule}\n", Toml::from(name.as_str()))
    });
    urls.chain(methods).collect()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (text, rules) = text.split_once("\n---\n").unwrap_or((text, "principal.name == 'a'"));
    let Some(schema) = read(text) else { return };
    let written = schema.to_string();
    let again = Schema::load(Source::toml("w", &written));
    assert_eq!(again.unwrap_or_else(|error| panic!("{error}\n{written}")).to_string(), written);

    let builder = Engine::builder().schema(schema);
    let Ok(engine) = builder.clone().build() else { return };
    let file: Table = written.parse().expect("it loaded");
    for rule in rules.lines().take(3).chain(["permitAll"]) {
        for finding in engine.check(rule, &Signature::new()) {
            assert!(finding.error().span().is_none_or(|it| rule.get(it).is_some()), "{finding}");
        }
        match Draft::load(builder.clone(), [Source::toml("p", policy(&file, rule))]) {
            Ok(policy) => {
                assert_placed(&policy.diagnostics());
                drop(policy.routes());
            }
            Err(error) => assert_placed(error.diagnostics()),
        }
    }
});
