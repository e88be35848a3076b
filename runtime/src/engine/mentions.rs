//! Finds the bags that a query names, and loads their registries before the query is checked.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use entigen_schema::{Column, Schema};

use super::{Owner, Selection, Table, View};
use crate::Result;
use crate::extensible::Definitions;
use crate::filter::expr::Expr;
use crate::filter::{Include, Name};

/// By the position of their entity.
pub(crate) type Registries = Option<Arc<BTreeMap<usize, Arc<Definitions>>>>;

enum Part<'a> {
    Filter(&'a Expr<Name>),
    Include(&'a Include),
    Name(&'a str),
}

/// Each bag and key, by the position of its entity. What does not resolve is for the check to report.
fn mentions<'a>(
    schema: &'a Schema,
    root: usize,
    selection: &'a Selection,
) -> BTreeMap<usize, Vec<(&'a Column, &'a str)>> {
    let follow = |entity: usize, name: &str| {
        let entity = &schema.entities[entity];
        entity.relations_called(name).next().map(|relation| entity.relations[relation].target)
    };
    let (mut found, mut parts) =
        (BTreeMap::<_, Vec<_>>::new(), vec![(root, Part::Filter(&selection.filter))]);
    parts.extend(selection.order.iter().map(|sort| (root, Part::Name(&sort.column))));
    parts.extend(selection.includes.iter().map(|include| (root, Part::Include(include))));
    while let Some((at, part)) = parts.pop() {
        match part {
            Part::Filter(Expr::All(terms) | Expr::Any(terms)) => {
                parts.extend(terms.iter().map(|term| (at, Part::Filter(term))))
            }
            Part::Filter(Expr::Not(inner) | Expr::Public(inner)) => {
                parts.push((at, Part::Filter(inner)))
            }
            Part::Filter(Expr::Has(has)) => {
                parts.extend(follow(at, &has.relation).map(|far| (far, Part::Filter(&has.filter))))
            }
            Part::Filter(Expr::Test(name, _)) => parts.push((at, Part::Name(name))),
            Part::Include(include) => {
                let Some(far) = follow(at, &include.relation) else { continue };
                parts.push((far, Part::Filter(&include.filter)));
                parts.extend(include.order.iter().map(|sort| (far, Part::Name(&sort.column))));
                parts.extend(include.nested.iter().map(|nested| (far, Part::Include(nested))));
            }
            Part::Name(name) => {
                let (Some((first, rest)), entity) = (name.split_once('.'), &schema.entities[at])
                else {
                    continue;
                };
                match entity.bag(first) {
                    Some(bag) => found.entry(at).or_default().push((&entity.columns[bag], rest)),
                    None => parts.extend(follow(at, first).map(|far| (far, Part::Name(rest)))),
                }
            }
        }
    }
    found
}

impl Table<'_> {
    /// This table, able to check the keys that `selection` names.
    pub(super) async fn ready_for(&self, selection: &Selection) -> Result<Cow<'_, Self>> {
        let catalog = self.session.catalog();
        let mentioned = if catalog.has_bags {
            mentions(&catalog.schema, self.position, selection)
        } else {
            BTreeMap::new()
        };
        if mentioned.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let (session, mut registries) = (self.session.with_owner(Owner::Any), BTreeMap::new());
        for (position, keys) in mentioned {
            // A key that another replica has just defined is not refused for a stale cache.
            let knows_all = |definitions: &Definitions| {
                keys.iter().all(|(bag, key)| definitions.key(bag, key).is_some())
            };
            if let Ok(table) = session.table(position, View::Full) {
                registries.insert(position, table.cached_definitions(knows_all).await?);
            }
        }
        Ok(Cow::Owned(Self { registries: Some(registries.into()), ..self.clone() }))
    }
}
