//! The security attributes.
//!
//! Attributes expand in source order, so the first on a function takes its siblings and emits all
//! the checks in their fixed order.

pub mod attribute;
mod body;
mod contexts;
mod fallback;
mod open;
pub mod signature;
pub mod site;
mod surroundings;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, ImplItem, ImplItemFn, ItemImpl, LitStr, Meta, Path, Result, Token, Visibility};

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
        if kind.needs_a_check() && syn::parse2::<ItemImpl>(item.clone()).is_ok() {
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

/// The arguments of `#[guarded(…)]`.
#[derive(Default)]
struct Defaults {
    demands: Vec<Demand>,
    uses: Option<Path>,
}

fn defaults(input: ParseStream<'_>) -> Result<Defaults> {
    let mut defaults = Defaults::default();
    while !input.is_empty() {
        if let Some(rule) = input.parse::<Option<LitStr>>()? {
            defaults.demands.push(Demand::parse(
                Kind::PreAuthorize,
                rule.span(),
                rule.into_token_stream(),
            )?);
        } else if input.peek2(Token![=]) && input.fork().parse::<syn::Ident>()? == "uses" {
            input.parse::<syn::Ident>()?;
            input.parse::<Token![=]>()?;
            defaults.uses = Some(input.parse()?);
        } else {
            let meta: Meta = input.parse()?;
            let kind = meta.path().get_ident().and_then(|name| Kind::named(&name.to_string()));
            let kind = kind.filter(|kind| kind.admits() && *kind != Kind::Policy).ok_or_else(|| {
                Error::new_spanned(&meta, "expected a rule in quotes, `secured(…)`, `roles_allowed(…)`, `permit_all`, `deny_all` or `uses = Rules`")
            })?;
            defaults.demands.push(Demand::of_meta(kind, &meta)?);
        }
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(defaults)
}

/// `#[guarded]`
pub fn expand_block(arguments: TokenStream, mut block: ItemImpl) -> Result<TokenStream> {
    let (defaults, is_trait) = (defaults.parse2(arguments)?, block.trait_.is_some());
    let mut errors = TokenStream::new();
    for item in &mut block.items {
        let outcome = match item {
            ImplItem::Fn(method) => {
                let is_public = is_trait || !matches!(method.vis, Visibility::Inherited);
                guard_method(method, is_public, &defaults)
            }
            ImplItem::Macro(_) | ImplItem::Verbatim(_) => Err(Error::new_spanned(
                item,
                "`#[guarded]` cannot see the methods in here; move it to another impl block",
            )),
            _ => Ok(()),
        };
        errors.extend(outcome.err().map(Error::into_compile_error));
    }
    Ok(quote!(#errors #block))
}

fn guard_method(method: &mut ImplItemFn, is_public: bool, defaults: &Defaults) -> Result<()> {
    let (mut demands, imports) = Demand::take_all(&mut method.attrs)?;
    if is_public && !demands.iter().any(|demand| demand.kind.admits()) {
        demands.extend(defaults.demands.iter().cloned());
    }
    if is_public && demands.iter().all(|demand| demand.kind.needs_a_check()) {
        let name = &method.sig.ident;
        let message = format!(
            "`{name}` has no guard; give it a rule, or `#[permit_all]` if anyone may call it"
        );
        return Err(Error::new_spanned(name, message));
    }
    if demands.is_empty() {
        return Ok(());
    }
    demands
        .iter_mut()
        .for_each(|demand| demand.uses = demand.uses.take().or(defaults.uses.clone()));
    guard(method, demands, &imports)
}
