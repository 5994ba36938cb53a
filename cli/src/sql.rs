//! `spelguard sql`

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::json;
use spelguard::__tooling::without_blobs;
use spelguard::sql::{Columns, Dialect};

use crate::report::{Outcome, Report};
use crate::{context, findings};

#[derive(clap::Args)]
pub struct Arguments {
    /// The rule, in which `filterObject` is the row
    #[arg(allow_hyphen_values = crate::rule_may_start_with_minus())]
    expr: String,
    /// A TOML file that maps the properties of `filterObject` to columns
    #[arg(long, value_name = "FILE")]
    columns: PathBuf,
    /// The database
    #[arg(long)]
    dialect: Database,
    #[command(flatten)]
    context: context::Arguments,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Database {
    Sqlite,
    #[value(alias = "postgresql")]
    Postgres,
    #[value(alias = "mariadb")]
    Mysql,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let columns = Columns::load(&arguments.columns).map_err(|error| findings::unusable(&error))?;
    let dialect = match arguments.dialect {
        Database::Sqlite => Dialect::Sqlite,
        Database::Postgres => Dialect::Postgres,
        Database::Mysql => Dialect::MySql,
    };
    let (fixture, text) = (arguments.context.load()?, &arguments.expr);
    let (rule, found) = context::compile(&fixture.engine().build()?, text)?;
    findings::print(&found);
    let condition = rule.to_sql(&fixture.context(), &without_blobs(columns), dialect);
    let condition = condition.map_err(|error| Report::in_rule(&error, text))?;
    let params: Vec<_> = condition.params().collect();
    Ok(writeln!(io::stdout(), "{}", json!({"sql": condition.sql(), "params": params}))?)
}
