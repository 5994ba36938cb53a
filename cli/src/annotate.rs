//! `spelguard annotate`

use std::io::{self, Write};
use std::path::PathBuf;

use spelguard::__tooling::{self, annotate};
use spelguard::policy::Source;

use crate::policy;
use crate::report::{self, Outcome};

#[derive(clap::Args)]
pub struct Arguments {
    /// An OpenAPI 3 document in JSON or YAML
    #[arg(value_name = "OPENAPI")]
    document: PathBuf,
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    /// The schema that has the routes and their handlers' checks
    #[arg(long, value_name = "FILE")]
    schema: PathBuf,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let text = __tooling::read(&Source::file(&arguments.document)).map_err(|it| it.to_string())?;
    let loaded = policy::load(&arguments.policies, Some(policy::schema(&arguments.schema)?))?;
    let (document, warnings) = annotate(loaded.draft(), &text)?;
    for message in warnings {
        report::warn(message);
    }
    Ok(writeln!(io::stdout(), "{document:#}")?)
}
