//! The body of a guarded function: the checks around the body that was written.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{ImplItemFn, Result, ReturnType, Type};

use super::attribute::{Demand, Kind};
use super::contexts::{self, Contexts};
use super::signature::{self, Flavour, Slot};
use super::site::{exposed_to, position, site, target};
use super::{fallback, local, open};
use crate::check::{Declared, Readable, Request};
use crate::types::mentions;

pub fn guarded(function: &mut ImplItemFn, mut demands: Vec<Demand>) -> Result<TokenStream> {
    let parameters = signature::slots(&function.sig)?;
    if demands.iter().all(|demand| demand.kind == Kind::PermitAll) {
        let site = site(function, &parameters, &demands, function.sig.asyncness.is_some());
        let body = open::body(function);
        return Ok(quote!(#site #body));
    }
    signature::require_refusable(&function.sig)?;
    let (flavour, returned) = signature::outcome(&function.sig);
    let policy = demands.iter().find(|demand| demand.kind == Kind::Policy);
    let slots = policy.map_or(Ok(parameters.clone()), |policy| exposed_to(policy, &parameters))?;
    let is_from_policy = policy.is_some();
    for demand in demands.iter_mut().filter(|demand| demand.kind == Kind::PreFilter) {
        demand.target = Some(target(demand, &slots)?);
    }
    let writer =
        Writer { slots: &slots, demands: &demands, flavour, returned: &returned, is_from_policy };
    writer
        .filtered()
        .for_each(|(_, slot)| signature::make_mutable(&mut function.sig, &slot.variable));

    let site = site(function, &slots, &demands, flavour != Flavour::Sync);
    let returns_future = matches!(flavour, Flavour::Future | Flavour::Boxed);
    let Contexts { prelude, found } = contexts::find(&mut function.sig, returns_future);
    let (enter, before) = (writer.enter(&found)?, writer.before()?);
    let (run, after) = (writer.run(function), writer.after()?);
    let checked = fallback::around(&demands, quote!(#before #run #after), &returned);
    let (redact, granted) = (writer.redact(), writer.refusable("granted", local("value")));
    let steps = quote! {
        #[allow(unused_imports)]
        use ::spelguard::__private::{FollowChecked as _, FollowUnchecked as _, IsSingle as _, IsStream as _};
        #enter #checked #redact #granted
    };
    let hint = signature::hint(&returned);
    let body = match flavour {
        Flavour::Sync | Flavour::Async => steps,
        Flavour::Future => quote!(async move { #hint #steps }),
        Flavour::Boxed => quote!(::std::boxed::Box::pin(async move { #hint #steps })),
    };
    Ok(quote!(#site #prelude #body))
}

fn kept(slot: usize) -> Ident {
    local(&format!("kept{slot}"))
}

fn exposed_clone(at: usize, slot: &Slot) -> TokenStream {
    let kept = kept(at);
    quote_spanned!(slot.variable.span()=> #kept.as_ref().and_then(::spelguard::__private::exposed))
}

/// Asks whether a value's type can do something, and gives `None` if not.
fn probe(value: &Ident, ability: &str) -> TokenStream {
    let method = format_ident!("spelguard_{ability}");
    quote!(::spelguard::__private::Probe(&#value).#method())
}

/// What a filter on the value sees as its collection.
fn filter_view(value: &Ident) -> TokenStream {
    let sieve = probe(value, "sieve");
    quote!(#sieve.view(&#value))
}

/// As [`probe`], but a type that cannot fails the build, at `span`.
fn require(value: &Ident, ability: &str, span: Span) -> TokenStream {
    let (function, mut value) = (Ident::new(ability, span), value.clone());
    value.set_span(value.span().located_at(span));
    quote_spanned!(span=> ::spelguard::__private::#function(&#value))
}

struct Writer<'w> {
    slots: &'w [Slot],
    demands: &'w [Demand],
    flavour: Flavour,
    returned: &'w Type,
    /// The checks are then known only at run time, so every step is written that the types allow.
    is_from_policy: bool,
}

impl Writer<'_> {
    fn demand(&self, kind: Kind) -> Option<&Demand> {
        self.demands.iter().find(|demand| demand.kind == kind)
    }

    fn filter_on(&self, slot: &Slot) -> Option<&Demand> {
        self.demands.iter().find(|demand| demand.target.as_ref() == Some(&slot.variable))
    }

    fn filtered(&self) -> impl Iterator<Item = (usize, &Slot)> {
        let is_filtered = |slot: &Slot| {
            self.filter_on(slot).is_some() || self.is_from_policy && !slot.is_receiver()
        };
        self.slots.iter().enumerate().filter(move |(_, slot)| is_filtered(slot))
    }

    fn request(
        &self,
        demand: &Demand,
        value: impl Fn(usize, &Slot) -> Option<Ident>,
        subject: Option<Ident>,
    ) -> Option<Request> {
        let readable = |(at, slot): (usize, &Slot)| Readable {
            name: slot.name.clone(),
            position: slot.position,
            value: value(at, slot),
        };
        let rule = demand.words.first().filter(|_| demand.kind.is_rule())?.clone();
        Some(Request {
            rule,
            kind: demand.kind.name().into(),
            slots: self.slots.iter().enumerate().map(readable).collect(),
            subject,
            uses: demand.uses.clone(),
        })
    }

    /// The slots that the rules before, or after, the call name.
    fn named(&self, after_call: bool) -> Result<Vec<usize>> {
        let demands =
            self.demands.iter().filter(|demand| demand.kind.is_after_call() == after_call);
        let named = demands.filter_map(|demand| {
            Some(self.request(demand, |_, _| None, None)?.named_slots(demand.uses.is_some()))
        });
        Ok(named.collect::<Result<Vec<_>>>()?.concat())
    }

    /// Whether only the running program can tell if a rule after the call needs this slot. With
    /// `uses`, `#personId` may be the parameter `person_id`, or a variable that must equal it.
    fn may_be_read(&self, slot: &Slot) -> bool {
        let reads_variables =
            |demand: &Demand| demand.uses.is_some() && demand.kind.is_after_call();
        let has_spellings = slot.name.contains(|it: char| it == '_' || it.is_uppercase());
        self.is_from_policy || has_spellings && self.demands.iter().any(reads_variables)
    }

    fn check_types(&self, after_call: bool) -> Result<TokenStream> {
        let named = self.named(after_call)?;
        let value = |at: usize, slot: &Slot| match after_call {
            true => named.contains(&at).then(|| kept(at)),
            false => Some(slot.variable.clone()),
        };
        let mut checks = TokenStream::new();
        for demand in self.demands.iter().filter(|demand| demand.kind.is_after_call() == after_call)
        {
            let subject = if after_call { Some(local("value")) } else { demand.target.clone() };
            let is_filter = matches!(demand.kind, Kind::PreFilter | Kind::PostFilter);
            let (seen, filtered) = (local("_seen"), subject.as_ref().filter(|_| is_filter));
            let look = filtered.map(filter_view).map(|view| quote!(let #seen = &*#view;));
            let subject = if is_filter { Some(seen) } else { subject };
            let check = match (self.request(demand, value, subject), &demand.uses) {
                (Some(request), Some(rules)) => quote!(#rules! { #request }),
                (Some(request), None) => request.check(&Declared::default())?,
                (None, _) => continue,
            };
            checks.extend(quote!({ #look #check }));
        }
        Ok(checks)
    }

    /// All of the call has the return type's span, so that a wrong type is reported once.
    fn refusable(&self, function: &str, argument: impl ToTokens) -> TokenStream {
        let span = self.returned.span();
        let end = self.returned.to_token_stream().into_iter().last().map_or(span, |it| it.span());
        let (function, returned) =
            (Ident::new(function, end), signature::annotation(self.returned));
        let arguments = quote_spanned!(end=> (#argument));
        quote_spanned!(span=> <#returned as ::spelguard::__private::Refusable>::#function #arguments)
    }

    /// Takes a step that can fail, but cannot deny.
    fn attempt(&self, step: TokenStream) -> TokenStream {
        self.attempt_or(step, None)
    }

    /// Takes a step that can deny too.
    fn check(&self, step: TokenStream) -> TokenStream {
        self.attempt_or(step, fallback::on_denial(self.demands))
    }

    fn attempt_or(&self, step: TokenStream, on_denial: Option<TokenStream>) -> TokenStream {
        let (passed, refusal) = (local("passed"), local("refusal"));
        let refused = self.refusable("refused", &refusal);
        quote! {
            match #step {
                ::core::result::Result::Ok(#passed) => #passed,
                #on_denial
                ::core::result::Result::Err(#refusal) => return #refused,
            }
        }
    }

    /// A step that may have to wait.
    fn step(&self, name: &str, arguments: TokenStream) -> TokenStream {
        self.step_on(local("call"), name, arguments)
    }

    fn step_on(&self, receiver: impl ToTokens, name: &str, arguments: TokenStream) -> TokenStream {
        let waits = self.flavour != Flavour::Sync;
        let (method, wait) = (
            format_ident!("{name}{}", if waits { "_async" } else { "" }),
            waits.then(|| quote!(.await)),
        );
        quote!(#receiver.#method(#arguments) #wait)
    }

    /// The checks before the call or, given the `result`, after it.
    fn authorize(&self, named: &[usize], result: Option<&Ident>) -> TokenStream {
        let (call, args, passes) = (local("call"), local("args"), local("passes"));
        let (returned, rule) = match result {
            Some(result) => (quote!(Some(#result)), Kind::PostAuthorize),
            None => (quote!(None), Kind::PreAuthorize),
        };
        let full =
            self.check(self.step("authorize", quote!(&#args, ::core::option::Option::#returned)));
        if self.demand(rule).is_none() {
            let has_checks =
                self.demands.iter().any(|it| it.kind.admits() && it.kind != Kind::PermitAll);
            return match (has_checks, result) {
                (true, _) => quote!(#full;),
                (false, None) => quote!(if #call.asks_voters() { #full; }),
                (false, Some(_)) => TokenStream::new(),
            };
        }
        let slots = self.slots.iter().enumerate().filter(|(at, _)| named.contains(at));
        let mask = slots.clone().fold(0_u64, |mask, (at, _)| mask | 1 << at);
        let (context, is_after_call) = (local("named"), result.is_some());
        let additions = slots.map(|(at, slot)| {
            let (name, position) = (&slot.name, position(slot));
            let value = if is_after_call {
                exposed_clone(at, slot)
            } else {
                require(&slot.variable, "exposed", slot.variable.span())
            };
            if slot.is_receiver() {
                quote!(#context.this(#value);)
            } else {
                quote!(#context.arg(#name, #position, #value);)
            }
        });
        let is_checked = self.check(passes.to_token_stream());
        let result = result.map(|result| quote!(#context.result(#result);));
        quote! {
            let #passes = {
                #[allow(unused_mut)]
                let mut #context = #call.named();
                #(#additions)*
                #result
                #call.authorize_named(#is_after_call, #mask, &#context)
            };
            let #passes = #is_checked;
            if !#passes {
                #full;
            }
        }
    }

    /// `demand` is the filter's attribute. It is a statement of its own that makes `collection`,
    /// so that no probe is held across an `await`.
    fn sift(
        &self,
        slot: TokenStream,
        value: &Ident,
        demand: Option<&Demand>,
        span: Span,
    ) -> TokenStream {
        let (args, collection, verdicts) = (local("args"), local("collection"), local("verdicts"));
        // The later steps get the probe's answer, so that they do not repeat the error.
        let required = demand.map(|_| {
            let mut seen = local("seen");
            seen.set_span(seen.span().located_at(span));
            let (filtered, check) = (
                filter_view(value),
                quote_spanned!(span=> ::spelguard::__private::filterable(&*#seen)),
            );
            quote!({ let #seen = #filtered; #check; })
        });
        let (sieve, call) = (probe(value, "sieve"), local("call"));
        let step = self.attempt(self.step("sift", quote!(#slot, &#args, #collection.as_deref())));
        quote! {
            #required
            let #verdicts = {
                let #collection = #sieve.lend(&#value);
                #step
            };
            #sieve.prepared(&#call, #slot, &#args).keep(&mut #value, #verdicts);
        }
    }

    /// Finds the caller and the checks.
    fn enter(&self, contexts: &TokenStream) -> Result<TokenStream> {
        let (caller, call, types) = (local("caller"), local("call"), self.check_types(false)?);
        let find_caller =
            self.attempt(quote!(::spelguard::__private::Caller::of(&__SPELGUARD_SITE, #contexts)));
        let enter = self.attempt(quote!(#caller.enter(&__SPELGUARD_SITE)));
        Ok(quote! {
            #types
            let #caller = #find_caller;
            let mut #call = #enter;
        })
    }

    fn before(&self) -> Result<TokenStream> {
        let (call, args, named) = (local("call"), local("args"), self.named(false)?);
        let exposed = self.slots.iter().enumerate().map(|(at, slot)| {
            let is_required = named.contains(&at) || self.is_from_policy && !slot.is_receiver();
            if is_required {
                require(&slot.variable, "exposed", slot.variable.span())
            } else {
                probe(&slot.variable, "exposed")
            }
        });
        let count = self.slots.len();
        let bind_args = quote!(let #args: [::core::option::Option<&dyn ::spelguard::Expose>; #count] = [#(#exposed),*];);
        let require_exposed = self.attempt(quote!(#call.require(false, &#args)));
        let filters = self.filtered().map(|(at, slot)| {
            let sift = self.sift(
                quote!(::core::option::Option::Some(#at)),
                &slot.variable,
                self.filter_on(slot),
                slot.variable.span(),
            );
            quote!(#sift #bind_args)
        });
        let (authorize, keep) = (self.authorize(&named, None), self.keep()?);
        Ok(quote! {
            #bind_args
            #require_exposed;
            #(#filters)*
            { #authorize }
            #keep
        })
    }

    fn is_kept(&self, slot: usize, named: &[usize]) -> bool {
        named.contains(&slot) || self.slots.get(slot).is_some_and(|it| self.may_be_read(it))
    }

    /// Clones what rules after the call read, since the body may move or change it.
    fn keep(&self) -> Result<TokenStream> {
        let (call, args, named) = (local("call"), local("args"), self.named(true)?);
        let clones = self.slots.iter().enumerate().filter(|(at, _)| self.is_kept(*at, &named)).map(|(at, slot)| {
            let (variable, kept, span) = (&slot.variable, kept(at), slot.variable.span());
            let value = if slot.is_mutable_reference { quote_spanned!(span=> &*#variable) } else { quote_spanned!(span=> &#variable) };
            if !named.contains(&at) {
                return quote!(let #kept = #call.keeps(#at).then(|| ::spelguard::__private::Probe(#value).spelguard_cloned()).flatten(););
            }
            quote_spanned!(span=> let #kept = ::spelguard::__private::Snapshot::snapshot(#value);)
        });
        let (clones, bind) = (clones.collect::<TokenStream>(), self.bind_kept(&named));
        let require = self.attempt(quote!(#call.require(true, &#args)));
        Ok(quote!(#clones #bind #require;))
    }

    fn bind_kept(&self, named: &[usize]) -> TokenStream {
        let each = self.slots.iter().enumerate().map(|(at, slot)| match self.is_kept(at, named) {
            true => exposed_clone(at, slot),
            false => quote!(::core::option::Option::None),
        });
        let (args, count) = (local("args"), self.slots.len());
        quote!(let #args: [::core::option::Option<&dyn ::spelguard::Expose>; #count] = [#(#each),*];)
    }

    fn run(&self, function: &ImplItemFn) -> TokenStream {
        let (call, body, returned) =
            (local("call"), &function.block, signature::annotation(self.returned));
        let run = match (self.flavour, &function.sig.output) {
            (Flavour::Sync, _) => quote!(#call.run(move || -> #returned #body)),
            (Flavour::Future | Flavour::Boxed, ReturnType::Type(_, future)) => {
                let future = signature::annotation(future);
                let started = local("started");
                quote!({ let #started = #call.run(move || -> #future #body); #call.run_async(#started).await })
            }
            _ => {
                let (hint, statements) = (signature::hint(self.returned), &body.stmts);
                quote!(#call.run_async(async move { #hint #(#statements)* }).await)
            }
        };
        let is_filtered = self.demand(Kind::PostFilter).is_some() || self.is_from_policy;
        let run = match is_filtered && signature::gives_opaque_stream(self.returned) {
            true => quote!(::core::result::Result::map(#run, ::spelguard::__private::boxed)),
            false => run,
        };
        let (value, failed, split) =
            (local("value"), local("failed"), self.refusable("split", run));
        quote! {
            let mut #value = match #split {
                ::core::result::Result::Ok(#value) => #value,
                ::core::result::Result::Err(#failed) => return #failed,
            };
        }
    }

    fn after(&self) -> Result<TokenStream> {
        let (call, args, value, result) =
            (local("call"), local("args"), local("value"), local("result"));
        let (filter, check) = (self.demand(Kind::PostFilter), self.demand(Kind::PostAuthorize));
        let (types, bind, span) =
            (self.check_types(true)?, self.bind_kept(&self.named(true)?), self.returned.span());
        let named = self.named(true)?;
        let sift = (filter.is_some() || self.is_from_policy)
            .then(|| self.sift(quote!(::core::option::Option::None), &value, filter, span));
        let authorize = (check.is_some() || self.is_from_policy).then(|| {
            let found = if check.is_some() { require(&value, "exposed", span) } else { probe(&value, "exposed") };
            let step = self.authorize(&named, Some(&result));
            match check.is_some_and(|check| check.skips_none) {
                true => quote!(let #result = #found; if !::spelguard::__private::is_null(#result) { #step }),
                false => quote!(let #result = #found; { #step }),
            }
        });
        let names_hook =
            |demand: &Demand| demand.words.iter().any(|word| word.value().starts_with("AFTER_"));
        let reached = match self.demand(Kind::Secured).is_some_and(names_hook) {
            true => quote!(::core::option::Option::Some(&mut #value)),
            false => quote!(::spelguard::__private::Probe(&mut #value).spelguard_reached()),
        };
        let hooks = self.check(quote!(#call.run_hooks(&#args, #reached)));
        Ok(quote!(#types #bind #sift #authorize #hooks;))
    }

    /// It comes last, so that no rule is misled by a hidden field and no hook can undo it.
    fn redact(&self) -> Option<TokenStream> {
        let span = self.returned.span();
        let [mut value, mut hidden] = ["value", "hidden"].map(local);
        value.set_span(value.span().located_at(span));
        hidden.set_span(hidden.span().located_at(span));
        if self.demand(Kind::Redact).is_none() {
            // Where the type is not written out, it may still be unknown here.
            let is_wrapper = |it: &TokenTree| matches!(it, TokenTree::Ident(it) if it == "Json" || it == "Response");
            let (sent, hides) = (probe(&value, "sent"), probe(&value, "hidden"));
            let require =
                quote_spanned!(span=> ::spelguard::__private::require_nothing_shown(#hidden));
            return mentions(self.returned.to_token_stream(), &is_wrapper)
                .then(|| quote!({ let #hidden = (#sent, #hides); #require; }));
        }
        let (found, require) = (
            probe(&value, "hidden"),
            quote_spanned!(span=> ::spelguard::__private::require_hidden(#hidden)),
        );
        let call = local("call");
        let redacted =
            self.attempt(self.step_on(quote!(#call.security()), "redact", value.to_token_stream()));
        Some(quote! {
            {
                let #hidden = #found;
                #require;
            }
            let #value = #redacted;
        })
    }
}
