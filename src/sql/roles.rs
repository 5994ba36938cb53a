//! `hasRole`, `hasAuthority` and their kin, with names that the row has.

use spelguard_grammar::builtins::Quantifier;

use super::joined::Joined;
use super::{Cases, Field, Kind, Leaf, Translator, Truth, untranslatable};
use crate::error::Result;
use crate::language::ops::roles::RoleFunction;
use crate::language::ops::text::is_java_whitespace;
use crate::language::value::uuid;
use crate::language::{Authentication, Operator, Value, View};

impl<'a> Translator<'a> {
    /// In memory, every name is read before any is looked up. So one that is null or blank fails
    /// the call, wherever it stands.
    pub fn holds_named(&mut self, function: RoleFunction, names: &[Leaf<'a>]) -> Result<Cases<'a>> {
        let caller = match Authentication::required(self.caller) {
            Ok(caller) => caller,
            Err(error) => return self.mistake(error),
        };
        let is_any = function.quantifier != Quantifier::All;
        let mut names = names.to_vec();
        if let ([only], false) = (names.as_slice(), function.quantifier == Quantifier::One) {
            if let Some(all) = self.collection(only)? {
                let answers =
                    self.on_element(&all, &mut |this, it| this.holds(function, caller, it))?;
                let (decisive, is_filled) =
                    (answers.truth().0.inverted_if(!is_any).yes, self.has_any(&all)?.yes);
                let truth = self.has_any(&all.narrowed(&decisive, None))?;
                // An empty list fails.
                let truth = Truth { no: is_filled.and(&truth.no), ..truth }.inverted_if(!is_any);
                return self.unless_one_fails(&all, &answers, Cases::of_truth(truth, false));
            }
            names = only.items().unwrap_or(names);
        }
        let each = names.iter().map(|name| self.holds(function, caller, name));
        let each = each.collect::<Result<Vec<_>>>()?;
        self.each_case(&each, &mut |_, answers| {
            let is_decided = answers.iter().any(|it| it.as_bool() == Some(is_any));
            Ok(Cases::constant(is_decided == is_any))
        })
    }

    /// What the function gives for this one name.
    fn ask(&mut self, function: RoleFunction, name: Value<'a>) -> Result<Value<'a>> {
        // A list in a list is one name.
        let name = if function.quantifier == Quantifier::One { name } else { vec![name].into() };
        Operator::HoldsNamed(function).apply(&[name], self.caller, &mut self.tools)
    }

    fn holds_joined(
        &mut self,
        function: RoleFunction,
        caller: &Authentication,
        name: &Joined<'a>,
    ) -> Result<Cases<'a>> {
        let roles = &self.tools.settings.roles;
        let prefix = if function.adds_prefix { &*roles.prefix } else { "" };
        if !name.is_filled(is_java_whitespace) && prefix.chars().all(is_java_whitespace) {
            return Err(untranslatable("a name that is only spaces and a column"));
        }
        let reachable = roles.reachable(caller);
        let spellings =
            reachable.iter().flat_map(|it| [Some(it.as_str()), it.strip_prefix(prefix)]);
        let answers =
            self.by_wholes(name, spellings.flatten(), &mut |this, it| this.ask(function, it))?;
        let is_refused = match prefix {
            "" => Truth::constant(false),
            _ => name.starts_with(&refused_start(function, prefix))?,
        };
        let mut cases = Cases { each: Vec::new(), is_total: is_refused.yes.is_never() };
        cases.add_within(&is_refused.no, answers);
        Ok(cases.merged())
    }

    fn holds(
        &mut self,
        function: RoleFunction,
        caller: &Authentication,
        name: &Leaf<'a>,
    ) -> Result<Cases<'a>> {
        let field = match name {
            Leaf::Constant(name) => {
                let outcome = self.ask(function, name.clone());
                return self.known(outcome, false);
            }
            Leaf::Field(field) => field,
            Leaf::Joined(joined) => return self.holds_joined(function, caller, joined),
            _ => return Err(untranslatable("an object or a list as the name of a role")),
        };
        let roles = &self.tools.settings.roles;
        let prefix = if function.adds_prefix { &*roles.prefix } else { "" };
        let may_start_an_id =
            !prefix.is_empty() && prefix.chars().all(|it| it.is_ascii_hexdigit() || it == '-');
        let read: fn(&str) -> Option<Value<'a>> = match field.column.kind {
            _ if field.is_text() => |text| Some(text.to_owned().into()),
            Kind::Integer if !may_start_an_id => |text| Some(text.parse::<i64>().ok()?.into()),
            Kind::Uuid if !may_start_an_id => {
                |text| Some(Value::plain(View::Uuid(uuid::parse(text)?)))
            }
            _ => return Err(untranslatable("such a column as the name of a role")),
        };
        let reachable = roles.reachable(caller);
        let spellings =
            reachable.iter().flat_map(|it| [Some(it.as_str()), it.strip_prefix(prefix)]);
        let mut held = Vec::new();
        for name in Vec::from_iter(spellings.flatten().filter_map(read)) {
            // The evaluator has the last word on each.
            match self.ask(function, name.clone()) {
                Ok(answer) => held.extend((answer.as_bool() == Some(true)).then_some(name)),
                Err(error) => drop(self.known(Err(error), false)?),
            }
        }
        let Truth { yes, no } = field.among(held).0;
        let no = if field.is_text() { no.and(&is_a_name(field, function, prefix).yes) } else { no };
        self.paid_for(Truth { yes, no }, !field.is_text())
    }
}

/// Where the text makes an authority that is not blank, and does not have the prefix twice.
fn is_a_name(field: &Field<'_>, function: RoleFunction, prefix: &str) -> Truth {
    let is_blank = prefix.chars().all(is_java_whitespace).then(|| {
        let spaces = String::from_iter(('\0'..='\u{3000}').filter(|it| is_java_whitespace(*it)));
        field.whether(&(field.syntax.has_only)(field, &spaces))
    });
    let refused = refused_start(function, prefix);
    let is_doubled = (!prefix.is_empty()).then(|| field.starts_with(&refused));
    Truth::any(is_blank.into_iter().chain(is_doubled)).inverted_if(true)
}

fn refused_start(function: RoleFunction, prefix: &str) -> String {
    prefix.repeat(if function.quantifier == Quantifier::All { 1 } else { 2 })
}
