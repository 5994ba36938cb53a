//! `#[on_denied]`

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, Lifetime, Type};

use super::attribute::Demand;
use super::local;
use super::signature::annotation;

fn fallback(demands: &[Demand]) -> Option<&Expr> {
    demands.iter().find_map(|demand| demand.fallback.as_ref())
}

fn label(name: &str) -> Lifetime {
    Lifetime::new(name, Span::mixed_site())
}

/// The arm that takes a check's denial to the fallback. A failure goes on to the next arm, even
/// one that counts as a missing log-in.
pub fn on_denial(demands: &[Demand]) -> Option<TokenStream> {
    let (refusal, denied) = (local("refusal"), label("'denied"));
    fallback(demands).map(|_| {
        quote!(::core::result::Result::Err(#refusal) if #refusal.error().is_none() => break #denied,)
    })
}

/// Statements that leave the result in `value`, as `steps` do, or else the fallback.
pub fn around(demands: &[Demand], steps: TokenStream, returned: &Type) -> TokenStream {
    let Some(fallback) = fallback(demands) else { return steps };
    let ([call, value], [decided, denied]) =
        (["call", "value"].map(local), ["'decided", "'denied"].map(label));
    let returned = annotation(returned);
    quote! {
        let #value = #decided: {
            #denied: {
                #steps
                break #decided #value;
            }
            #call.fall_back::<<#returned as ::spelguard::__private::Refusable>::Value>(|| #fallback)
        };
    }
}
