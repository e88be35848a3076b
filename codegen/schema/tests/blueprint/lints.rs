use entigen_schema::Severity::{self, Error, Warning};

use super::{parse, posts};

fn finding(rule: &str, text: &str) -> Option<Severity> {
    parse(text)
        .unwrap()
        .findings
        .iter()
        .find(|finding| finding.rule == Some(rule))
        .map(|finding| finding.severity)
}

#[test]
fn personal_data_needs_a_scope_or_a_read_permission() {
    let with =
        |keys: &str| posts(&format!("fields: [{{ name: homeAddress2, hidden: true }}], {keys}"));
    for (keys, expected) in [
        ("", Some(Error)),
        ("public: true", Some(Error)),
        ("crud: false, mcp: true", Some(Error)),
        ("access: { read: }", Some(Error)),
        ("access: { update: edit }", Some(Warning)),
        ("access: { read: view }", None),
        ("owner_field: user_id", None),
        ("multi_tenant: true", None),
        ("crud: false", None),
    ] {
        assert_eq!(finding("unscoped-pii", &with(keys)), expected, "{keys}");
    }
    assert_eq!(
        finding("unscoped-pii", &(with("") + "app: { auth: { enabled: true } }")),
        Some(Warning)
    );
    assert_eq!(
        finding("unscoped-pii", &posts("fields: [{ name: card_id, type: relation, to: posts }]")),
        None
    );
}

#[test]
fn open_writes_are_warned_about() {
    for (keys, expected) in [
        ("public: true", Some(Warning)),
        ("access: { read: view }", Some(Warning)),
        ("access: { create: authenticated }", None),
        ("access: { read: view }, owner_field: user_id", None),
        ("", None),
    ] {
        assert_eq!(finding("open-write", &posts(keys)), expected, "{keys}");
    }
}
