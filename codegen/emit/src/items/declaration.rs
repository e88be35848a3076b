//! Declarations and seeds, written back as the builder calls that make them.

use entigen_schema::decl::{AppDecl, EntityDecl, FieldDecl, FieldType, IndexDecl, RelationDecl};
use entigen_schema::seed::{Cell, Seed};
use entigen_schema::{Bound, Column, DefaultValue, Schema, Storage, Value};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use super::{EntityItems, Paths, ident};

/// A builder expression that grows by one call at a time.
struct Chain(TokenStream);

impl Chain {
    fn call(&mut self, method: &str, arguments: impl ToTokens) -> &mut Self {
        let method = ident(method);
        self.0.extend(quote!(.#method(#arguments)));
        self
    }

    fn flag(&mut self, method: &str, is_set: bool) -> &mut Self {
        self.option(method, is_set.then(TokenStream::new))
    }

    fn option(&mut self, method: &str, argument: Option<impl ToTokens>) -> &mut Self {
        match argument {
            Some(argument) => self.call(method, argument),
            None => self,
        }
    }

    fn list(&mut self, method: &str, items: impl IntoIterator<Item = impl ToTokens>) -> &mut Self {
        let items: Vec<_> = items.into_iter().collect();
        self.option(method, (!items.is_empty()).then(|| quote!([#(#items),*])))
    }
}

/// Only booleans and integers get literals of their own. Text reads back exactly as any other type.
fn literal(value: &Value, paths: &Paths) -> TokenStream {
    match value {
        Value::Null => {
            let value = paths.get("Value");
            quote!(#value::Null)
        }
        Value::Bool(flag) => quote!(#flag),
        Value::Int(int) if i32::try_from(*int).is_ok() => {
            Literal::i64_unsuffixed(*int).into_token_stream()
        }
        Value::Float(float) => format!("{float:?}").into_token_stream(),
        other => other.to_string().into_token_stream(),
    }
}

fn variant(type_name: &str, variant: impl std::fmt::Debug, paths: &Paths) -> TokenStream {
    let (path, variant) = (paths.get(type_name), ident(&format!("{variant:?}")));
    quote!(#path::#variant)
}

fn add_capabilities(chain: &mut Chain, decl: &EntityDecl, paths: &Paths) {
    let start = |name: &str, call: TokenStream| {
        let path = paths.get(name);
        Chain(quote!(#path::#call))
    };
    let number = |number: Option<u32>| number.map(Literal::u32_unsuffixed);
    if let Some(fields) = decl.search.as_ref().map(|search| &search.fields) {
        chain.call("search", start("SearchDecl", quote!(new([#(#fields),*]))).0);
    }
    if let Some(graph) = &decl.graph {
        let (label, edge, from, to) = (&graph.label, &graph.edge, &graph.from, &graph.to);
        let mut own = start(
            "GraphDecl",
            if label.is_some() { quote!(node(#label)) } else { quote!(between(#edge, #from, #to)) },
        );
        for (name, field) in &graph.edges {
            own.call("edge", quote!(#name, #field));
        }
        chain.call("graph", own.0);
    }
    if let Some((fields, width)) =
        decl.vector.as_ref().map(|vector| (&vector.fields, number(Some(vector.width))))
    {
        chain.call("vector", start("VectorDecl", quote!(new([#(#fields),*], #width))).0);
    }
    chain.list("subscribe", &decl.subscribe);
    if let Some(live) = &decl.live {
        let mut own = start("LiveDecl", quote!(new()));
        own.list("sortable", &live.sortable)
            .list("filterable", &live.filterable)
            .option("max_window", number(live.max_window));
        chain.call("live", own.0);
    }
    if let Some(document) = &decl.document {
        let mut own = start("DocumentDecl", quote!(new()));
        own.option("compact_after", number(document.compact_after))
            .option("quiet_ms", number(document.quiet_ms));
        chain.call("document", own.0);
    }
}

impl EntityItems<'_> {
    /// The `Entity` impl, given expressions for the fields and relations of its declaration.
    pub fn entity_impl(
        &self,
        fields: Vec<TokenStream>,
        relations: Vec<TokenStream>,
        paths: &Paths,
    ) -> TokenStream {
        let entity = self.entity;
        let [model, new, patch] =
            [&self.names.model, &self.names.new, &self.names.patch].map(|name| ident(name));
        let key = paths.get(if entity.id().storage == Storage::Int { "i64" } else { "String" });
        let scope = paths.get(match (entity.tenant, entity.owner) {
            (None, None) => "Unscoped",
            (None, Some(_)) => "ByOwner",
            (Some(_), None) => "ByTenant",
            (Some(_), Some(_)) => "ByTenantAndOwner",
        });
        let (entity_trait, decl_type) = (paths.get("Entity"), paths.get("EntityDecl"));
        let name = &entity.name;
        let refusal = |what: &str| {
            let key = ident(what);
            let message =
                format!("`{}` is scoped by {what}: call `.{what}(..)` first", self.names.model);
            quote!(, #key = #message)
        };
        let (v1, tenant) = (paths.get("v1"), entity.tenant.map(|_| refusal("tenant")));
        let owner = entity.owner.map(|_| refusal("owner"));
        let declaration = self.entity_decl(fields, relations, paths);
        quote! {
            impl #entity_trait for #model {
                const ENTITY: &str = #name;

                type Key = #key;
                type Scope = #scope;
                type New = #new;
                type Patch = #patch;

                fn declaration() -> #decl_type {
                    #declaration
                }
            }

            #v1::scope!(#model #tenant #owner);
        }
    }

    /// The `Entity` impl of a blueprint's entity.
    pub fn declaration(&self, paths: &Paths) -> TokenStream {
        let decl = &self.entity.decl;
        let field = |(position, field): (usize, &FieldDecl)| {
            let (name, values, to) =
                (&field.name, field.values.iter().map(|member| &member.value), &field.to);
            let arguments = match field.kind {
                FieldType::Enum => quote!(#name, [#(#values),*]),
                FieldType::Relation => quote!(#name, #to),
                _ => quote!(#name),
            };
            self.field_decl(position, &arguments, paths)
        };
        let relation = |relation: &RelationDecl| {
            Self::relation_decl(relation, &relation.entity.to_token_stream(), paths)
        };
        let (fields, relations) =
            (decl.fields.iter().enumerate().map(field), decl.relations.iter().map(relation));
        self.entity_impl(fields.collect(), relations.collect(), paths)
    }

    fn entity_decl(
        &self,
        fields: Vec<TokenStream>,
        relations: Vec<TokenStream>,
        paths: &Paths,
    ) -> TokenStream {
        let (decl, decl_type, name) =
            (&self.entity.decl, paths.get("EntityDecl"), &self.entity.name);
        let access = decl.access.as_ref().map(|access| {
            let access_type = paths.get("Access");
            let mut chain = Chain(quote!(#access_type::new()));
            chain.option("read", access.read.as_ref()).option("create", access.create.as_ref());
            chain.option("update", access.update.as_ref()).option("delete", access.delete.as_ref());
            chain.0
        });
        let (constructor, start) = if decl.dynamic {
            (ident("dynamic"), EntityDecl::dynamic(name))
        } else {
            (ident("new"), EntityDecl::new(name))
        };
        let mut chain = Chain(quote!(#decl_type::#constructor(#name)));
        chain
            .option("table", decl.table.as_ref())
            .flag("multi_tenant", decl.multi_tenant && !start.multi_tenant)
            .flag("versioned", decl.versioned && !start.versioned)
            .option("tenant_field", decl.tenant_field.as_ref())
            .option("owner_field", decl.owner_field.as_ref())
            .option("cross_owner_read", decl.cross_owner_read.as_ref())
            .flag("soft_delete", decl.soft_delete)
            .option("timestamps", (decl.timestamps != start.timestamps).then_some(decl.timestamps))
            .list("fields", fields)
            .list("relations", relations)
            .list("indices", decl.indices.iter().map(|index| index_decl(index, paths)))
            .list("search_fields", &decl.search_fields)
            .list("cursor_fields", &decl.cursor_fields)
            .option("max_list_limit", decl.max_list_limit.map(Literal::u32_unsuffixed))
            .option("crud", (!decl.crud).then_some(false))
            .flag("mcp", decl.mcp && !start.mcp)
            .flag("without_mcp", !decl.mcp && start.mcp)
            .flag("public", decl.public)
            .option("access", access);
        add_capabilities(&mut chain, decl, paths);
        for (old, new) in &decl.renames {
            chain.call("rename", quote!(#old, #new));
        }
        // Sorted here, because another crate in the build can make the map keep its order.
        let mut properties: Vec<_> = decl.properties.iter().collect();
        properties.sort_by_key(|(key, _)| *key);
        for (key, json) in properties {
            let (v1, text) = (paths.get("v1"), json.to_string());
            let value =
                json.as_str().map_or_else(|| quote!(#v1::json(#text)), ToTokens::into_token_stream);
            chain.call("property", quote!(#key, #value));
        }
        chain.0
    }

    /// The expression for the field at `position`, given the arguments of its constructor.
    pub fn field_decl(
        &self,
        position: usize,
        arguments: &TokenStream,
        paths: &Paths,
    ) -> TokenStream {
        let field = &self.entity.decl.fields[position];
        // The rules are the server's to keep, so a client's declaration has none.
        let column = self
            .entity
            .columns
            .iter()
            .find(|column| column.field == Some(position) && !self.is_remote);
        let bound = |pick: fn(&Column) -> &Option<Bound>| {
            Some(match pick(column?).as_ref()? {
                Bound::Length(length) => literal(&Value::Int(*length as i64), paths),
                Bound::Number(number) => literal(number, paths),
            })
        };
        let default = field.default.as_ref().map(|written| {
            match column.and_then(|column| column.default.as_ref()) {
                Some(DefaultValue::Literal(value)) => literal(value, paths),
                Some(DefaultValue::Now) => quote!("now()"),
                _ => literal(written, paths),
            }
        });
        let constructor =
            ident(if field.kind == FieldType::Enum { "enumeration" } else { field.kind.as_str() });
        let decl_type = paths.get("FieldDecl");
        let mut chain = Chain(quote!(#decl_type::#constructor(#arguments)));
        chain
            .flag("required", field.required)
            .flag(unique_method(field.ignore_case), field.unique)
            .option("default", default)
            .option("trusted_sql_default", field.trusted_sql_default.as_ref())
            .option("min", bound(|column| &column.min))
            .option("max", bound(|column| &column.max))
            .option(
                "pattern",
                column.and_then(|column| column.pattern.as_ref()).map(|pattern| pattern.as_str()),
            )
            .option(
                "auto_generate",
                field.auto_generate.map(|how| variant("AutoGenerate", how, paths)),
            )
            .flag("read_only", field.read_only)
            .flag("hidden", field.hidden)
            .flag("no_query", field.no_query)
            .flag("extensible", field.extensible)
            .flag("many", field.many)
            .option("on_delete", field.on_delete.map(|action| variant("OnDelete", action, paths)));
        chain.0
    }

    /// The expression for a relation, given one for its target's name.
    pub fn relation_decl(
        relation: &RelationDecl,
        target: &TokenStream,
        paths: &Paths,
    ) -> TokenStream {
        let (decl_type, constructor, name) =
            (paths.get("RelationDecl"), ident(relation.kind.as_str()), &relation.name);
        let mut chain = Chain(quote!(#decl_type::#constructor(#name, #target)));
        chain
            .option("foreign_key", relation.foreign_key.as_ref())
            .option("through", relation.through.as_ref())
            .option("local_key", relation.local_key.as_ref())
            .option("foreign_key_target", relation.foreign_key_target.as_ref());
        chain.0
    }
}

fn unique_method(ignore_case: bool) -> &'static str {
    if ignore_case { "unique_ignore_case" } else { "unique" }
}

fn index_decl(index: &IndexDecl, paths: &Paths) -> TokenStream {
    let (decl_type, columns) = (paths.get("IndexDecl"), &index.columns);
    let mut chain = Chain(quote!(#decl_type::new([#(#columns),*])));
    chain.option("name", index.name.as_ref()).flag(unique_method(index.ignore_case), index.unique);
    chain.0
}

/// The expression for the app's settings.
pub(crate) fn app(app: &AppDecl, paths: &Paths) -> TokenStream {
    let decl_type = paths.get("AppDecl");
    let mut chain = Chain(quote!(#decl_type::new()));
    chain
        .option("name", app.name.as_ref())
        .option("description", app.description.as_ref())
        .option("api_prefix", app.api_prefix.as_ref())
        .option("json_case", app.json_case.map(|case| variant("JsonCase", case, paths)))
        .option("admin_role", app.admin_role.as_ref())
        .flag("public_openapi", app.public_openapi);
    for (role, permissions) in &app.roles {
        chain.call("role", quote!(#role, [#(#permissions),*]));
    }
    chain.0
}

/// A function that returns the seeds, or nothing if there are none.
pub(crate) fn seeds(schema: &Schema, seeds: &[Seed], paths: &Paths) -> TokenStream {
    if seeds.is_empty() {
        return TokenStream::new();
    }
    let (decl_type, row_type) = (paths.get("SeedDecl"), paths.get("SeedRow"));
    let count = Literal::usize_unsuffixed(seeds.len());
    let seeds = seeds.iter().map(|seed| {
        let (decl, entity) = (&seed.decl, &schema.entities[seed.entity]);
        let rows = seed.rows.iter().zip(&decl.rows).map(|(row, written)| {
            let mut chain = Chain(quote!(#row_type::new()));
            for ((position, cell), (_, as_written)) in row.iter().zip(&written.cells) {
                let name = &entity.columns[*position].name;
                let value =
                    literal(if let Cell::Value(value) = cell { value } else { as_written }, paths);
                chain.call("set", quote!(#name, #value));
            }
            chain.0
        });
        let name = &entity.name;
        let mut chain = Chain(quote!(#decl_type::new(#name)));
        chain.option("name", decl.name.as_ref()).list("rows", rows);
        chain.option("count", (decl.count > 0).then(|| Literal::u32_unsuffixed(decl.count)));
        for weights in &decl.weights {
            let shares = weights.shares.iter().map(|(value, share)| {
                let share = Literal::u32_unsuffixed(*share);
                quote!((#value, #share))
            });
            let column = &weights.column;
            chain.call("weights", quote!(#column, [#(#shares),*]));
        }
        chain.0
    });
    quote! {
        fn seeds() -> [#decl_type; #count] {
            [#(#seeds),*]
        }
    }
}
