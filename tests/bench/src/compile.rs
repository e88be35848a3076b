//! The cost of compiling 50 entities of 10 fields, each with a get, a page, an insert and an update.
//!
//! Only the crate itself is timed: its dependencies are built, and incremental compilation is off.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use entigen_codegen::internal::{Edits, Plan, render};
use entigen_schema::blueprint::{Blueprint, Source};

use crate::Result;
use crate::stats::{Samples, print_header};

const ENTITIES: usize = 50;
const ROUNDS: usize = 5;

/// With the id, ten: each field's name, blueprint keys and SeaORM type.
const FIELDS: [(&str, &str, &str); 9] = [
    ("owner_id", "type: string", "String"),
    ("title", "type: string, required: true", "String"),
    ("body", "type: text", "Option<String>"),
    ("slug", "type: string", "Option<String>"),
    ("views", "type: int, required: true", "i64"),
    ("rank", "type: int", "Option<i64>"),
    ("score", "type: float", "Option<f64>"),
    ("published", "type: bool, required: true", "bool"),
    ("seen_at", "type: timestamp", "Option<DateTimeUtc>"),
];

const OUR_CALLS: &str = "
    pub async fn get_N(db: &Db<ByOwner>, id: &Id<ItemN>) -> entigen::Result<Option<ItemN>> {
        db.itemN().find(id).await
    }
    pub async fn page_N(db: &Db<ByOwner>) -> entigen::Result<Vec<ItemN>> {
        db.itemN().query().filter(ItemN::PUBLISHED.eq(true)).order_by(ItemN::VIEWS.desc()).limit(50).all().await
    }
    pub async fn insert_N(db: &Db<ByOwner>, title: String) -> entigen::Result<ItemN> {
        db.itemN().create(NewItemN::new(title, 0, true)).await
    }
    pub async fn update_N(db: &Db<ByOwner>, id: &Id<ItemN>, title: String) -> entigen::Result<ItemN> {
        db.itemN().update(id, ItemNPatch::new().title(title)).await
    }";

const SEAORM_MODULE: &str = r#"
    pub mod itemN {
        use sea_orm::{QueryOrder, QuerySelect, Set, entity::prelude::*};
        #[derive(Clone, Debug, PartialEq, DeriveEntityModel)]
        #[sea_orm(table_name = "itemN")]
        pub struct Model { #[sea_orm(primary_key, auto_increment = false)] pub id: String, FIELDS }
        #[derive(Copy, Clone, Debug, EnumIter, DeriveRelation)]
        pub enum Relation {}
        impl ActiveModelBehavior for ActiveModel {}

        pub async fn get(db: &DatabaseConnection, owner: &str, id: &str) -> Result<Option<Model>, DbErr> {
            Entity::find_by_id(id).filter(Column::OwnerId.eq(owner)).one(db).await
        }
        pub async fn page(db: &DatabaseConnection, owner: &str) -> Result<Vec<Model>, DbErr> {
            let own = Entity::find().filter(Column::OwnerId.eq(owner));
            own.filter(Column::Published.eq(true)).order_by_desc(Column::Views).limit(50).all(db).await
        }
        pub async fn insert(db: &DatabaseConnection, owner: String, title: String) -> Result<Model, DbErr> {
            ActiveModel { owner_id: Set(owner), title: Set(title), ..Default::default() }.insert(db).await
        }
        pub async fn update(db: &DatabaseConnection, id: String, title: String) -> Result<Model, DbErr> {
            ActiveModel { id: Set(id), title: Set(title), ..Default::default() }.update(db).await
        }
    }"#;

pub fn run() -> Result {
    let crates = [("entigen", our_crate()?), ("SeaORM", seaorm_crate()?)];
    print_header(crates.iter().map(|(name, _)| *name));
    for command in ["check", "build"] {
        let samples = Samples::collect(crates.len(), ROUNDS, |contender| {
            time(&crates[contender].1, command)
        })?;
        samples.print_row(&format!("`cargo {command}`"));
    }
    Ok(())
}

fn time(root: &Path, command: &str) -> Result<f64> {
    fs::File::options()
        .write(true)
        .open(root.join("src/lib.rs"))?
        .set_modified(std::time::SystemTime::now())?;
    let start = Instant::now();
    let status = Command::new(env!("CARGO"))
        .args([command, "--quiet"])
        .current_dir(root)
        .env("CARGO_INCREMENTAL", "0")
        .status()?;
    if status.success() {
        Ok(start.elapsed().as_secs_f64())
    } else {
        Err(format!("{} does not compile", root.display()).into())
    }
}

fn for_each_entity(template: &str, marks: &[&str]) -> String {
    let numbered = |nth: usize| {
        marks.iter().fold(template.to_owned(), |text, mark| {
            text.replace(mark, &mark.replace('N', &nth.to_string()))
        })
    };
    (0..ENTITIES).map(numbered).collect()
}

fn write_crate(name: &str, dependency: &str, source: &str) -> Result<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/compile").join(name);
    fs::create_dir_all(root.join("src"))?;
    fs::write(
        root.join("Cargo.toml"),
        format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n[workspace]\n[dependencies]\n{dependency}\n"
        ),
    )?;
    fs::write(root.join("src/lib.rs"), source)?;
    Ok(root)
}

pub fn blueprint_fields() -> String {
    FIELDS.iter().map(|(name, keys, _)| format!("{{name: {name}, {keys}}},")).collect()
}

fn our_crate() -> Result<PathBuf> {
    let dependency = format!(
        "entigen = {{ path = {:?}, default-features = false, features = [\"postgres\"] }}",
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../runtime")
    );
    let calls = for_each_entity(OUR_CALLS, &["ItemN", "itemN", "_N"]);
    let root = write_crate(
        "ours",
        &dependency,
        &format!("pub mod entities;\nuse entigen::prelude::*;\nuse entities::*;\n{calls}"),
    )?;
    let fields = blueprint_fields();
    let entities = for_each_entity(
        &format!(
            "- {{name: itemN, owner_field: owner_id, timestamps: false, fields: [{fields}]}}\n"
        ),
        &["itemN"],
    );
    let blueprint =
        Blueprint::parse(&[Source::new("compile.yml", &format!("entities:\n{entities}"))])?;
    Plan::for_entities(&root.join("src"), render(&blueprint, None)?, Edits::Overwrite)?.apply()?;
    Ok(root)
}

fn seaorm_crate() -> Result<PathBuf> {
    let features = r#"["macros", "runtime-tokio-rustls", "sqlx-postgres", "with-chrono"]"#;
    let dependency = format!(
        "sea-orm = {{ version = \"=2.0.4\", default-features = false, features = {features} }}"
    );
    let fields: String =
        FIELDS.iter().map(|(name, _, rust)| format!("pub {name}: {rust},")).collect();
    write_crate(
        "seaorm",
        &dependency,
        &for_each_entity(&SEAORM_MODULE.replace("FIELDS", &fields), &["itemN"]),
    )
}
