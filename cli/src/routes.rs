//! `spelguard routes`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use serde_json::Value as Json;
use spelguard::__tooling::{printable, route_as_json};
use spelguard::policy::RouteAccess;

use crate::policy;
use crate::report::Outcome;

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    /// The schema that declares the routes
    #[arg(long, value_name = "FILE")]
    schema: PathBuf,
    /// Print a JSON array, with an object for each route
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let schema = policy::schema(&arguments.schema)?;
    let routes = policy::load(&arguments.policies, Some(schema))?.draft().routes();
    if routes.is_empty() {
        return Err(format!("{} declares no `routes`", arguments.schema.display()).into());
    }
    let mut output = BufWriter::new(io::stdout().lock());
    if arguments.json {
        writeln!(output, "{:#}", Json::from_iter(routes.iter().map(route_as_json)))?;
    } else {
        routes.iter().try_for_each(|listed| write_lines(&mut output, listed))?;
    }
    Ok(output.flush()?)
}

fn write_lines(output: &mut impl Write, listed: &RouteAccess) -> io::Result<()> {
    let mut line = |text: String| writeln!(output, "{}", printable(&text));
    line(format!("{}  [anonymous: {}]", listed.route, listed.anonymous))?;
    for rule in &listed.rules {
        let methods = rule.methods.as_ref().map(|names| format!(", for {}", names.join(", ")));
        let paths = if rule.matches_all_paths { "" } else { ", for some paths" };
        let access = Vec::from_iter(rule.access.lines().map(str::trim)).join(" ");
        line(format!("  {rule}{}{paths}: {access}", methods.unwrap_or_default()))?;
    }
    if !listed.is_covered {
        let rest = if listed.rules.is_empty() { "" } else { " for the rest" };
        line(format!("  no rule{rest}: denied"))?;
    }
    if let Some(handler) = listed.route.handler() {
        let attributes: String = listed.attributes.iter().map(|it| format!(" #[{it}]")).collect();
        line(format!("  handler {handler}{attributes}"))?;
    }
    Ok(())
}
