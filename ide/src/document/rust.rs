//! Finds the rules in Rust attributes and in `rules!`.

use std::sync::Arc;

use spelguard::__tooling::Declarations;
use spelguard::Code;
use spelguard_grammar::Demand;

use super::rust_functions::{function, type_text};
use super::rust_tokens::{Token, bracketed, outermost, split, tokens};
use super::{Attribute, Document, Holds, Site, Slot};

/// An `impl` or a module that is still open.
#[derive(Clone, Default)]
struct Block {
    end: usize,
    owner: String,
    uses: Option<String>,
}

struct Reader<'a> {
    source: &'a str,
    document: &'a mut Document,
}

pub(super) fn read(source: &str, document: &mut Document) {
    let (all, mut reader) = (tokens(source), Reader { source, document });
    let (mut blocks, mut guarded_uses, mut index) = (Vec::<Block>::new(), None, 0);
    while let Some(rest @ [first, after @ ..]) = all.get(index..) {
        while blocks.pop_if(|it| it.end <= index).is_some() {}
        match (first.text, after) {
            ("#", [open @ Token { text: "[", .. }, ..]) => {
                let (inside, item) = bracketed(after);
                let uses =
                    reader.attribute(inside, item, &blocks.last().cloned().unwrap_or_default());
                guarded_uses = uses.or(guarded_uses);
                index += open.reach;
            }
            ("rules", [Token { text: "!", .. }, open, ..]) => {
                reader.rules(bracketed(after.get(1..).unwrap_or_default()).0);
                index += open.reach;
            }
            // In a parameter's or a result's type, `impl` starts no block.
            ("impl" | "mod", _)
                if all
                    .get(index.wrapping_sub(1))
                    .is_none_or(|it| !matches!(it.text, ":" | ">" | "&" | "<" | "," | "(")) =>
            {
                let head =
                    Vec::from_iter(outermost(rest).take(100).take_while(|it| it.1.text != ";"));
                if let Some((at, open)) = head.iter().find(|it| it.1.text == "{") {
                    let names = head.iter().take_while(|it| it.0 < *at && it.1.text != "where");
                    let owner =
                        names.filter_map(|it| it.1.name()).last().unwrap_or_default().into();
                    let uses = guarded_uses.take().or(blocks.last().and_then(|it| it.uses.clone()));
                    blocks.push(Block { end: index + at + open.reach, owner, uses });
                }
            }
            _ => {}
        }
        index += 1;
    }
}

/// The last part of a path, and the arguments in the brackets after it.
fn call<'a, 't>(tokens: &'a [Token<'t>]) -> Option<(&'t str, Vec<&'a [Token<'t>]>)> {
    let open = tokens.iter().position(|it| it.name().is_none() && it.text != ":")?;
    let list = tokens.get(open..).filter(|it| it.first().is_some_and(|it| it.text == "("))?;
    Some((tokens.get(open.checked_sub(1)?)?.name()?, split(bracketed(list).0, ",")))
}

/// What follows `key =`, in each argument that starts so.
fn values<'a, 't>(arguments: &[&'a [Token<'t>]], key: &str) -> Vec<Token<'t>> {
    let value = |it: &&'a [Token<'t>]| match it {
        [name, Token { text: "=", .. }, value @ ..] if name.text == key => value,
        _ => &[],
    };
    arguments.iter().flat_map(value).copied().collect()
}

impl Reader<'_> {
    /// Gives what a `#[guarded]` uses.
    fn attribute(
        &mut self,
        inside: &[Token<'_>],
        item: &[Token<'_>],
        block: &Block,
    ) -> Option<String> {
        let (name, arguments) = call(inside)?;
        let is_ours = matches!(name, "guarded" | "redact") || Demand::named(name).is_some();
        let last_name =
            |key| values(&arguments, key).iter().rev().find_map(Token::name).map(String::from);
        let allowed =
            values(&arguments, "allow").into_iter().filter_map(|it| it.string(self.source));
        let allowed = Vec::from_iter(allowed.filter(|_| is_ours));
        let waivers = allowed.iter().filter_map(|it| Code::named(&it.text)).collect();
        allowed.into_iter().for_each(|it| self.document.add(it, Holds::Code));
        let uses = last_name("uses").or(block.uses.clone());
        let attribute =
            Attribute { waivers, uses: uses.clone(), end: arguments.last()?.last()?.end() };
        let site = |demand| match function(item, &block.owner) {
            Some(function) => {
                Site::Function { function: Arc::new(function), demand, target: last_name("target") }
            }
            None => Site::Anywhere,
        };
        match name {
            "guarded" => {
                self.words(Demand::PreAuthorize, &arguments, &attribute, |_| Site::Anywhere);
                for (name, words) in arguments.iter().filter_map(|it| call(it)) {
                    Demand::named(name)
                        .into_iter()
                        .for_each(|it| self.words(it, &words, &attribute, |_| Site::Anywhere));
                }
                return uses;
            }
            "redact" => {
                self.words(Demand::Field, &[&values(&arguments, "unless")], &attribute, |_| {
                    Site::Anywhere
                })
            }
            _ => self.words(Demand::named(name)?, &arguments, &attribute, site),
        }
        None
    }

    fn words(
        &mut self,
        demand: Demand,
        arguments: &[&[Token<'_>]],
        attribute: &Attribute,
        site: impl Fn(Demand) -> Site,
    ) {
        let strings = arguments.iter().filter_map(|it| it.first()?.string(self.source));
        for string in strings.take(if demand.is_rule() { 1 } else { 1_000 }) {
            let holds = match demand {
                _ if demand.is_rule() => Holds::Rule(site(demand)),
                Demand::Secured | Demand::RunAs => Holds::Attribute,
                Demand::RolesAllowed => Holds::Role,
                _ => continue,
            };
            let attribute = (demand != Demand::RunAs).then(|| attribute.clone());
            self.document.slots.push(Slot { string, holds, attribute });
        }
    }

    fn rules(&mut self, tokens: &[Token<'_>]) {
        let Some((open, _)) = outermost(tokens).find(|it| it.1.text == "{") else { return };
        let (head, body) = tokens.split_at(open);
        let mut declared = Declarations::default();
        for mut item in split(bracketed(body).0, ";") {
            while let [Token { text: "#", .. }, attribute @ ..] = item {
                item = bracketed(attribute).1;
            }
            let texts =
                || Some(item.iter().filter_map(|it| Some(it.string(self.source)?.text)).collect());
            let name_of = |it: &Token<'_>| it.name().unwrap_or_default().to_owned();
            match item {
                [Token { text: "fn", .. }, name, ..] => declared.functions.push(name_of(name)),
                [Token { text: "let", .. }, name, of_type @ ..] => {
                    declared.variables.push((
                        name_of(name),
                        type_text(of_type.get(1..).unwrap_or_default(), "", 0),
                    ));
                }
                [name, parameters @ .., Token { text: "=", .. }, body] => {
                    let Some(body) = body.string(self.source) else { continue };
                    let parameters =
                        Vec::from_iter(parameters.iter().filter_map(Token::name).map(String::from));
                    let signature = format!("{}({})", name_of(name), parameters.join(", "));
                    declared.definitions.push((signature, body.text.clone()));
                    self.document.definitions.push((name_of(name), name.start..name.end()));
                    self.document.add(body, Holds::Rule(Site::Definition(parameters)));
                }
                [Token { text: "roles", .. }, ..] => declared.roles = texts(),
                [Token { text: "authorities", .. }, ..] => declared.authorities = texts(),
                [Token { text: "principal", .. }, of_type @ ..] => {
                    declared.principal = Some(type_text(of_type, "", 0))
                }
                _ => {}
            }
        }
        let name = head.last().and_then(Token::name).unwrap_or_default();
        let span = body.first().zip(body.last()).map(|(first, last)| first.start..last.end());
        self.document.blocks.extend(span.map(|it| (name.into(), it)));
        self.document.declared.push((name.into(), declared));
    }
}
