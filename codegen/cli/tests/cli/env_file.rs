//! Settings from `.env`.

use std::fs;

use super::{BLOG, Project};

const SETTINGS: &str =
    "STAGE=prod\r\nTITLE=Ann's café\r\nDATABASE_URL=sqlite://app-${STAGE}.db\r\n";

/// Its blueprint names a database too, which is the wrong one wherever `.env` has its own.
fn project() -> Project {
    Project::new(&format!("app: {{ db: {{ url: 'sqlite://fallback.db' }} }}\n{BLOG}"))
}

#[test]
fn the_file_is_read_in_each_encoding_and_expanded() {
    let first_line = "\u{feff}DATABASE_URL=sqlite://app-prod.db";
    for text in [SETTINGS, &format!("\u{feff}{SETTINGS}"), first_line] {
        for bytes in [
            text.as_bytes().to_vec(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ] {
            let project = project();
            fs::write(project.path(".env"), &bytes).unwrap();
            project.run("migrate").succeeds();
            assert!(project.path("app-prod.db").exists(), "{bytes:?}");
        }
    }
}

#[test]
fn a_file_that_cannot_be_read_stops_the_command() {
    let project = project();
    for (bytes, words) in [
        (&b"DATABASE_URL=sqlite://caf\xe9.db"[..], "save it as UTF-8"),
        (b"A=1\nD\0B\0=\x001\0", "save it as UTF-8"),
        (b"\nDATABASE_URL='sqlite://a.db", "DATABASE_URL on line 2 has a quote"),
        (b"DATABASE_URL=sqlite://${NO_SUCH_STAGE}.db", "`NO_SUCH_STAGE`, which is not set"),
    ] {
        fs::write(project.path(".env"), bytes).unwrap();
        project.run("migrate").fails("cannot read .env").says(words);
    }
    fs::remove_file(project.path(".env")).unwrap();
    fs::create_dir(project.path(".env")).unwrap();
    project.run("migrate --json").fails("cannot read .env");
    assert!(!project.path("fallback.db").exists());

    project.write(".env/pyvenv.cfg", "");
    project.run("migrate").succeeds();
}
