//! How generated code spells the names that it did not define.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use entigen_schema::decl::FieldType;
use entigen_schema::names::RustNames;
use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use super::ident;

const PRELUDE: &[(&str, &[&str])] = &[
    ("std::convert", &["AsRef", "Into"]),
    ("std::marker", &["Send", "Sync"]),
    ("std::ops", &["Fn"]),
    ("std::option", &["Option"]),
    ("std::string", &["String"]),
    ("std::vec", &["Vec"]),
];

const IMPORTED: &[(&str, &[&str])] = &[
    (
        "entigen",
        &[
            "Change",
            "Column",
            "Date",
            "Db",
            "Decimal",
            "Entity",
            "EventKind",
            "Id",
            "Json",
            "Many",
            "One",
            "Relation",
            "Repo",
            "Result",
            "Subscription",
            "Timestamp",
            "Uuid",
            "Value",
            "v1",
        ],
    ),
    (
        "entigen::decl",
        &[
            "Access",
            "AppDecl",
            "JsonCase",
            "AutoGenerate",
            "EntityDecl",
            "FieldDecl",
            "IndexDecl",
            "DocumentDecl",
            "GraphDecl",
            "LiveDecl",
            "SearchDecl",
            "VectorDecl",
            "OnDelete",
            "RelationDecl",
            "SeedDecl",
            "SeedRow",
        ],
    ),
    ("entigen::scope", &["ByOwner", "ByTenant", "ByTenantAndOwner", "Reaches", "Unscoped"]),
];

fn module_of(table: &[(&'static str, &[&str])], name: &str) -> Option<&'static str> {
    table.iter().find(|(_, names)| names.contains(&name)).map(|(module, _)| *module)
}

/// Spells a name short where that is safe, and in full where a user's type hides it.
pub struct Paths {
    /// The generated types. `None` inside a user's module, where anything may be hidden.
    own_types: Option<HashSet<String>>,
}

impl Paths {
    /// For the files of a blueprint.
    pub fn beside(names: &RustNames) -> Self {
        Self { own_types: Some(names.types().cloned().collect()) }
    }

    /// For a derive.
    pub fn absolute() -> Self {
        Self { own_types: None }
    }

    pub(super) fn is_absolute(&self) -> bool {
        self.own_types.is_none()
    }

    fn is_hidden(&self, name: &str) -> bool {
        self.own_types.as_ref().is_none_or(|types| types.contains(name))
    }

    /// The path to an item of the standard prelude or of the runtime.
    pub fn get(&self, name: &str) -> TokenStream {
        let item = ident(name);
        let module = module_of(PRELUDE, name).or(module_of(IMPORTED, name));
        let Some(module) = module.filter(|_| self.is_hidden(name)) else {
            return quote!(#item);
        };
        let (root, segments) =
            (self.is_absolute().then(|| quote!(::)), module.split("::").map(ident));
        quote!(#root #(#segments::)* #item)
    }

    /// A name for the scope's type parameter that no entity has.
    pub(super) fn scope_parameter(&self) -> proc_macro2::Ident {
        let mut name = if self.is_absolute() { "__S" } else { "S" }.to_owned();
        while !self.is_absolute() && self.is_hidden(&name) {
            name.push('_');
        }
        ident(&name)
    }

    /// Quiets the lints that a user's names may set off. Generated files do that once at their top.
    pub(super) fn name_lints(&self) -> Option<TokenStream> {
        self.is_absolute()
            .then(|| quote!(#[allow(dead_code, clippy::style, clippy::too_many_arguments)]))
    }

    /// The type of a field that is neither an id nor an enum.
    pub fn plain_type(&self, kind: FieldType) -> TokenStream {
        self.get(match kind {
            FieldType::Int => "i64",
            FieldType::Float => "f64",
            FieldType::Bool => "bool",
            FieldType::Decimal => "Decimal",
            FieldType::Uuid => "Uuid",
            FieldType::Timestamp => "Timestamp",
            FieldType::Date => "Date",
            FieldType::Json => "Json",
            _ => "String",
        })
    }

    /// The `use` lines that `code` needs.
    pub(crate) fn imports<'a>(
        &self,
        code: impl IntoIterator<Item = &'a TokenStream>,
    ) -> TokenStream {
        let mut used: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
        let mut streams: Vec<TokenStream> = code.into_iter().cloned().collect();
        while let Some(stream) = streams.pop() {
            let mut colons = 0;
            for token in stream {
                match &token {
                    TokenTree::Group(group) => streams.push(group.stream()),
                    TokenTree::Ident(name) if colons < 2 => {
                        let name = name.to_string();
                        if let Some(module) =
                            module_of(IMPORTED, &name).filter(|_| !self.is_hidden(&name))
                        {
                            used.entry(module).or_default().insert(name);
                        }
                    }
                    _ => {}
                }
                let is_colon = matches!(token, TokenTree::Punct(punct) if punct.as_char() == ':');
                colons = if is_colon { colons + 1 } else { 0 };
            }
        }
        // As rustfmt has it: `entigen::decl::…` before `entigen::{…}`.
        let mut used: Vec<_> = used.into_iter().collect();
        used.sort_by_key(|(module, _)| *module == "entigen");
        let lines = used.into_iter().map(|(module, names)| {
            let (segments, names) =
                (module.split("::").map(ident), names.iter().map(|name| ident(name)));
            quote!(use #(#segments::)* {#(#names),*};)
        });
        lines.collect()
    }
}
