//! What keys mean.

use entigen_schema::decl::RelationKind;
use entigen_schema::{DefaultValue, Role, Storage, Value};

use super::{parse, posts};

#[test]
fn flat_and_grouped_keys_mean_the_same() {
    let scope = "soft_delete: true, multi_tenant: true, tenant_field: org, owner_field: by, cross_owner_read: all";
    let (paging, exposure) = (
        "cursor_field: created_at, max_list_limit: 5",
        "crud: false, mcp: true, public: true, access: { read: r }",
    );
    let flat = parse(&posts(&format!("{scope}, {paging}, {exposure}"))).unwrap();
    let grouped = parse(&posts(&format!(
        "scope: {{ {scope} }}, pagination: {{ {paging} }}, exposure: {{ {exposure} }}, mcp: true"
    )));
    assert_eq!(grouped.unwrap().schema, flat.schema);

    let entity = &flat.schema.entities[0];
    assert_eq!(
        entity.column_names().collect::<Vec<_>>(),
        ["id", "by", "org", "created_at", "updated_at", "deleted_at"]
    );
    assert!(entity.columns[1].hidden && entity.columns[2].hidden && entity.columns[5].hidden);
    let decl = &entity.decl;
    assert_eq!(
        (decl.crud, decl.mcp, decl.public, decl.max_list_limit),
        (false, true, true, Some(5))
    );
    assert_eq!(
        (entity.cursor.as_slice(), decl.cross_owner_read.as_deref()),
        (&[3][..], Some("all"))
    );
}

#[test]
fn scalars_keep_the_spelling_they_were_written_in() {
    let fields =
        "fields: [{ name: a, type: enum, values: [NO, on, off, yes, 010, 1.10, null, True] },
        { name: b, default: no }, { name: c, type: decimal, default: 12345678901234567.890 }]";
    let blueprint = parse(&posts(fields)).unwrap();
    let columns = &blueprint.schema.entities[0].columns;
    assert_eq!(columns[1].values, ["NO", "on", "off", "yes", "010", "1.10", "null", "True"]);
    assert_eq!(columns[2].default, Some(DefaultValue::Literal("no".into())));
    let Some(DefaultValue::Literal(Value::Decimal(decimal))) = &columns[3].default else {
        panic!()
    };
    assert_eq!(decimal.to_string(), "12345678901234567.890");
}

#[test]
fn a_declared_field_replaces_the_implicit_one() {
    let fields = "owner_field: user_id, fields: [{ name: user_id }, { name: id, type: int }, { name: created_at, type: date }]";
    let blueprint = parse(&posts(fields)).unwrap();
    let columns = &blueprint.schema.entities[0].columns;
    let summary: Vec<_> = columns
        .iter()
        .map(|column| (column.name.as_str(), column.role, column.storage, column.hidden))
        .collect();
    assert_eq!(
        summary,
        [
            ("id", Role::Id, Storage::Int, false),
            ("user_id", Role::Owner, Storage::Text, false),
            ("created_at", Role::Data, Storage::Date, false),
            ("updated_at", Role::UpdatedAt, Storage::Timestamp, false),
        ]
    );
    assert!(columns[0].is_mandatory());
}

#[test]
fn relation_fields_imply_relations_unless_one_is_declared() {
    let keys = "owner_field: user_id,
        fields: [{ name: parent_id, type: relation, to: posts }, { name: replyToId, type: relation, to: posts },
            { name: source, type: relation, to: posts }, { name: copy_id, type: relation, to: posts },
            { name: others, type: relation, to: posts, many: true }, { name: user_id, type: relation, to: posts }],
        relations: [{ name: original, entity: posts, foreign_key: copy_id }]";
    let blueprint = parse(&posts(keys)).unwrap();
    let entity = &blueprint.schema.entities[0];
    assert!(entity.relations.iter().all(|relation| relation.kind == RelationKind::BelongsTo));
    assert_eq!(
        blueprint.names.entities[0].relations,
        ["ORIGINAL", "PARENT", "REPLY_TO", "SOURCE_REF", "USER"]
    );
    assert_eq!(entity.columns[entity.owner.unwrap()].foreign_key(), None);
}

#[test]
fn keys_for_the_rest_of_an_app_are_kept() {
    let blueprint = parse(
        "app: { api_prefix: /v1/, theme: { primary: '#123', dark: { primary: '#abc' } }, roles: { editor: [a, b] } }
entities: [{ name: posts, live: true, endpoints: [{ name: e, method: get, path: p, handler: h }] }]
screens: [{ name: s, route: /, access: { role: r }, body: [{ kind: card, props: { heading: 1.10 }, children: [{ type: text }] }] }]
nav: [{ label: a, items: [{ label: b, href: /b }] }]
middleware: [logger, { name: cors, description: d }]",
    )
    .unwrap();
    let (app, screen) = (&blueprint.app, &blueprint.site.screens[0]);
    assert_eq!(
        (app.api_prefix.as_deref(), &*app.theme.dark["primary"], app.roles["editor"].len()),
        (Some("v1"), "#abc", 2)
    );
    assert!(screen.needs_auth && screen.body[0].text("heading") == Some("1.10"));
    assert_eq!(screen.body[0].children[0].kind, "text");
    assert_eq!(blueprint.site.nav[0].items[0].href.as_deref(), Some("/b"));
    assert_eq!(
        (&*blueprint.endpoints[0].method, blueprint.endpoints[0].entity.as_deref()),
        ("GET", Some("posts"))
    );
    assert_eq!(blueprint.middleware.len(), 2);
    assert!(blueprint.findings.is_empty() && blueprint.schema.entities[0].version.is_some());
}
