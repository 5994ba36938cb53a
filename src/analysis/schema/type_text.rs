//! Reads a type as a schema file spells it.

use spelguard_grammar::names::did_you_mean;

use crate::error::{Error, Result};
use crate::language::value::types::SIMPLE;
use crate::language::value::{Type, Types};

const DEEPEST: usize = 32;
const MOST_MEMBERS: usize = 1_024;
pub(super) const CONTAINERS: [&str; 4] = ["list", "set", "map", "entry"];

/// `types` must have every name already.
pub(crate) fn parse(text: &str, types: &Types) -> Result<Type> {
    let mut reader = Reader { whole: text, rest: text, types };
    let found = reader.union(0)?;
    if reader.rest.trim().is_empty() { Ok(found) } else { Err(reader.malformed()) }
}

struct Reader<'t> {
    whole: &'t str,
    rest: &'t str,
    types: &'t Types,
}

impl Reader<'_> {
    fn takes(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: char) -> Result<()> {
        if self.takes(mark) { Ok(()) } else { Err(self.malformed()) }
    }

    fn malformed(&self) -> Error {
        Error::input(format!("`{}` is no type", self.whole))
            .advise("write it as `text`, `Doc?`, `list<text>`, `map<text, integer>` or `A | B`")
    }

    fn union(&mut self, depth: usize) -> Result<Type> {
        let (mut members, mut count) = (Vec::new(), 0);
        let too_large = || Error::input("this type is too large");
        if depth > DEEPEST {
            return Err(too_large());
        }
        loop {
            // Those in parentheses count too, as they are written back without.
            let (single, may_be_null) = (self.single(depth + 1)?, self.takes('?'));
            count += single.members().len() + usize::from(may_be_null);
            members.extend([single].into_iter().chain(may_be_null.then_some(Type::Null)));
            if count > MOST_MEMBERS {
                return Err(too_large());
            }
            if !self.takes('|') {
                return Ok(Type::union(members));
            }
        }
    }

    fn single(&mut self, depth: usize) -> Result<Type> {
        if self.takes('(') {
            return self.union(depth).and_then(|inner| self.expect(')').map(|()| inner));
        }
        let text = self.rest.trim_start();
        let end = text.find(|it: char| it.is_whitespace() || "<>(),|?[]".contains(it));
        let name;
        (name, self.rest) = text.split_at(end.unwrap_or(text.len()));
        if !CONTAINERS.contains(&name) {
            return self.named(name);
        }
        self.expect('<')?;
        let first = self.union(depth)?;
        let found = match name {
            "list" => Type::list(first),
            "set" => Type::set(first),
            _ => {
                self.expect(',')?;
                let parts = [first, self.union(depth)?].into();
                if name == "map" { Type::Map(parts) } else { Type::Entry(parts) }
            }
        };
        self.expect('>').map(|()| found)
    }

    fn named(&self, name: &str) -> Result<Type> {
        if let Some(inner) = self.types.newtypes.get(name) {
            return Ok(Type::newtype(name.into(), inner.clone()));
        }
        match SIMPLE.iter().find(|(own, _)| *own == name) {
            Some((_, simple)) => Ok(simple.clone()),
            None if self.types.has(name) => Ok(Type::Named(name.into())),
            None if name.is_empty() => Err(self.malformed()),
            None => {
                let own = self.types.objects.keys().chain(self.types.enums.keys());
                let own = own.chain(self.types.newtypes.keys()).map(|it| &**it);
                let built_in = || SIMPLE.iter().map(|(name, _)| *name).chain(CONTAINERS);
                let advice = did_you_mean("", name, own.chain(built_in())).unwrap_or_else(|| {
                    let all = Vec::from_iter(built_in()).join(", ");
                    format!("declare it in `[objects]` or `[enums]`, or write one of {all}")
                });
                Err(Error::input(format!("unknown type `{name}`")).advise(advice))
            }
        }
    }
}
