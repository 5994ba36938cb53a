//! The context of a command: a file, flags, or both.

use std::path::{Path, PathBuf};

use spelguard::__tooling::{Fixture, compile_unchecked, findings_in_expression};
use spelguard::{Authentication, Code, Diagnostic, Engine, Rule};

use crate::findings;
use crate::input::{Input, is_standard_input};
use crate::json::{self, Position};
use crate::report::{Outcome, Report};

#[derive(clap::Args)]
#[group(id = "context_source")]
pub struct Arguments {
    /// A JSON file with the caller, the arguments and stubs
    #[arg(long, value_name = "FILE")]
    context: Option<PathBuf>,
    /// The caller's name, in place of the file's caller
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// A role of the caller, with or without its prefix; may be repeated
    #[arg(long = "role", value_name = "ROLE")]
    roles: Vec<String>,
    /// An authority of the caller; may be repeated
    #[arg(long = "authority", value_name = "AUTHORITY")]
    authorities: Vec<String>,
    /// An argument. The value is JSON if it reads as JSON, and else text; may be repeated
    #[arg(long = "arg", value_name = "NAME=VALUE", value_parser = argument)]
    args: Vec<(String, serde_json::Value)>,
}

fn argument(text: &str) -> Result<(String, serde_json::Value), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    let value = match json::parse(value.as_bytes(), Position::START) {
        Ok(json) => json,
        Err((place, message)) if value.starts_with(['{', '[']) => {
            return Err(format!("{place}: {message}"));
        }
        Err(_) => value.into(),
    };
    Ok((name.trim_start_matches('#').to_owned(), value))
}

impl Arguments {
    pub fn reads_standard_input(&self) -> bool {
        self.context.as_deref().is_some_and(is_standard_input)
    }

    pub fn load(&self) -> Outcome<Fixture> {
        let mut fixture = self.context.as_deref().map(read).transpose()?.unwrap_or_default();
        let roles = self.roles.iter().map(|role| fixture.authority_of(role));
        let authorities: Vec<String> = roles.chain(self.authorities.iter().cloned()).collect();
        let caller = self.user.as_ref().map(Authentication::new).or(fixture.authentication);
        let caller =
            caller.or_else(|| (!authorities.is_empty()).then(|| Authentication::new("user")));
        fixture.authentication = caller.map(|caller| caller.with_authorities(authorities));
        fixture.args.extend(self.args.iter().cloned());
        fixture.check()?;
        Ok(fixture)
    }
}

pub fn read(path: &Path) -> Outcome<Fixture> {
    let mut input = Input::open(Some(path))?;
    let fixture = json::parse_as(&input.read_whole()?, Position::START);
    fixture.map_err(|(place, message)| input.error_at(place, &message))
}

/// A rule to examine, and its findings, which do not stop the command.
pub fn compile(engine: &Engine, text: &str) -> Outcome<(Rule, Vec<Diagnostic>)> {
    let rule = compile_unchecked(engine, text).map_err(|error| Report::in_rule(&error, text))?;
    let mut found = findings_in_expression(engine, text);
    // A call that is not reached needs no stub.
    found.retain(|it| it.code() != Code::UnknownService);
    Ok((rule, findings::of_argument(found, text)))
}
