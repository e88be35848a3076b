//! Finds constructors that callers would go on calling, with each argument in another's place.

use std::collections::BTreeMap;

use entigen_schema::blueprint::Blueprint;
use entigen_schema::names;
use quote::ToTokens;
use syn::{FnArg, ImplItem, Item};

struct Parameter {
    name: String,
    r#type: String,
}

/// By the path of their type within the file.
type Constructors = BTreeMap<String, Vec<Parameter>>;

/// A warning for each `new` that takes the same types in both versions of a file, but other fields.
pub(crate) fn warnings(path: &str, old: &str, new: &str, blueprint: &Blueprint) -> Vec<String> {
    if !path.ends_with(".rs") || old == new || !old.contains("fn new") {
        return Vec::new();
    }
    let old = constructors(old);
    let warning = |(place, after): (String, Vec<Parameter>)| {
        let before = old.get(&place)?;
        let name = place.rsplit("::").next()?;
        let still_compiles =
            before.iter().map(|it| &it.r#type).eq(after.iter().map(|it| &it.r#type));
        let means_the_same = |(was, is): (&Parameter, &Parameter)| {
            let is_gone = after.iter().all(|parameter| parameter.name != was.name);
            was.name == is.name || (is_gone && is_renamed(blueprint, name, &was.name, &is.name))
        };
        (still_compiles && !before.iter().zip(&after).all(means_the_same)).then(|| {
            format!(
                "`{name}::new({})` becomes `{name}::new({})` in {path}; its callers still compile, so check each of them",
                list(before),
                list(&after)
            )
        })
    };
    constructors(new).into_iter().filter_map(warning).collect()
}

fn list(parameters: &[Parameter]) -> String {
    parameters.iter().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ")
}

/// Whether the entity whose `New…` struct is called `name` declares this rename.
fn is_renamed(blueprint: &Blueprint, name: &str, old: &str, new: &str) -> bool {
    let mut entities = blueprint.schema.entities.iter().zip(&blueprint.names.entities);
    let entity = entities.find(|(_, names)| names.new == name);
    entity.is_some_and(|(entity, _)| {
        let mut renames = entity.decl.renames.iter();
        renames.any(|(from, to)| names::function(from) == old && names::function(to) == new)
    })
}

fn constructors(text: &str) -> Constructors {
    let mut found = Constructors::new();
    if let Ok(file) = syn::parse_file(text) {
        collect(&file.items, "", &mut found);
    }
    found
}

fn collect(items: &[Item], module: &str, found: &mut Constructors) {
    for item in items {
        match item {
            Item::Mod(inner) => {
                if let Some((_, items)) = &inner.content {
                    collect(items, &format!("{module}{}::", inner.ident), found);
                }
            }
            Item::Impl(block) => {
                for member in &block.items {
                    if let ImplItem::Fn(function) = member
                        && function.sig.ident == "new"
                    {
                        let name = format!("{module}{}", block.self_ty.to_token_stream());
                        found.insert(
                            name,
                            function.sig.inputs.iter().filter_map(parameter).collect(),
                        );
                    }
                }
            }
            _ => {}
        }
    }
}

fn parameter(argument: &FnArg) -> Option<Parameter> {
    let FnArg::Typed(typed) = argument else {
        return None;
    };
    Some(Parameter {
        name: typed.pat.to_token_stream().to_string(),
        r#type: typed.ty.to_token_stream().to_string(),
    })
}
