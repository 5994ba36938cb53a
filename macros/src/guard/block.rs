//! `#[guarded]`, on an impl block or a module.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{
    Attribute, Error, ImplItem, ImplItemFn, Item, ItemImpl, ItemMod, LitStr, Meta, Path, Result,
    Token, Visibility, parse_quote,
};

use super::attribute::{Demand, Kind};
use super::guard;
use crate::types::attribute_name;

/// The arguments of `#[guarded(…)]`.
#[derive(Clone, Default)]
struct Defaults {
    demands: Vec<Demand>,
    uses: Option<Path>,
    /// Whether a public function may go without a guard, as `fmt` may in a module's trait impl.
    is_optional: bool,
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

impl Defaults {
    /// The same from inside a module, since a path means what it does where the attribute stands.
    fn one_level_down(&self) -> Self {
        let mut inner = self.clone();
        let paths = inner.demands.iter_mut().map(|it| &mut it.uses).chain([&mut inner.uses]);
        for path in paths.flatten().filter(|path| path.leading_colon.is_none()) {
            match path.segments.first_mut().map(|first| &mut first.ident) {
                Some(first) if first == "crate" || first == "$crate" => {}
                Some(first) if first == "self" => *first = syn::Ident::new("super", first.span()),
                _ => *path = parse_quote!(super::#path),
            }
        }
        inner
    }

    /// Those of an item with a `#[guarded]` of its own, which is taken off. The import keeps the
    /// user's own from counting as unused.
    fn replaced_by(&self, attributes: &mut Vec<Attribute>) -> Result<Option<(Self, TokenStream)>> {
        let position = attributes.iter().position(|it| attribute_name(it) == "guarded");
        let Some(attribute) = position.map(|at| attributes.remove(at)) else { return Ok(None) };
        let (own, path) = match &attribute.meta {
            Meta::Path(path) => (Self::default(), path),
            other => (attribute.parse_args_with(defaults)?, other.path()),
        };
        let uses = own.uses.clone().or(self.uses.clone());
        Ok(Some((Self { uses, ..own }, quote!(#[allow(unused_imports)] use #path as _;))))
    }
}

pub fn expand(arguments: TokenStream, mut item: Item) -> Result<TokenStream> {
    let defaults = defaults.parse2(arguments)?;
    let errors = match &mut item {
        Item::Impl(block) => guard_impl(block, &defaults),
        Item::Mod(module) => guard_module(module, &defaults).map(|()| TokenStream::new())?,
        _ => {
            let message = "`#[guarded]` goes on an impl block or a module";
            return Err(Error::new(proc_macro2::Span::call_site(), message));
        }
    };
    Ok(quote!(#errors #item))
}

/// Gives the errors, beside which the block stays.
fn guard_impl(block: &mut ItemImpl, defaults: &Defaults) -> TokenStream {
    let is_trait = block.trait_.is_some();
    let outcomes = block.items.iter_mut().map(|item| match item {
        ImplItem::Fn(method) => guard_function(method, is_trait, defaults),
        ImplItem::Macro(_) | ImplItem::Verbatim(_) if !defaults.is_optional => {
            Err(Error::new_spanned(
                item,
                "`#[guarded]` cannot see the methods in here; move it to another impl block",
            ))
        }
        _ => Ok(()),
    });
    outcomes.filter_map(Result::err).map(Error::into_compile_error).collect()
}

/// What must stand beside an item goes into the module too.
fn guard_module(module: &mut ItemMod, defaults: &Defaults) -> Result<()> {
    let Some((_, items)) = &mut module.content else {
        let message = "`#[guarded]` cannot see into another file; write `mod name { … }` there";
        return Err(Error::new_spanned(&module.ident, message));
    };
    let defaults = defaults.one_level_down();
    let beside = items.iter_mut().map(|item| guard_item(item, &defaults));
    let beside = beside.map(|it| it.unwrap_or_else(Error::into_compile_error)).collect();
    items.push(Item::Verbatim(beside));
    Ok(())
}

fn guard_item(item: &mut Item, defaults: &Defaults) -> Result<TokenStream> {
    match item {
        Item::Fn(_) => {
            let mut function: ImplItemFn = syn::parse2(item.to_token_stream())?;
            let outcome = guard_function(&mut function, false, defaults);
            *item = Item::Verbatim(function.into_token_stream());
            outcome.map(|()| TokenStream::new())
        }
        Item::Impl(block) => {
            let inherited = match block.trait_ {
                Some(_) => Defaults { demands: Vec::new(), is_optional: true, ..defaults.clone() },
                None => defaults.clone(),
            };
            let (own, import) =
                defaults.replaced_by(&mut block.attrs)?.unwrap_or((inherited, quote!()));
            let errors = guard_impl(block, &own);
            Ok(quote!(#import #errors))
        }
        Item::Mod(module) => {
            let own = defaults.replaced_by(&mut module.attrs)?;
            let (own, import) = own.unwrap_or((defaults.clone(), quote!()));
            guard_module(module, &own).map(|()| import)
        }
        Item::Macro(call) if !defines_no_function(&call.mac.path) => Err(Error::new_spanned(
            &call.mac.path,
            "`#[guarded]` cannot see the functions in here; move it out of the module",
        )),
        _ => Ok(TokenStream::new()),
    }
}

fn defines_no_function(called: &Path) -> bool {
    let name = called.segments.last().map(|last| last.ident.to_string());
    matches!(name.as_deref(), Some("macro_rules" | "rules" | "thread_local"))
}

fn guard_function(function: &mut ImplItemFn, is_of_trait: bool, defaults: &Defaults) -> Result<()> {
    let is_public =
        (is_of_trait || !matches!(function.vis, Visibility::Inherited)) && !defaults.is_optional;
    let (mut demands, imports) = Demand::take_all(&mut function.attrs)?;
    if is_public && !demands.iter().any(|demand| demand.kind.admits()) {
        demands.extend(defaults.demands.iter().cloned());
    }
    if is_public && demands.iter().all(|demand| demand.kind.needs_a_check()) {
        let name = &function.sig.ident;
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
    guard(function, demands, &imports)
}
