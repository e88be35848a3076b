//! Nothing in a screen is passed over in silence.

use super::parse;

const ENTITIES: &str = "entities: [{ name: posts, fields: [{ name: title, required: true }, { name: notes, hidden: true },
  { name: status, type: enum, values: [open] }] }]\n";

fn with_block(block: &str) -> String {
    format!("{ENTITIES}screens:\n  - name: a\n    route: /\n    body:\n      - {block}\n")
}

#[test]
fn what_is_not_supported_is_a_warning_with_its_line() {
    for (block, words) in [
        ("{ kind: carousel }", "the block kind `carousel` is not supported"),
        ("{ type: script, text: x }", "the block kind `script` is not supported"),
        ("{ kind: hero, props: { titel: x } }", "a `hero` does not support `titel`"),
        ("{ kind: card, island: x }", "a `card` does not support `island`"),
        ("{ kind: divider, children: [{ kind: text }] }", "shows no children"),
        ("{ kind: link, href: 'javascript:x' }", "this `href` is left out"),
        ("{ kind: image, src: 'https://other.example/a.png' }", "this `src` is left out"),
        ("{ kind: callout, variant: loud }", "the variant `loud` is not supported"),
        ("{ kind: entity_list }", "has no usable `entity`"),
        ("{ kind: entity_list, entity: posts, fields: [notes] }", "`notes` is hidden"),
        ("{ kind: entity_form, entity: posts, fields: [status] }", "leaves out `title`"),
        ("{ kind: entity_detail, entity: posts }", "names none"),
        ("{ kind: login_form }", "has no accounts"),
        (
            "{ kind: stat_card, source: { entity: posts, window: 7 } }",
            "unknown data source key `window`",
        ),
    ] {
        let findings = parse(&with_block(block)).unwrap().findings;
        let found = findings
            .iter()
            .find(|finding| finding.message.contains(words))
            .unwrap_or_else(|| panic!("{block}: {findings}"));
        assert_eq!(found.location.as_ref().unwrap().line, 7, "{block}");
    }
    let app = "app: { pwa: { enabled: true }, llm_md: true, theme: { text: 'red;}' } }\nnav: [{ label: a, icon: rocket }]";
    assert_eq!(parse(app).unwrap().findings.len(), 4);
}

#[test]
fn what_cannot_work_is_an_error() {
    for (block, words) in [
        ("{ kind: entity_list, entity: posts, search: created_at }", "is not text"),
        ("{ kind: entity_list, entity: posts, filters: [state] }", "has no field `state`"),
        (
            "{ kind: entity_detail, entity: posts, transitions: [{ label: a, status: shut }] }",
            "the status `shut` must be one of",
        ),
        (
            "{ kind: stat_card, source: { entity: posts, agg: sum, field: title } }",
            "is not a number",
        ),
        (
            "{ kind: stat_card, source: { entity: posts, filter: state=open } }",
            "has no field `state`",
        ),
        ("{ kind: stat_card, source: { entity: posts, filter: status=shut } }", "must be one of"),
        ("{ kind: bar_chart, source: { entity: posts } }", "needs `group_by`"),
    ] {
        let errors = parse(&with_block(block)).unwrap_err().to_string();
        assert!(errors.contains(words), "{errors}");
    }
    assert!(
        parse("screens: [{ name: a, route: '/a b/*' }]")
            .unwrap_err()
            .to_string()
            .contains("`a b` cannot be part of this path")
    );
}

#[test]
fn routes_and_the_back_office_are_checked() {
    let by_title =
        with_block("{ kind: entity_detail, entity: posts }").replace("route: /", "route: /{title}");
    assert!(parse(&by_title).unwrap().findings.to_string().contains("which several may have"));
    assert!(
        !parse(&by_title.replace("required", "unique"))
            .unwrap()
            .findings
            .to_string()
            .contains("several")
    );

    let office = "app: { auth: { enabled: true }, admin: { enabled: true } }\n";
    assert!(
        parse(&format!("{office}screens: [{{ name: a, route: /admin }}]"))
            .unwrap_err()
            .to_string()
            .contains("the back office is at")
    );
    let mixed = format!(
        "{office}entities: [{{ name: notes, owner_field: user_id }}, {{ name: plans, multi_tenant: true }}]"
    );
    assert!(parse(&mixed).unwrap().findings.to_string().contains("to every tenant's admin"));
}
