//! `rules!`: the names that the application adds to the language.
//!
//! It defines a macro beside the struct of the same name. An attribute that `uses` them calls that
//! macro, which calls back with the declarations, so that rules are checked with them in sight.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::declared::Names;
use spelguard_grammar::tree::{Expr, ExprKind};
use spelguard_grammar::{Fault, FaultKind};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, LitStr, Result, Token, Type, Visibility, braced, parenthesized};

use super::walk::Walker;
use super::{Request, error_in, parse_rule, path};

#[derive(Default)]
pub struct Declared {
    pub(super) definitions: Vec<Definition>,
    /// With the least and the most arguments.
    pub(super) functions: Vec<(String, (usize, usize))>,
    pub(super) variables: Vec<(String, Option<Type>)>,
    roles: Option<Vec<String>>,
    authorities: Option<Vec<String>>,
    pub(super) principal: Option<Type>,
}

pub(super) struct Definition {
    pub name: String,
    pub parameters: Vec<String>,
    pub body: Expr,
    text: LitStr,
}

/// The names in `(a, b)`, and whether `..` follows them.
fn parameters(input: ParseStream<'_>) -> Result<(Vec<String>, bool)> {
    let (list, mut names);
    names = Vec::new();
    if !input.peek(syn::token::Paren) {
        return Ok((names, false));
    }
    parenthesized!(list in input);
    while !list.is_empty() {
        if list.parse::<Option<Token![..]>>()?.is_some() {
            return Ok((names, true));
        }
        names.push(Ident::parse_any(&list)?.unraw().to_string());
        if !list.is_empty() {
            list.parse::<Token![,]>()?;
        }
    }
    Ok((names, false))
}

impl Declared {
    pub(super) fn function_names(&self) -> impl Iterator<Item = &str> {
        let functions = self.functions.iter().map(|(name, _)| name.as_str());
        functions.chain(self.definitions.iter().map(|definition| definition.name.as_str()))
    }

    fn add_callable(&mut self, input: ParseStream<'_>) -> Result<()> {
        let is_registered = input.parse::<Option<Token![fn]>>()?.is_some();
        let ident = Ident::parse_any(input)?;
        let (name, (parameters, is_variadic)) = (ident.unraw().to_string(), parameters(input)?);
        if RootMember::named(&name, false).is_some() || self.function_names().any(|own| own == name)
        {
            return Err(Error::new(ident.span(), format!("the name `{name}` is taken")));
        }
        if is_registered {
            let most = if is_variadic { usize::MAX } else { parameters.len() };
            self.functions.push((name, (parameters.len(), most)));
        } else if is_variadic {
            return Err(Error::new(ident.span(), "only a registered `fn` can take `..`"));
        } else {
            input.parse::<Token![=]>()?;
            let text = input.parse()?;
            self.definitions.push(Definition { name, parameters, body: parse_rule(&text)?, text });
        }
        Ok(())
    }

    /// `roles ["A"]`, `authorities ["a"]` or `principal Type`, if that comes next.
    fn add_declaration(&mut self, input: ParseStream<'_>) -> Result<bool> {
        let is_definition = input.peek2(Token![=]) || input.peek2(syn::token::Paren);
        let Some(word) = input.fork().parse::<Ident>().ok().filter(|_| !is_definition) else {
            return Ok(false);
        };
        let names = match word.to_string().as_str() {
            "roles" => &mut self.roles,
            "authorities" => &mut self.authorities,
            "principal" => {
                input.parse::<Ident>()?;
                let earlier = self.principal.replace(input.parse()?);
                let twice = |_| {
                    Err(Error::new(word.span(), "give one principal; for several kinds, an enum"))
                };
                return earlier.map_or(Ok(true), twice);
            }
            _ => return Ok(false),
        };
        let list;
        input.parse::<Ident>()?;
        syn::bracketed!(list in input);
        let words = list.parse_terminated(<LitStr as Parse>::parse, Token![,])?;
        names.get_or_insert_default().extend(words.iter().map(LitStr::value));
        Ok(true)
    }

    /// Refuses a role or an authority that is not declared.
    pub(super) fn check_names(
        &self,
        function: RootMember,
        args: &[Expr],
    ) -> std::result::Result<(), Box<Fault>> {
        const PREFIX: &str = "ROLE_";
        let is_role = matches!(function, RootMember::Roles(_));
        let names = Names {
            roles: self.roles.as_ref(),
            authorities: self.authorities.as_ref(),
            prefix: PREFIX,
        };
        for arg in args.iter().filter(|_| is_role || matches!(function, RootMember::Authorities(_)))
        {
            let ExprKind::Text(name) = &arg.kind else { continue };
            // The engine may have another prefix, which only the check at start-up knows.
            let has_other_prefix = |role: &String| {
                name.strip_suffix(role).is_some_and(|it| !it.ends_with(char::is_alphanumeric))
            };
            let authority = if is_role {
                [PREFIX, name.trim_start_matches(PREFIX)].concat()
            } else {
                name.clone()
            };
            if let Some((message, advice)) = names.unknown(&authority, is_role)
                && !self.roles.iter().flatten().any(has_other_prefix)
            {
                return Err(Fault::new(FaultKind::Name, arg.span, message).advise(advice));
            }
        }
        Ok(())
    }

    /// The calls on a `Schema` that declare the same.
    fn schema_calls(&self) -> TokenStream {
        let lists = [(quote!(roles), &self.roles), (quote!(authorities), &self.authorities)];
        let lists = lists.into_iter().filter_map(|(method, names)| {
            let (names, count) = (names.as_ref()?, names.as_ref()?.len());
            Some(quote!(.#method({ let names: [&str; #count] = [#(#names),*]; names })))
        });
        let principal = self.principal.iter().map(|ty| quote!(.principal::<#ty>()));
        let variables = self
            .variables
            .iter()
            .filter_map(|(name, ty)| ty.as_ref().map(|ty| quote!(.variable::<#ty>(#name))));
        lists.chain(principal).chain(variables).collect()
    }

    fn check_definitions(&self) -> Result<()> {
        self.definitions.iter().try_for_each(|Definition { name, parameters, body, text }| {
            let request = Request {
                rule: text.clone(),
                kind: String::new(),
                slots: Vec::new(),
                subject: None,
                uses: None,
            };
            let checked = Walker::new(&request, Some(self)).definition(name, parameters, body);
            checked.map_err(|fault| error_in(text, &fault))
        })
    }
}

impl Parse for Declared {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let mut declared = Self::default();
        while !input.is_empty() {
            Attribute::parse_outer(input)?
                .iter()
                .find(|it| !it.path().is_ident("doc"))
                .map_or(Ok(()), |other| {
                    Err(Error::new_spanned(other, "only doc comments can stand here"))
                })?;
            if input.parse::<Option<Token![let]>>()?.is_some() {
                let name = Ident::parse_any(input)?.unraw().to_string();
                let ty = input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
                declared.variables.push((name, ty));
            } else if !declared.add_declaration(input)? {
                declared.add_callable(input)?;
            }
            input.parse::<Token![;]>()?;
        }
        Ok(declared)
    }
}

/// `rules! { pub Name { … } }`
pub fn declare(input: ParseStream<'_>) -> Result<TokenStream> {
    let (attributes, visibility) = (Attribute::parse_outer(input)?, input.parse::<Visibility>()?);
    let (name, content): (Ident, _);
    name = input.parse()?;
    braced!(content in input);
    let tokens: TokenStream = content.parse()?;
    let checked =
        syn::parse2::<Declared>(tokens.clone()).and_then(|it| it.check_definitions().map(|()| it));
    // After a mistake the names still exist, so that their users report no errors of their own.
    let (declared, forward, error) = match checked {
        Ok(declared) => (
            declared,
            quote!(::spelguard::__private::check_declared! { { #tokens } $($request)* }),
            None,
        ),
        Err(error) => (Declared::default(), quote!(), Some(error.into_compile_error())),
    };
    let definitions =
        declared.definitions.iter().map(|Definition { name, parameters, text, .. }| {
            let signature = format!("{name}({})", parameters.join(", "));
            quote!((#signature, #text))
        });
    let variables = declared.variables.iter().map(|(name, _)| name);
    let calls = Some(declared.schema_calls()).filter(|calls| !calls.is_empty()).into_iter();
    let principal = declared.principal.iter();
    // An exported macro lands at the crate's root, whatever module it is in.
    let place = name.span().unwrap();
    let hidden = format_ident!(
        "__spelguard_{name}_{}",
        path::hash((place.file(), place.line(), tokens.to_string()))
    );
    let export = matches!(visibility, Visibility::Public(_)).then(|| quote!(#[macro_export]));
    Ok(quote! {
        #error

        #(#attributes)*
        #[derive(Clone, Copy, Debug)]
        #[allow(dead_code)]
        #visibility struct #name;

        impl ::spelguard::Rules for #name {
            const DEFINITIONS: &[(&str, &str)] = &[#(#definitions),*];
            const VARIABLES: &[&str] = &[#(#variables),*];
            #(const DECLARE: ::core::option::Option<fn(::spelguard::Schema) -> ::spelguard::Schema> =
                ::core::option::Option::Some(|schema| schema #calls);)*
        }

        #(impl #name {
            #[doc(hidden)]
            #[allow(private_interfaces, dead_code)]
            pub const __PRINCIPAL: ::core::option::Option<&'static #principal> = ::core::option::Option::None;
        })*

        #[doc(hidden)]
        #[allow(unused_macros, non_local_definitions)]
        #export
        macro_rules! #hidden {
            ($($request:tt)*) => { #forward };
        }

        #[doc(hidden)]
        #[allow(unused_imports)]
        #visibility use #hidden as #name;
    })
}

/// The call back: `{ declarations } request`.
pub fn check(input: ParseStream<'_>) -> Result<TokenStream> {
    let content;
    braced!(content in input);
    let declared = content.parse()?;
    input.parse::<Request>()?.check(&declared)
}
