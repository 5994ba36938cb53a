//! The security attributes.
//!
//! Attributes expand in source order, so the first on a function takes its siblings and emits all
//! the checks in their fixed order.

pub mod attribute;
pub mod block;
mod body;
mod contexts;
mod fallback;
mod open;
pub mod signature;
pub mod site;
mod surroundings;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Error, ImplItemFn, ItemImpl, ItemMod, Result};

use self::attribute::{Demand, Kind};
use crate::types::mentions;

/// A variable that the user's code cannot name.
pub fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub fn expand(kind: Kind, arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    let first = Demand::parse(kind, Span::call_site(), arguments)?;
    let mut function: ImplItemFn = syn::parse2(item.clone()).map_err(|error| {
        let name = kind.name();
        let is_module = syn::parse2::<ItemMod>(item.clone()).is_ok();
        if is_module && kind.admits() && kind != Kind::Policy {
            Error::new(first.span, format!("on a module, write `#[guarded({name}(…))]`"))
        } else if kind.needs_a_check() && syn::parse2::<ItemImpl>(item.clone()).is_ok() {
            Error::new(first.span, format!("`{name}` goes on each method"))
        } else if syn::parse2::<ItemImpl>(item.clone()).is_ok() {
            Error::new(first.span, format!("on an impl block, write `#[guarded({name}(…))]`"))
        } else if syn::parse2::<syn::TraitItemFn>(item).is_ok() {
            Error::new(
                first.span,
                "this method has no body to guard; put the attribute on each impl",
            )
        } else {
            Error::new(error.span(), format!("`{name}` goes on a function: {error}"))
        }
    })?;
    let (mut demands, imports) = Demand::take_all(&mut function.attrs)?;
    demands.insert(0, first);
    guard(&mut function, demands, &imports)?;
    Ok(function.into_token_stream())
}

fn guard(function: &mut ImplItemFn, mut demands: Vec<Demand>, imports: &TokenStream) -> Result<()> {
    // A second guard would wrap the first, so its `run_as` would help the caller past the checks.
    let is_site =
        |token: &TokenTree| matches!(token, TokenTree::Ident(it) if it == "__SPELGUARD_SITE");
    if mentions(function.block.to_token_stream(), &is_site) {
        let message = "this function is guarded already, so this check would run out of order; \
                       write the attribute under its own name, and in `#[guarded]` without `cfg_attr`";
        return Err(Error::new(Span::call_site(), message));
    }
    let refuses = |it: &&Demand| !it.kind.needs_a_check() && it.kind != Kind::PermitAll;
    if let Some(Demand { span, .. }) = demands.iter().find(refuses)
        && surroundings::surroundings(&function.sig.ident).is_some_and(|it| it.is_trait)
    {
        let message = "an impl that overrides this method would drop the check; put the attribute \
                       on each impl, or on a function that calls the trait";
        return Err(Error::new(*span, message));
    }
    demands.sort_by_key(|demand| demand.kind);
    for (position, demand) in demands.iter().enumerate() {
        demands.iter().take(position).try_for_each(|earlier| check_pair(earlier, demand))?;
    }
    let find = |kind| demands.iter().find(|demand| demand.kind == kind);
    if let Some(Demand { span, .. }) = find(Kind::OnDenied)
        && !demands.iter().any(|demand| demand.kind.can_deny())
    {
        let message = "nothing here can deny the call, so `on_denied` has no use; add a check";
        return Err(Error::new(*span, message));
    }
    if let Some(Demand { span, .. }) = find(Kind::RunAs)
        && demands.iter().all(|demand| demand.kind.needs_a_check())
    {
        let message =
            "`run_as` alone lets anyone in; add a check, or `#[permit_all]` if that is meant";
        return Err(Error::new(*span, message));
    }
    // One `uses` serves all the rules of a function.
    let uses = demands.iter().find_map(|demand| demand.uses.clone());
    demands.iter_mut().for_each(|demand| demand.uses = demand.uses.take().or(uses.clone()));
    let body = body::guarded(function, demands)?;
    function.block = syn::parse2(quote!({ #imports #body }))?;
    Ok(())
}

fn check_pair(earlier: &Demand, later: &Demand) -> Result<()> {
    let (first, second) = (earlier.kind.name(), later.kind.name());
    let message = match (earlier.kind, later.kind) {
        (Kind::PreFilter, Kind::PreFilter) if earlier.target != later.target => return Ok(()),
        (one, other) if one == other && one.is_rule() => {
            format!("`{first}` is given twice; join the rules with `and`")
        }
        (one, other) if one == other => format!("`{first}` is given twice"),
        (Kind::Policy, Kind::OnDenied | Kind::Redact) => return Ok(()),
        (Kind::Policy, _) => {
            format!("`{second}` cannot stand beside `{first}`; put it in the policy")
        }
        (one, Kind::PermitAll) if one.admits() => format!("`{second}` contradicts `{first}`"),
        (Kind::PermitAll, Kind::DenyAll) => format!("`{second}` contradicts `{first}`"),
        _ => return Ok(()),
    };
    Err(Error::new(later.span, message))
}
