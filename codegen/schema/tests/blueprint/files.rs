//! Files as people and their tools save them, and files meant to do harm.

use entigen_schema::blueprint::{Blueprint, Source};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::parse;

const CLEAN: &str = "\
entities:
  - name: posts
    fields:
      - name: title
        required: true
        default: Café 😀
      - name: body
        required: true
seed:
  - entity: posts
    rows:
      - body: |
          one
          two
";

fn load(name: &str, bytes: &[u8]) -> Result<Blueprint, String> {
    Source::decode(name, bytes)
        .and_then(|source| Blueprint::parse(&[source]))
        .map_err(|errors| errors.to_string())
}

#[track_caller]
fn assert_reads_as_clean(found: Result<Blueprint, String>) {
    let (found, clean) = (found.unwrap(), parse(CLEAN).unwrap());
    assert_eq!((found.schema, found.seeds), (clean.schema, clean.seeds));
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let windows = CLEAN.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    for text in [
        &windows,
        &marked,
        &CLEAN.replace('\n', "\r"),
        &format!("\u{feff}---\n{CLEAN}...\n---\n# the end\n"),
    ] {
        assert_reads_as_clean(load("a.yml", text.as_bytes()));
        assert_reads_as_clean(load(
            "a.yml",
            &text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        ));
        assert_reads_as_clean(load(
            "a.yml",
            &text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
        ));
        assert_reads_as_clean(load(
            "a.yml",
            &text.chars().flat_map(|c| (c as u32).to_le_bytes()).collect::<Vec<_>>(),
        ));
    }
}

#[test]
fn anchors_merge_keys_flow_maps_and_json_make_no_difference() {
    let merged = r#"
x-needed: &needed { required: true, name: overridden }
x_other: &other { required: false, default: "Café 😀" } # not &needed either
entities: [{ name: &table posts, fields: [{ <<: [*needed, *other], name: title }, { name: body, <<: *needed }] }]
seed: [{ entity: *table, rows: [{ body: "one\ntwo\n" }] }]"#;
    assert_reads_as_clean(load("a.yml", merged.as_bytes()));
    let json = "{\n\t\"entities\":[{\"name\":\"posts\",\"fields\":[\n\t\t{\"name\":\"title\",\"required\":true,\
        \"default\":\"Caf\\u00e9 \\ud83d\\ude00\"},{\"name\":\"body\",\"required\":true}]}],\n\
        \t\"seed\":[{\"entity\":\"posts\",\"rows\":[{\"body\":\"one\\ntwo\\n\"}]}]\n}";
    assert_reads_as_clean(load("a.json", json.as_bytes()));
}

#[test]
fn a_directory_is_read_in_name_order() {
    let directory = tempfile::tempdir().unwrap();
    let (entities, seed) = CLEAN.split_at(CLEAN.find("seed:").unwrap());
    for (name, text) in [
        ("c.YAML", entities),
        ("b.json", r#"{"app": {"name": "last"}}"#),
        ("a.yml", &format!("app: {{ name: first, module: m }}\n{seed}")),
        ("d.yml", "app: {}"),
        ("empty.yml", ""),
        ("notes.txt", "{"),
        (".#a.yml", "{"),
    ] {
        std::fs::write(directory.path().join(name), text).unwrap();
    }
    let blueprint = Blueprint::load(directory.path()).unwrap();
    assert_eq!((blueprint.app.name.as_deref(), &blueprint.app.module), (Some("last"), &None));
    assert_reads_as_clean(Ok(blueprint));
}

#[test]
fn what_cannot_be_read_is_explained_at_its_line() {
    for (bytes, place, cause) in [
        (&b"app:\n  name: Caf\xe9\n"[..], "2:12", "legacy code page"),
        (b"app:\n\tname: x\n", "2:1", "indented with a tab"),
        (b"app:\n  name: a\n  name: b\n", "3:3", "`name` is given twice"),
        (b"app:\n  name: a\x1b\n", "2:10", "U+001B"),
        (b"x-a: &a 1\nx-b: &a 2\nx-c: &c 3\nx-d: *a\n", "2:6", "`&a` is defined twice"),
        (b"app: *nowhere\n", "1:6", "define `&name` before"),
        (b"app: !custom x\n", "1:6", "no `!tags`"),
        (b"seed:\n  - rows: [{ a: @users.name=x }]\n", "2:17", "symbol such as `@`"),
        (b"# nothing\n", "1:1", "is empty"),
        (b"```yaml\napp: {}\n```\n", "1:1", "Markdown fence"),
        (b"- name: posts\n", "1:3", "must be a map"),
    ] {
        let error = load("a.yml", bytes).unwrap_err();
        assert!(error.contains(&format!("a.yml:{place}")) && error.contains(cause), "{error}");
    }
}

#[test]
fn each_limit_is_named() {
    let list = |item: &str, count| vec![item; count].join(",");
    let nested: String =
        (1..9).map(|n| format!("x-{n}: &a{n} [{}]\n", list(&format!("*a{}", n - 1), 9))).collect();
    for (text, cause) in [
        (format!("x-a: {}{}", "[".repeat(65), "]".repeat(65)), "limit of 64 levels"),
        ("[".repeat(1_000_000), "limit of 64 levels"),
        ("- ".repeat(100_000), "limit of 64 levels"),
        ("x-a: &a [*a]".to_owned(), "limit of 64 levels"),
        (
            format!("x-a: &a [{}]\nx-b: [{}]", list("1", 2000), list("*a", 2000)),
            "limit of 2 million nodes",
        ),
        (format!("x-a: &a {}\nx-b: [{}]", "x".repeat(1 << 20), list("*a", 100)), "limit of 64 MiB"),
        (format!("x-0: &a0 x\n{nested}"), "limit"),
    ] {
        let error = parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{}", &error[..300]);
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((16 << 20) + 1).unwrap();
    assert!(Blueprint::load(file.path()).unwrap_err().to_string().contains("limit of 16 MiB"));
}

#[test]
fn no_damage_to_a_blueprint_makes_the_loader_panic() {
    let original = include_str!("../../../../tests/fixtures/every_key.yml");
    let words: Vec<&str> = original.split_inclusive([' ', '\n', ',']).collect();
    let noise = [
        "",
        "[] ",
        "{} ",
        "~ ",
        "é ",
        "'' ",
        "-1 ",
        "1e999 ",
        "id ",
        "_ ",
        "*label ",
        "true ",
        "json ",
        "99999999999 ",
    ];
    let replacement = prop::sample::select(
        words.iter().chain(noise.iter().cycle().take(400)).copied().collect::<Vec<_>>(),
    );
    let values: Vec<usize> = (1..words.len()).filter(|at| words[at - 1].ends_with(": ")).collect();
    let damage = prop::collection::vec((prop::sample::select(values), replacement), 1..4);
    let mut runner = TestRunner::new_with_rng(
        ProptestConfig { cases: 600, failure_persistence: None, ..Default::default() },
        TestRunner::deterministic().new_rng(),
    );
    let check = |edits: Vec<(usize, &str)>| {
        let mut damaged: Vec<String> = words.iter().map(|word| word.to_string()).collect();
        for (at, word) in edits {
            damaged[at] = format!(
                "{}{}",
                word.trim_end_matches([' ', '\n', ',']),
                &words[at][words[at].len() - 1..]
            );
        }
        if let Err(errors) = parse(&damaged.concat()) {
            prop_assert!(
                errors.iter().all(|error| error.location.is_some() && !error.help.is_empty()),
                "{errors}"
            );
            prop_assert!(errors.to_string().contains("app.yml:"));
        }
        Ok(())
    };
    runner.run(&damage, check).unwrap();
}
