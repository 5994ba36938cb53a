//! `spelguard who-can`

use std::io::{self, Write};
use std::path::PathBuf;

use crate::policy;
use crate::report::Outcome;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("subject").args(["url", "method", "function"]).required(true))]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    /// A request, such as "POST /docs/7"; without a method it is a GET
    #[arg(long)]
    url: Option<String>,
    /// A method, such as Docs.delete
    #[arg(long, value_name = "TYPE.METHOD")]
    method: Option<String>,
    /// A function with checks, such as app::docs::delete
    #[arg(long, value_name = "PATH", requires = "schema")]
    function: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    schema: policy::SchemaFile,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let loaded = policy::load(&arguments.policies, arguments.schema.load()?)?;
    let admission = match arguments.url.as_deref().map(str::trim) {
        Some(url) => {
            let (method, path) =
                url.split_once(' ').filter(|_| !url.starts_with('/')).unwrap_or(("GET", url));
            loaded.draft().who_can_request(&method.to_uppercase(), path.trim_start())?
        }
        None => loaded.draft().who_can_call(
            arguments.method.as_ref().or(arguments.function.as_ref()).map_or("", |it| it),
        )?,
    };
    let text =
        if arguments.json { format!("{:#}\n", admission.to_json()) } else { admission.to_string() };
    Ok(io::stdout().write_all(text.as_bytes())?)
}
