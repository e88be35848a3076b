//! Each mistake gives one error, at the right place.

use entigen_schema::Severity;

use super::parse;

/// `»` marks where the only error must point.
#[track_caller]
fn assert_refused(marked: &str, words: &str) {
    let before = &marked[..marked.find('»').unwrap()];
    let place =
        (before.matches('\n').count() + 1, before.rsplit('\n').next().unwrap().chars().count() + 1);
    let errors = parse(&marked.replace('»', "")).expect_err(marked);
    let [error] = errors.of(Severity::Error).collect::<Vec<_>>()[..] else { panic!("{errors}") };
    let location = error.location.as_ref().unwrap();
    assert_eq!((location.line, location.column), place, "{errors}");
    assert!(format!("{} ({})", error.message, error.help).contains(words), "{errors}");
}

#[test]
fn all_errors_come_at_once_with_excerpts_and_help() {
    let text = "\
entities:
  - name: posts
    sof_delete: true
    fields:
      - name: title
        type: strng
      - { name: état, required: yes }
      - { name: author_id, type: relation, to: user }
      - { name: title }
  - name: users
seed:
  - entity: users
    rows:
      - nmae: Ann
";
    insta::assert_snapshot!(parse(text).unwrap_err());
}

#[test]
fn fields() {
    for (fields, words) in [
        ("{ name: »2fa_code }", "starts with a digit (use a name such as `n_2fa_code`)"),
        ("{ name: '»a\"; DROP TABLE x' }", "only ASCII letters"),
        (&format!("{{ name: »{} }}", "n".repeat(64)), "longer than 63 bytes"),
        ("{ name: »xmin }", "system column"),
        ("{ »type: int }", "has no `name`"),
        ("{ name: a }, { name: »a }", "declared twice"),
        ("{ name: a }, { name: »A }", "differ only in case"),
        ("{ name: a_b }, { name: »aB }", "both `aB` in JSON"),
        ("{ name: »createdAt }", "entigen adds `created_at`"),
        ("{ name: a, hidden: »yes }", "must be true or false (write `hidden: true`)"),
        ("{ name: a, required: '»false' }", "write `required: false`"),
        ("{ name: a, max: 2, default: »abc }", "must be at most 2 characters"),
        ("{ name: a, type: int, default: »1.5 }", "must be an integer"),
        ("{ name: a, type: timestamp, default: »CURRENT_TIMESTAMP }", "or `now()`"),
        ("{ name: a, type: enum, values: [NO], default: »no }", "must be one of [NO]"),
        ("{ name: a, min: »5, max: 2 }", "above its `max`"),
        ("{ name: a, max: »-1 }", "count of characters"),
        ("{ name: a, pattern: '»(' }", "unclosed group"),
        ("{ name: »a, type: enum }", "`values` of `posts.a` is missing"),
        ("{ name: a, type: enum, values: [x, »x] }", "lists `x` twice"),
        (
            "{ name: a, type: enum, values: [in_progress, »in-progress] }",
            "`in_progress` and `in-progress` both need",
        ),
        ("{ name: »a, type: relation }", "`to` of `posts.a` is missing"),
        ("{ name: a, auto_generate: »increment }", "write `type: int`"),
        ("{ name: a, max: 8, auto_generate: »uuid }", "makes a UUID"),
        ("{ name: a, type: json, unique: »true }", "cannot apply to json"),
        ("{ name: id, type: »float }", "cannot be of type float"),
        ("{ name: a, on_delete: »cascade }", "no foreign key"),
        (
            "{ name: a, type: relation, to: posts, required: true, on_delete: »set_null }",
            "cannot clear a required field",
        ),
        ("{ name: a, rust_name: »Upper }", "usual case"),
        ("{ name: a, rust_name: b }, { name: »b }", "both need the Rust field `b`"),
        ("{ name: body }, { name: »clear_body }", "both need the Rust method `clear_body`"),
    ] {
        assert_refused(&super::posts(&format!("fields: [{fields}]")), words);
    }
}

#[test]
fn settings() {
    for (keys, words) in [
        ("»ownr_field: by", "did you mean `owner_field`?"),
        ("»owner_field: ''", "names no column"),
        ("owner_field: »true", "names no column"),
        ("owner_field: »id", "already has another job"),
        ("scope: { soft_delete: »on }", "must be true or false"),
        ("soft_delete: »true, scope: { soft_delete: false }", "another under `scope`"),
        ("tenant_field: »org", "add `multi_tenant: true`"),
        ("scope: { cross_owner_read: »all }", "add `owner_field`"),
        ("access: { update: »false }", "must name a permission"),
        ("table: '»x; DROP'", "only ASCII letters"),
        ("table: »_entigen_seeds", "reserved prefix"),
        ("type_name: '»struct X'", "usual case"),
        ("search_fields: »title", "write `search_fields: [title]`"),
        ("search_fields: [»created_at]", "not a string or text"),
        ("soft_delete: true, cursor_field: »deleted_at", "is hidden"),
        ("max_list_limit: »5000", "1 to 1000"),
        ("»renames: { old: new }", "not a field"),
        ("indices: [{ columns: [id, »created] }]", "has no field `created`"),
        ("indices: [{ name: »posts, columns: [id] }]", "both called `posts` in SQL"),
        ("relations: [{ name: a, entity: posts, type: »has_lots }]", "unknown relation type"),
        ("relations: [{ name: »a, entity: posts, type: has_many }]", "needs a `foreign_key`"),
        ("relations: [{ name: a, entity: posts, foreign_key: »created_at }]", "types differ"),
        ("relations: [{ name: »a, entity: posts, type: many_to_many }]", "needs `through`"),
        (
            "relations: [{ name: »a, entity: posts, type: many_to_many, through: links }]",
            "both ends",
        ),
        (
            "fields: [{ name: a }, { name: b }], relations: [{ name: »a, entity: posts, foreign_key: b }]",
            "already has a field",
        ),
    ] {
        assert_refused(&super::posts(keys), words);
    }
}

#[test]
fn between_entities() {
    let refers = |to: &str| format!("fields: [{{ name: other_id, type: relation, to: {to} }}]");
    for (entities, words) in [
        ("{ name: posts }, { name: »posts }", "declared twice"),
        (
            "{ name: task }, { name: »tasks }",
            "`task` and `tasks` both need the Rust type `Task` (give one of them a `type_name`)",
        ),
        ("{ name: posts }, { name: »post_patches }", "Rust type `PostPatch`"),
        (
            "{ name: posts, fields: [{ name: kind, type: enum, values: [a] }] }, { name: »post_kinds }",
            "Rust type `PostKind`",
        ),
        ("{ name: a, table: same }, { name: b, table: »Same }", "both called `Same` in SQL"),
        (
            &format!("{{ name: a, multi_tenant: true }}, {{ name: b, {} }}", refers("»a")),
            "add `multi_tenant: true` to `b`",
        ),
        (
            &format!(
                "{{ name: a, {} }}, {{ name: b, {} }}",
                refers("b, required: true"),
                refers("a, required: »true")
            ),
            "cycle: `a.other_id` and `b.other_id`",
        ),
    ] {
        assert_refused(&format!("entities: [{entities}]"), words);
    }
}

#[test]
fn seeds_and_the_app() {
    let entities = "entities:
  - { name: posts, fields: [{ name: title, required: true }, { name: kind, type: enum, values: [a] }, { name: up_id, type: relation, to: posts }] }
  - { name: notes, owner_field: user_id }\n";
    for (rest, words) in [
        ("seed: [{ entity: »post }]", "did you mean `posts`?"),
        ("seed: [{ entity: posts, rows: [{ »kind: a }] }]", "no value for `title`"),
        ("seed: [{ entity: posts, rows: [{ title: x, kind: »b }] }]", "must be one of [a]"),
        (
            "seed: [{ entity: posts, rows: [{ title: x, up_id: '»@post.title=x' }] }]",
            "not an entity",
        ),
        (
            "seed: [{ entity: posts, rows: [{ title: x, up_id: '»@posts.titel=x' }] }]",
            "did you mean `title`?",
        ),
        (
            "seed: [{ entity: posts, rows: [{ title: x, up_id: '»@notes.id=x' }] }]",
            "cannot hold an id of `notes`",
        ),
        ("seed: [{ entity: posts, count: »-1 }]", "whole number"),
        (
            "seed: [{ entity: posts, count: 2, weights: { kind: { a: 1, b: »1 } } }]",
            "`b` is not a value",
        ),
        ("seed: [{ entity: notes, count: »1 }]", "set `app.admin.seed_email`"),
        ("app: { output_dir: »../up }", "outside the project"),
        ("app: { db: { driver: »mysql } }", "unknown database driver"),
        (
            "screens: [{ name: a, route: / }, { name: b, route: »/ }]",
            "two screens have the route `/`",
        ),
        (
            "screens: [{ name: a, route: /, body: [{ entity: posts, fields: [»titel] }] }]",
            "did you mean `title`?",
        ),
        ("endpoints: [{ name: a, method: »FETCH, path: /a, handler: a }]", "unknown HTTP method"),
    ] {
        assert_refused(&format!("{entities}{rest}"), words);
    }
}
