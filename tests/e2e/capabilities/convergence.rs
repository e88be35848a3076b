//! Whatever happens on the way, a projection ends up like the rows.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::prelude::*;

tests!(on_both: duplicated_and_shuffled_events_do_no_harm, a_rebuild_under_load_loses_nothing);

const WORDS: [&str; 3] = ["ash", "birch", "cedar"];
const TENANTS: [&str; 2] = ["acme", "globex"];

pub async fn define_widgets(db: &Db) -> Outcome {
    let fields = [
        FieldDecl::text("name"),
        FieldDecl::relation("part_of", "widgets").on_delete(OnDelete::SetNull),
    ];
    let widgets = EntityDecl::dynamic("widgets")
        .fields(fields)
        .search(SearchDecl::new(["name"]))
        .graph(GraphDecl::node("Widget").edge("PART_OF", "part_of"));
    db.ensure_dynamic(widgets).await?;
    for tenant in TENANTS {
        db.tenant(tenant).entity("widgets")?.create_many(WORDS.map(|id| json!({"id": id}))).await?;
    }
    Ok(())
}

/// Writes to a few ids, so that each is created, changed and deleted many times.
pub async fn churn(db: &Db, dice: &mut Dice, writes: usize) -> Outcome {
    for _ in 0..writes {
        let (widgets, id) =
            (db.tenant(dice.pick(&TENANTS)).entity("widgets")?, format!("w{}", dice.below(12)));
        if dice.below(3) == 0 && widgets.exists(&id).await? {
            widgets.delete(&id).await?;
        } else {
            widgets
                .upsert(&id, json!({"name": dice.pick(&WORDS), "part_of": dice.pick(&WORDS)}))
                .await?;
        }
    }
    Ok(())
}

pub async fn assert_converged(db: &Db) -> Outcome {
    settle(db).await?;
    for (tenant, word) in TENANTS.into_iter().flat_map(|tenant| WORDS.map(|word| (tenant, word))) {
        let query = db.tenant(tenant).entity("widgets")?.query().order_by(column("id").asc());
        assert_eq!(
            query.clone().full_text(word).await?.items,
            query.clone().filter(column("name").eq(word)).all().await?
        );
        let parts =
            query.clone().reached_by(Walk::from_named("widgets", word).against("PART_OF")).await?;
        assert_eq!(parts, query.filter(column("part_of").eq(word)).all().await?);
    }
    for capability in [Capability::Search, Capability::Graph] {
        assert_eq!(db.projection(capability).reconcile().await?.drift, []);
        assert!(
            db.outbox(&format!("entigen-{}", capability.as_str())).set_aside().await?.is_empty()
        );
    }
    Ok(())
}

async fn duplicated_and_shuffled_events_do_no_harm(case: Case) -> Outcome {
    replays(&case, &open(&case.url).await?).await
}

pub async fn replays(case: &Case, db: &Db) -> Outcome {
    const COLUMNS: &str =
        "id, tenant_id, entity, row_id, version, kind, written_at, payload, previous";
    define_widgets(db).await?;
    settle(db).await?;
    for seed in 1..=3 {
        churn(db, &mut Dice::new(seed), 40).await?;
        let shuffled = format!(
            "SELECT {COLUMNS} FROM _entigen_outbox ORDER BY (serial * {}) % 101",
            seed * 37
        );
        case.sql_across_tenants(&format!("INSERT INTO _entigen_outbox ({COLUMNS}) {shuffled}"))
            .await?;
        assert_converged(db).await?;
    }
    Ok(())
}

async fn a_rebuild_under_load_loses_nothing(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    define_widgets(&db).await?;
    rebuilds(&db).await?;
    assert_eq!(
        case.sql_across_tenants(
            "SELECT CAST(count(DISTINCT generation) AS TEXT) FROM _entigen_entries"
        )
        .await?,
        ["2"]
    );
    Ok(())
}

pub async fn rebuilds(db: &Db) -> Outcome {
    let (steady, is_done) = (db.tenant("steady").entity("widgets")?, AtomicBool::new(false));
    steady.create_many(vec![json!({"name": "oak"}); 300]).await?;
    settle(db).await?;
    let rebuild = async {
        for capability in [Capability::Search, Capability::Graph] {
            assert!(db.projection(capability).rebuild().await? >= 306);
        }
        is_done.store(true, SeqCst);
        Ok::<_, Failed>(())
    };
    let write = async {
        let mut dice = Dice::new(7);
        while !is_done.load(SeqCst) {
            churn(db, &mut dice, 1).await?;
        }
        Ok(())
    };
    let read = async {
        while !is_done.load(SeqCst) {
            assert_eq!(steady.query().limit(1).full_text("oak").await?.total, 300);
        }
        Ok(())
    };
    tokio::try_join!(rebuild, write, read)?;
    assert_converged(db).await
}
