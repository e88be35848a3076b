//! The traits that put repositories and subscriptions on a database handle.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::docs::{self, doc};
use super::{EntityItems, Paths, ident};

/// A trait called `name` with an accessor for each entity.
pub fn repositories(name: &str, entities: &[EntityItems<'_>], paths: &Paths) -> TokenStream {
    let (scope, repo, reaches) = (paths.scope_parameter(), paths.get("Repo"), paths.get("Reaches"));
    let methods = entities.iter().map(|items| {
        let (accessor, model) = (ident(&items.names.accessor), ident(&items.names.model));
        let summary = format!("The rows of `{}`.", items.entity.name);
        let docs = doc([summary.as_str()].into_iter().chain(docs::scope(items.entity)));
        quote! {
            #docs
            fn #accessor(&self) -> #repo<#model, #scope> where #scope: #reaches<#model> {
                self.as_ref().repo()
            }
        }
    });
    let summary =
        "Repositories under the handle's scope. One that needs more scope does not compile.";
    extension_trait(name, summary, methods.collect(), entities, paths)
}

/// A trait called `name` with three subscription methods for each entity.
pub fn subscriptions(name: &str, entities: &[EntityItems<'_>], paths: &Paths) -> TokenStream {
    let scope = paths.scope_parameter();
    let [reaches, result, subscription, event_kind, function, send, sync] =
        ["Reaches", "Result", "Subscription", "EventKind", "Fn", "Send", "Sync"]
            .map(|name| paths.get(name));
    let mut methods = TokenStream::new();
    for items in entities {
        let model = ident(&items.names.model);
        for kind in ["Created", "Updated", "Deleted"] {
            let (verb, kind) = (kind.to_lowercase(), ident(kind));
            let method = format_ident!("on_{}_{verb}", items.names.event_stem);
            let docs = doc([format!(
                "Calls `callback` with each {verb} `{}` in scope.",
                items.names.model
            )]);
            methods.extend(quote! {
                #docs
                fn #method(&self, callback: impl #function(#model) + #send + #sync + 'static) -> #result<#subscription>
                where
                    #scope: #reaches<#model>,
                {
                    self.as_ref().repo().on(#event_kind::#kind, callback)
                }
            });
        }
    }
    let summary = "Callbacks that run after a commit, for as long as their subscription is kept.";
    extension_trait(name, summary, methods, entities, paths)
}

fn extension_trait(
    name: &str,
    summary: &str,
    methods: TokenStream,
    entities: &[EntityItems<'_>],
    paths: &Paths,
) -> TokenStream {
    let (name, docs, scope) = (ident(name), doc([summary]), paths.scope_parameter());
    let (db, as_ref, allow) = (paths.get("Db"), paths.get("AsRef"), paths.name_lints());
    let visibility = entities.first().map_or(quote!(pub), |items| items.visibility.clone());
    quote! {
        #docs
        #allow
        #visibility trait #name<#scope>: #as_ref<#db<#scope>> { #methods }

        impl<#scope> #name<#scope> for #db<#scope> {}
    }
}
