//! The indexes on a bag's keys.

use entigen::sqlx::{self, AssertSqlSafe};
use libtest_mimic::Failed;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        tenants_share_an_index_until_none_wants_it,
        a_failure_does_not_stop_the_rest,
    );
    add(suite);
    // It reads the plans of cached statements, and behind a pooler there are none.
    suite.direct_only(|suite| {
        tests!(on_both: a_prepared_filter_uses_the_index_for_every_type);
        add(suite);
    });
    suite.on_postgres(
        "bags::indexes::writes_go_on_while_one_is_built".into(),
        writes_go_on_while_one_is_built,
    );
}

async fn existing(case: &Case) -> Result<Vec<String>, Failed> {
    let listing = if case.backend == Backend::Sqlite {
        "SELECT name FROM sqlite_master"
    } else {
        "SELECT indexname::text FROM pg_indexes"
    };
    Ok(case
        .sql(listing)
        .await?
        .into_iter()
        .filter(|name| name.starts_with("_entigen_key_"))
        .collect())
}

fn name_in(statement: &str) -> &str {
    statement.split('"').nth(1).unwrap()
}

/// The plan that PostgreSQL keeps for the statement last prepared on `products`, for any values.
async fn generic_plan(db: &Db<ByTenant>) -> Result<String, Failed> {
    const LAST: &str = "SELECT name, cardinality(parameter_types) FROM pg_prepared_statements \
        WHERE statement LIKE 'SELECT \"products\"%' ORDER BY prepare_time DESC LIMIT 1";
    let tx = db.begin().await?;
    let mut raw = tx.raw_postgres().await?;
    let (name, count): (String, i32) = sqlx::query_as(LAST).fetch_one(&mut *raw).await?;
    sqlx::query("SET LOCAL plan_cache_mode = force_generic_plan").execute(&mut *raw).await?;
    let explain = format!("EXPLAIN EXECUTE {name}({})", vec!["NULL"; count as usize].join(", "));
    let plan = sqlx::query_scalar::<_, String>(AssertSqlSafe(explain))
        .fetch_all(&mut *raw)
        .await?
        .join("\n");
    assert!(
        plan.contains("app.tenant_id") && plan.contains("$2"),
        "not generic, or not under the policy: {plan}"
    );
    Ok(plan)
}

async fn a_prepared_filter_uses_the_index_for_every_type(case: Case) -> Outcome {
    type Make = fn(u32) -> Json;
    let types: [(&str, bool, Make); 9] = [
        ("text", false, |n| json!(format!("text {n}"))),
        ("int", true, |n| json!(n)),
        ("float", true, |n| json!(f64::from(n) / 3.0)),
        ("decimal", true, |n| json!(format!("{n}.50"))),
        ("bool", false, |n| if n < 8 { json!(n == 7) } else { Json::Null }),
        ("uuid", false, |n| json!(entigen::Uuid::from_u128(n.into()).to_string())),
        ("date", true, |n| json!(format!("{}-01-01", 1000 + n))),
        ("timestamp", true, |n| json!(format!("{}-01-01T00:00:00Z", 1000 + n))),
        ("time", true, |n| json!(format!("00:{:02}:{:02}", n / 60, n % 60))),
    ];
    defined(&case, types.iter().map(|(kind, ..)| json!({"key": kind, "type": kind})).collect())
        .await?;
    let db =
        Db::connect(Database::url(&case.url).max_connections(1), registry()?).await?.tenant("acme");
    db.products()
        .create_many(
            (0..2000).map(|n| with(types.iter().map(|(kind, _, make)| (*kind, make(n))).collect())),
        )
        .await?;
    let report = db.products().extensible_fields().apply_indexes().await?;
    assert_eq!((report.applied.len(), report.errors), (types.len(), vec![]));

    for ((kind, has_ranges, make), statement) in types.into_iter().zip(&report.applied) {
        let [low, high] = [7, 9].map(make);
        let mut filters = vec![(format!("=={low}"), 1), (format!("=in=({low})"), 1)];
        filters.extend(has_ranges.then(|| (format!("=between=({low},{high})"), 3)));
        for (test, count) in filters {
            let query =
                db.products().query().filter(Filter::rsql(&format!("attributes.{kind}{test}"))?);
            assert_eq!(query.clone().all().await?.len(), count, "{kind}{test}");
            let plan = if case.backend == Backend::Sqlite {
                query.explain().await?
            } else {
                generic_plan(&db).await?
            };
            let seeks = |line: &str| {
                line.contains("AND <expr>")
                    || (line.contains("Index Cond") && line.contains("_entigen_attributes"))
            };
            assert!(
                plan.contains(name_in(statement)) && plan.lines().any(seeks),
                "{kind}{test}: {plan}"
            );
        }
        let plan =
            db.products().query().sort(&format!("-attributes.{kind}")).limit(10).explain().await?;
        assert!(plan.contains(name_in(statement)), "sorted by {kind}: {plan}");
    }
    Ok(())
}

async fn tenants_share_an_index_until_none_wants_it(case: Case) -> Outcome {
    let key = |key: &str, kind: &str| json!({"key": key, "type": kind});
    let unindexed = json!({"key": "quiet", "type": "int", "filterable": false, "sortable": false});
    let (db, products) = defined(
        &case,
        json!([
            key("n", "int"),
            key("N", "int"),
            key("size", "int"),
            key("raw", "json"),
            unindexed
        ]),
    )
    .await?;
    let globex = db.tenant("globex").products();
    let (fields, others) = (products.extensible_fields(), globex.extensible_fields());
    others.store(keys(json!([key("n", "int"), key("size", "text")]))).await?;
    let listed = fields.index_statements().await?;
    assert_eq!((listed.len(), existing(&case).await?.len()), (3, 0));
    for fields in [&fields, &others, &fields] {
        assert_eq!(fields.apply_indexes().await?.errors, []);
    }
    assert_eq!((fields.index_statements().await?, existing(&case).await?.len()), (listed, 4));

    // Far more than an index entry holds, under a key that another tenant has as a number.
    let long: String = (0..1500).map(|_| entigen::Uuid::new_v4().to_string()).collect();
    globex.create(with(json!({"size": long}))).await?;
    assert_eq!(
        globex.query().filter(Product::ATTRIBUTES.key::<String>("size").eq(long)).count().await?,
        1
    );

    fields.delete().await?;
    assert!(
        fields
            .apply_indexes()
            .await?
            .applied
            .iter()
            .all(|statement| statement.starts_with("DROP INDEX"))
    );
    assert_eq!(existing(&case).await?.len(), 2);
    assert_fails!(
        db.tenant("acme").begin().await?.products().extensible_fields().apply_indexes().await,
        Error::Transaction(_)
    );
    Ok(())
}

async fn a_failure_does_not_stop_the_rest(case: Case) -> Outcome {
    let (_, products) = defined(
        &case,
        (0..66).map(|nth| json!({"key": format!("k{nth}"), "type": "bool"})).collect(),
    )
    .await?;
    let fields = products.extensible_fields();
    let first = fields.index_statements().await?.remove(0);
    case.sql(&format!("CREATE TABLE {} (in_the_way TEXT)", name_in(&first))).await?;
    let report = fields.apply_indexes().await?;
    let failed: Vec<_> = report
        .errors
        .iter()
        .map(|failure| (failure.statement == first, failure.error.contains("limit of 64")))
        .collect();
    assert_eq!((report.applied.len(), failed), (64, vec![(true, false), (false, true)]));
    Ok(())
}

async fn writes_go_on_while_one_is_built(case: Case) -> Outcome {
    const BUILDING: &str =
        "SELECT phase FROM pg_stat_progress_create_index WHERE datname = current_database()";
    let (db, products) = defined(&case, json!([{"key": "n", "type": "int"}])).await?;
    // The build has to wait for this.
    let open = db.tenant("acme").begin().await?;
    open.products().create(with(json!({"n": 1}))).await?;
    let fields = products.extensible_fields();
    let (first, second, meanwhile) =
        tokio::join!(fields.apply_indexes(), fields.apply_indexes(), async {
            eventually(async || Ok(!case.sql(BUILDING).await?.is_empty())).await?;
            products.create(with(json!({"n": 2}))).await?;
            Outcome::Ok(open.commit().await?)
        });
    assert_eq!((first?.errors, second?.errors, existing(&case).await?.len()), (vec![], vec![], 1));
    meanwhile
}
