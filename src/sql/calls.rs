//! Calls of application code that depend on the row, and so need a fragment.

use spelguard_grammar::names::camel_case;

use super::Clause;
use super::cases::{Cases, Leaf};
use super::compare::untranslatable;
use super::translate::Translator;
use crate::compile::Callee;
use crate::error::{Error, Result};
use crate::identity::Authentication;
use crate::value::Value;

impl<'a> Translator<'a> {
    /// A fragment stands for the application's code only. A call can fail before that runs.
    pub fn call(&mut self, callee: &Callee, args: &[Leaf<'a>]) -> Result<Cases<'a>> {
        let (needs_caller, fits) = match (callee, args) {
            (Callee::Code(code), _) => {
                for (at, arg) in args.iter().enumerate() {
                    if let (Leaf::Field(field), Some(sample)) = (arg, arg.sample())
                        && !code.takes(at, &sample)
                    {
                        let (call, property) = (callee.name(), &field.property);
                        return Err(Error::compile(format!(
                            "`{call}` does not take every value of the column for `{property}`"
                        ))
                        .advise("check the column's type; for an enum, list its variants"));
                    }
                }
                let fits = |(at, arg): (_, &Leaf<'_>)| {
                    arg.as_constant().is_none_or(|it| code.takes(at, it))
                };
                (code.takes_caller, args.iter().enumerate().all(fits))
            }
            (Callee::Permission(_), [_, name, _]) => {
                (true, name.sample().is_some_and(|it| it.as_str().is_some()))
            }
            (Callee::Permission(_), _) => (true, true),
        };
        if needs_caller && let Err(error) = Authentication::required(self.caller) {
            return self.known(Err(error), true);
        }
        if !fits {
            let is_certain = !args.iter().filter_map(Leaf::as_constant).any(Value::is_null);
            let error = Error::eval(format!("`{}` cannot take these arguments", callee.name()));
            return self.known(Err(error), is_certain);
        }
        self.fragment(callee.name(), args)
    }

    pub fn fragment(&mut self, call: &str, args: &[Leaf<'a>]) -> Result<Cases<'a>> {
        let make = self.columns.fragments.get(&camel_case(call));
        let make = make.ok_or_else(|| {
            untranslatable(format_args!("`{call}` on the row")).advise("give it a fragment")
        })?;
        let clause = Clause {
            caller: self.caller,
            roles: &self.run.tools.settings.roles,
            args,
            dialect: self.dialect,
        };
        let fragment = make(&clause).map_err(|source| {
            Error::eval(format!("the fragment for `{call}` failed")).caused_by(source)
        })?;
        fragment.cases(self.dialect, self.columns.alias.is_some())
    }
}
