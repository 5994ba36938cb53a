//! One security attribute, as it was written.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
pub use spelguard_grammar::Demand as Kind;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, LitStr, Meta, Path, Result, Token, parenthesized};

use crate::types::attribute_name;
use crate::waiver::Waiver;

const ONE_VALUE: &str = "`on_denied` takes one value, which the function then gives in `Ok`";

#[derive(Clone)]
pub struct Demand {
    pub kind: Kind,
    pub span: Span,
    /// The rule, the names, or the name in the policy.
    pub words: Vec<LitStr>,
    pub target: Option<Ident>,
    pub skips_none: bool,
    pub uses: Option<Path>,
    pub waiver: Option<Waiver>,
    /// For a policy: each name that its rules know, and the parameter that it stands for.
    pub args: Vec<(Ident, Ident)>,
    /// What stands in for a denial.
    pub fallback: Option<Expr>,
}

impl Demand {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self {
            kind,
            span,
            words: Vec::new(),
            target: None,
            skips_none: false,
            uses: None,
            waiver: None,
            args: Vec::new(),
            fallback: None,
        }
    }

    pub fn parse(kind: Kind, span: Span, arguments: TokenStream) -> Result<Self> {
        let mut demand = Self::new(kind, span);
        let read = |input: ParseStream<'_>| {
            while !input.is_empty() {
                demand.read_one(input)?;
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            Ok(())
        };
        read.parse2(arguments)?;
        demand.check_words().map(|()| demand)
    }

    pub fn of_meta(kind: Kind, meta: &Meta) -> Result<Self> {
        let arguments = match meta {
            Meta::Path(_) => TokenStream::new(),
            other => other.require_list()?.tokens.clone(),
        };
        Self::parse(kind, meta.span(), arguments)
    }

    /// Takes the security attributes out of `attributes`. The imports keep the user's own from
    /// counting as unused.
    pub fn take_all(attributes: &mut Vec<Attribute>) -> Result<(Vec<Self>, TokenStream)> {
        let (mut demands, mut imports) = (Vec::new(), TokenStream::new());
        for attribute in std::mem::take(attributes) {
            let Some(kind) = on_functions(&attribute_name(&attribute)) else {
                attributes.push(attribute);
                continue;
            };
            demands.push(Self::of_meta(kind, &attribute.meta)?);
            let path = attribute.path();
            imports.extend(quote!(#[allow(unused_imports)] use #path as _;));
        }
        Ok((demands, imports))
    }

    fn read_one(&mut self, input: ParseStream<'_>) -> Result<()> {
        if self.kind == Kind::OnDenied {
            let earlier = self.fallback.replace(input.parse()?);
            return earlier.map_or(Ok(()), |_| Err(Error::new(self.span, ONE_VALUE)));
        }
        if self.kind == Kind::Redact {
            return Err(
                input.error("on a function, `redact` takes no arguments; put rules on the fields")
            );
        }
        if input.peek(LitStr) {
            self.words.push(input.parse()?);
            return Ok(());
        }
        let expected = match self.kind {
            Kind::PreFilter => "expected a rule in quotes, `target`, `uses` or `allow`",
            Kind::PostAuthorize => "expected a rule in quotes, `skip_none`, `uses` or `allow`",
            Kind::PreAuthorize | Kind::PostFilter => "expected a rule in quotes, `uses` or `allow`",
            Kind::Policy => "expected a name in quotes, or `args(a, b)`",
            _ => "expected text in quotes",
        };
        let option: Ident = input.parse().map_err(|error| Error::new(error.span(), expected))?;
        match (option.to_string().as_str(), self.kind) {
            ("skip_none", Kind::PostAuthorize) => self.skips_none = true,
            ("target", Kind::PreFilter) => {
                input.parse::<Token![=]>()?;
                self.target = Some(match input.parse::<Option<LitStr>>()? {
                    Some(text) => text.parse_with(Ident::parse_any)?,
                    None => input.parse()?,
                });
            }
            ("uses", kind) if kind.is_rule() => {
                input.parse::<Token![=]>()?;
                self.uses = Some(input.parse()?);
            }
            ("allow", kind) if kind.is_rule() => {
                input.parse::<Token![=]>()?;
                if self.waiver.replace(input.parse()?).is_some() {
                    return Err(Error::new(option.span(), "`allow` is given twice; write a list"));
                }
            }
            ("args", Kind::Policy) => {
                let list;
                parenthesized!(list in input);
                self.args.extend(list.parse_terminated(exposed_argument, Token![,])?);
            }
            _ => return Err(Error::new(option.span(), expected)),
        }
        Ok(())
    }

    fn check_words(&self) -> Result<()> {
        let (name, count) = (self.kind.name(), self.words.len());
        let message = match self.kind {
            Kind::PermitAll | Kind::DenyAll if count > 0 => format!("`{name}` takes no arguments"),
            Kind::OnDenied if self.fallback.is_none() => ONE_VALUE.into(),
            Kind::Policy if count != 1 => format!("`{name}` takes one name in quotes"),
            kind if kind.is_rule() && count != 1 => format!("`{name}` takes one rule in quotes"),
            Kind::Secured | Kind::RolesAllowed | Kind::RunAs => {
                let is_name = |word: &&LitStr| {
                    let word = word.value();
                    !word.is_empty() && word.trim() == word && !word.contains([',', '('])
                };
                return match self.words.iter().find(|word| !is_name(word)) {
                    Some(word) => Err(Error::new(
                        word.span(),
                        format!(
                            "{:?} is not one name; put each in quotes of its own, or a rule in `pre_authorize`",
                            word.value()
                        ),
                    )),
                    None if count == 0 => {
                        Err(Error::new(self.span, format!("`{name}` needs at least one name")))
                    }
                    None => Ok(()),
                };
            }
            _ => return Ok(()),
        };
        Err(Error::new(self.span, message))
    }

    /// Its entry in the site's static.
    pub fn entry(&self) -> TokenStream {
        let (variant, words) = (format_ident!("{}", format!("{:?}", self.kind)), &self.words);
        let target = self.target.as_ref().map(|target| target.unraw().to_string());
        quote!((::spelguard::__private::Demand::#variant, &[#(#words,)* #target]))
    }
}

/// The attribute of that name, if it is one for functions.
pub fn on_functions(name: &str) -> Option<Kind> {
    Kind::named(name).filter(|kind| *kind != Kind::Field)
}

/// `id`, or `docId = id`.
fn exposed_argument(input: ParseStream<'_>) -> Result<(Ident, Ident)> {
    let name = Ident::parse_any(input)?;
    let parameter =
        if input.parse::<Option<Token![=]>>()?.is_some() { input.parse()? } else { name.clone() };
    Ok((name, parameter))
}
