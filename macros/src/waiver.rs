//! `allow = "code"` and `allow = ["code", "other-code"]`, which excuse findings in a rule.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use spelguard_grammar::Code;
use spelguard_grammar::names::did_you_mean;
use syn::parse::{Parse, ParseStream};
use syn::{Error, LitStr, Result, Token, bracketed, token};

#[derive(Clone, Default)]
pub struct Waiver(Vec<Code>);

impl Parse for Waiver {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if !input.peek(token::Bracket) {
            return code(input).map(|only| Self(vec![only]));
        }
        let list;
        bracketed!(list in input);
        Ok(Self(list.parse_terminated(code, Token![,])?.into_iter().collect()))
    }
}

fn code(input: ParseStream<'_>) -> Result<Code> {
    let written: LitStr = input.parse()?;
    let name = written.value();
    Code::named(&name).ok_or_else(|| {
        let advice = did_you_mean("", &name, Code::NAMES);
        let advice = advice.map(|advice| format!("; {advice}")).unwrap_or_default();
        Error::new(written.span(), format!("no finding has the code {name:?}{advice}"))
    })
}

/// A `&[Code]`.
impl ToTokens for Waiver {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let variants = self.0.iter().map(|code| format_ident!("{}", format!("{code:?}")));
        tokens.extend(quote!(&[#(::spelguard::Code::#variants),*]));
    }
}
