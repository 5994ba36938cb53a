//! Loads policy and schema files.

use std::path::{Path, PathBuf};

use spelguard::__tooling::Simulator;
use spelguard::Schema;
use spelguard::policy::{LoadError, Source};

use crate::findings;
use crate::report::Outcome;

/// A policy to examine. Its findings are printed, and do not stop the command.
pub fn load(paths: &[PathBuf], schema: Option<Schema>) -> Outcome<Simulator> {
    let loaded = Simulator::load(paths.iter().map(Source::file).collect(), schema);
    let loaded = loaded.map_err(|error| findings::unusable(&error))?;
    findings::print(loaded.findings());
    Ok(loaded)
}

pub fn schema(path: &Path) -> Outcome<Schema> {
    Schema::load(path).map_err(|error| findings::unusable(&error))
}

/// The option that names a schema file.
#[derive(clap::Args)]
pub struct SchemaFile {
    /// A TOML file of the application's types, roles, routes, services and named rules
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
}

impl SchemaFile {
    pub fn read(&self) -> Result<Option<Schema>, LoadError> {
        self.schema.as_ref().map(Schema::load).transpose()
    }

    pub fn load(&self) -> Outcome<Option<Schema>> {
        self.read().map_err(|error| findings::unusable(&error))
    }
}
