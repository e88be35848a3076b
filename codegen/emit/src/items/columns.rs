//! An entity's column and relation constants.

use proc_macro2::TokenStream;
use quote::quote;

use super::docs::doc;
use super::{EntityItems, Paths, ident};

impl EntityItems<'_> {
    /// A constant for each column and each relation.
    pub fn columns(&self, paths: &Paths) -> TokenStream {
        let (model, column_type, relation_type) =
            (ident(&self.names.model), paths.get("Column"), paths.get("Relation"));
        let columns = self.members().filter(|member| !(self.is_remote && member.column.no_query)).map(|member| {
            let (constant, name, value) = (ident(&member.names.constant), &member.column.name, member.value_type);
            let docs = doc([format!("The `{name}` column.")]);
            quote!(#docs pub const #constant: #column_type<Self, #value> = #column_type::new(#name);)
        });
        let relations = self.relations.iter().map(|relation| {
            let (constant, name, target) = (ident(&relation.constant), &relation.name, &relation.model);
            let cardinality = paths.get(if relation.is_many { "Many" } else { "One" });
            let docs = doc([format!("The `{name}` relation, to load with `with`.")]);
            quote!(#docs pub const #constant: #relation_type<Self, #cardinality, #target> = #relation_type::new(#name);)
        });
        let allow = paths.name_lints();
        quote! {
            #allow
            impl #model {
                #(#columns)*
                #(#relations)*
            }
        }
    }
}
