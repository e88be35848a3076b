//! An entity's `New…` and `…Patch` structs.

use proc_macro2::TokenStream;
use quote::quote;

use super::docs::{self, doc};
use super::{EntityItems, Member, Paths, ident};

/// How an input struct holds a field.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    /// It must be given.
    Plain,
    /// It may be left out, which for this field is all there is to say.
    Optional,
    /// Leaving it out differs from making it null.
    Changeable,
}

#[derive(Clone, Copy)]
struct Input<'a> {
    member: Member<'a>,
    slot: Slot,
}

impl Input<'_> {
    fn declaration(self, paths: &Paths) -> TokenStream {
        let (docs, field, value) =
            (docs::column(self.member.column), self.member.field(), self.member.value_type);
        let wrapper = match self.slot {
            Slot::Plain => return quote!(#docs pub #field: #value),
            Slot::Optional => paths.get("Option"),
            Slot::Changeable => paths.get("Change"),
        };
        quote!(#docs pub #field: #wrapper<#value>)
    }

    fn initial(self, paths: &Paths) -> TokenStream {
        let (field, change) = (self.member.field(), paths.get("Change"));
        match (self.slot, self.member.parameter(paths).1) {
            (Slot::Plain, value) if value.to_string() == self.member.names.field => value,
            (Slot::Plain, value) => quote!(#field: #value),
            (Slot::Optional, _) => quote!(#field: None),
            (Slot::Changeable, _) => quote!(#field: #change::Keep),
        }
    }

    fn methods(self, paths: &Paths) -> TokenStream {
        let Member { column, names, .. } = self.member;
        let (field, change) = (self.member.field(), paths.get("Change"));
        let (parameter, value) = self.member.parameter(paths);
        let wrapped = match self.slot {
            Slot::Plain => return TokenStream::new(),
            Slot::Optional => quote!(Some(#value)),
            Slot::Changeable => quote!(#change::Set(#value)),
        };
        let (setter, docs) = (ident(&names.setter), doc([format!("Sets `{}`.", column.name)]));
        let mut methods = quote! {
            #docs
            pub fn #setter(mut self, #field: #parameter) -> Self {
                self.#field = #wrapped;
                self
            }
        };
        if self.slot == Slot::Changeable {
            let (clearer, docs) =
                (ident(&names.clearer), doc([format!("Makes `{}` null.", column.name)]));
            methods.extend(quote! {
                #docs
                pub fn #clearer(mut self) -> Self {
                    self.#field = #change::Clear;
                    self
                }
            });
        }
        methods
    }
}

impl EntityItems<'_> {
    /// The `New…` and `…Patch` structs, with their builder methods.
    pub fn inputs(&self, paths: &Paths) -> TokenStream {
        let (new, patch) = (self.new_struct(paths), self.patch_struct(paths));
        quote!(#new #patch)
    }

    fn new_struct(&self, paths: &Paths) -> TokenStream {
        let input = |member: Member<'_>| match member.column {
            column if column.is_mandatory() => Slot::Plain,
            column if column.nullable && column.default.is_some() => Slot::Changeable,
            _ => Slot::Optional,
        };
        let members = self.writable_members().filter(|member| member.column.is_insertable());
        let inputs: Vec<Input<'_>> =
            members.map(|member| Input { member, slot: input(member) }).collect();
        let parameters: Vec<TokenStream> = (inputs
            .iter()
            .filter(|input| input.slot == Slot::Plain))
        .map(|input| {
            let (field, parameter) = (input.member.field(), input.member.parameter(paths).0);
            quote!(#field: #parameter)
        })
        .collect();
        let constructor = (!parameters.is_empty()).then(|| {
            let initials = inputs.iter().map(|input| input.initial(paths));
            quote! {
                #[doc = " Takes the required fields, and leaves the others to their defaults."]
                pub fn new(#(#parameters),*) -> Self {
                    Self { #(#initials),* }
                }
            }
        });
        let summary = format!("The values for a new `{}`.", self.names.model);
        let constructor = constructor.ok_or(" Leaves every field to its default.");
        self.input_struct(&self.names.new, "new", &summary, &inputs, constructor, paths)
    }

    fn patch_struct(&self, paths: &Paths) -> TokenStream {
        let input = |member| Input {
            member,
            slot: if member.column.nullable { Slot::Changeable } else { Slot::Optional },
        };
        let inputs: Vec<Input<'_>> = self
            .writable_members()
            .filter(|member| member.column.is_updatable())
            .map(input)
            .collect();
        let summary = format!(
            "Changes to one `{}`. What is neither set nor cleared is kept.",
            self.names.model
        );
        self.input_struct(
            &self.names.patch,
            "patch",
            &summary,
            &inputs,
            Err(" Changes nothing yet."),
            paths,
        )
    }

    /// `constructor` is either the method, or the docs for one that takes nothing.
    fn input_struct(
        &self,
        name: &str,
        binder: &str,
        summary: &str,
        inputs: &[Input<'_>],
        constructor: Result<TokenStream, &str>,
        paths: &Paths,
    ) -> TokenStream {
        let (name, model, visibility) = (ident(name), ident(&self.names.model), &self.visibility);
        let (v1, binder, docs) = (paths.get("v1"), ident(binder), doc([summary]));
        let default = constructor.is_err().then(|| quote!(Default,));
        let constructor = constructor.unwrap_or_else(|docs| {
            quote! {
                #[doc = #docs]
                pub fn new() -> Self {
                    Self::default()
                }
            }
        });
        let fields = inputs.iter().map(|input| input.declaration(paths));
        let methods = inputs.iter().map(|input| input.methods(paths));
        let bindings = inputs.iter().map(|input| input.member.binding(paths));
        let allow = paths.name_lints();
        let members: Vec<Member<'_>> = inputs.iter().map(|input| input.member).collect();
        let (derive_debug, debug) = Self::debug(&name, &members, paths);
        quote! {
            #docs
            #[derive(#derive_debug Clone, #default PartialEq)]
            #[must_use]
            #visibility struct #name { #(#fields,)* }

            #allow
            impl #name {
                #constructor
                #(#methods)*
            }

            #v1::#binder!(#name for #model, [#(#bindings),*]);
            #debug
        }
    }
}
