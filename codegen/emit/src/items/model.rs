//! An entity's row struct and enums.

use entigen_schema::Column;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::docs::{self, code, doc};
use super::{EntityItems, Member, Paths, ident};

impl EntityItems<'_> {
    /// The row struct, the enums of its fields, and its `New…` and `…Patch` structs.
    pub(crate) fn models(&self, paths: &Paths) -> TokenStream {
        let (model, option) = (ident(&self.names.model), paths.get("Option"));
        let summary = format!("A row of the `{}` table.", self.entity.table);
        let docs = doc([summary.as_str()].into_iter().chain(docs::scope(self.entity)));
        let fields = self.members().map(|member| {
            let (docs, field, value) =
                (docs::column(member.column), member.field(), member.value_type);
            if member.column.nullable {
                quote!(#docs pub #field: #option<#value>)
            } else {
                quote!(#docs pub #field: #value)
            }
        });
        let binding = self.model_binding(|_| true, None, paths);
        let enums = self.members().filter_map(|member| self.enum_of(member, paths));
        let inputs = self.inputs(paths);
        let (derive_debug, debug) = Self::debug(&model, &self.members().collect::<Vec<_>>(), paths);
        quote! {
            #docs
            #[derive(#derive_debug Clone, PartialEq)]
            pub struct #model { #(#fields,)* }

            #binding
            #debug
            #(#enums)*
            #inputs
        }
    }

    /// Ties the fields of the row struct, which are those that it `holds`, to their columns.
    pub fn model_binding(
        &self,
        holds: impl Fn(&Column) -> bool,
        option: Option<&str>,
        paths: &Paths,
    ) -> TokenStream {
        let (v1, model) = (paths.get("v1"), ident(&self.names.model));
        let bindings = self
            .members()
            .filter(|member| holds(member.column))
            .map(|member| member.binding(paths));
        let option = option.map(ident).into_iter();
        quote!(#v1::model!(#model, [#(#bindings),*] #(, #option)*);)
    }

    /// `Debug` for the row struct, whose fields are those that it `holds`.
    pub fn model_debug(&self, holds: impl Fn(&Column) -> bool, paths: &Paths) -> TokenStream {
        let members = self.members().filter(|member| holds(member.column));
        Self::debug_binding(&ident(&self.names.model), members, paths)
    }

    fn enum_of(&self, member: Member<'_>, paths: &Paths) -> Option<TokenStream> {
        let name = ident(member.names.enum_type.as_ref()?);
        let variants: Vec<(Ident, &str)> =
            (member.names.variants.iter().zip(&member.column.values))
                .map(|(name, value)| (ident(name), value.as_str()))
                .collect();
        let declared = variants.iter().map(|(variant, value)| {
            let docs = doc([format!("Stored as {}.", code(value))]);
            quote!(#docs #variant)
        });
        let docs = doc([format!("The values of `{}.{}`.", self.entity.name, member.column.name)]);
        let binding = enumeration(&name, &variants, paths, true);
        Some(quote! {
            #docs
            #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
            pub enum #name { #(#declared,)* }

            #binding
        })
    }
}

/// Ties an enum's variants to the strings that are stored.
pub fn enumeration(
    name: &Ident,
    variants: &[(Ident, &str)],
    paths: &Paths,
    with_serde: bool,
) -> TokenStream {
    let v1 = paths.get("v1");
    let pairs = variants.iter().map(|(variant, value)| quote!(#variant = #value));
    let option = (!with_serde).then(|| quote!(, without_serde));
    quote!(#v1::enumeration!(#name, [#(#pairs),*] #option);)
}
