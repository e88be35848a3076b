use super::prelude::*;

tests!(on_both: walks_follow_edges_within_scope, a_walk_over_http_passes_the_gate_at_each_step);

async fn names(db: &Db<ByTenantAndOwner>, walk: Walk) -> entigen::Result<String> {
    Ok(db.people().query().reached_by(walk).await?.into_iter().map(|person| person.name).collect())
}

async fn walks_follow_edges_within_scope(case: Case) -> Outcome {
    walks(&open(&case.url).await?).await
}

pub async fn walks(db: &Db) -> Outcome {
    let own = alice(db);
    let people = own.people().create_many(["a", "b", "c", "d"].map(NewPerson::new)).await?;
    let [a, b, c, d] = [0, 1, 2, 3].map(|nth| &people[nth].id);
    let follows = own
        .follows()
        .create_many(
            [(a, b), (b, c), (c, d), (d, b)]
                .map(|(fan, idol)| NewFollow::new(fan.clone(), idol.clone())),
        )
        .await?;
    own.people().update(d, PersonPatch::new().manager_id(a.clone())).await?;
    let article = own.articles().create(NewArticle::new("hers").author_id(b.clone())).await?;
    let [bob, abroad] = strangers(db);
    bob.articles().create(NewArticle::new("his").author_id(b.clone())).await?;
    settle(db).await?;

    let far = || Walk::from(a).along("FOLLOWS").up_to(16);
    assert_eq!(names(&own, Walk::from(a).along("FOLLOWS")).await?, "b");
    assert_eq!(names(&own, far()).await?, "bcd");
    assert_eq!(names(&own, Walk::from(b).against("FOLLOWS")).await?, "ad");
    assert_eq!(names(&own, far().along("REPORTS_TO")).await?, "a");
    assert_eq!(
        own.people().query().filter(Person::NAME.ne("b")).limit(1).reached_by(far()).await?[0].name,
        "c"
    );
    for (viewer, expected) in [(&own, "hers"), (&bob, "his")] {
        assert_eq!(
            titles(&viewer.articles().query().reached_by(far().against("WRITTEN_BY")).await?),
            [expected]
        );
    }
    assert_fails!(
        names(&bob, Walk::from(&article.id).along("WRITTEN_BY")).await,
        Error::NotFound { .. }
    );
    assert_fails!(names(&abroad, far()).await, Error::NotFound { .. });
    assert_fails!(names(&own, Walk::from(a).along("FOLOWS")).await, Error::InvalidQuery(why) if why.contains("`FOLLOWS`"));
    assert_fails!(names(&own, far().up_to(17)).await, Error::InvalidQuery(why) if why.contains("16"));

    own.people().delete(c).await?;
    assert_eq!(names(&own, far()).await?, "b");
    settle(db).await?;
    own.people().restore(c).await?;
    own.people().update(d, PersonPatch::new().manager_id(c.clone())).await?;
    settle(db).await?;
    assert_eq!(
        [names(&own, far()).await?, names(&own, far().along("REPORTS_TO")).await?],
        ["bcd", "c"]
    );
    own.follows().update(&follows[0].id, FollowPatch::new().fan_id(c.clone())).await?;
    own.follows().delete(&follows[2].id).await?;
    settle(db).await?;
    assert_eq!(
        [names(&own, far()).await?, names(&own, Walk::from(c).along("FOLLOWS")).await?],
        ["", "b"]
    );
    Ok(())
}

async fn a_walk_over_http_passes_the_gate_at_each_step(case: Case) -> Outcome {
    let site = serve(&case).await?;
    let alice = site.editor("alice");
    let boss = alice.create("people", json!({"name": "boss"})).await;
    let clerk = alice.create("people", json!({"name": "clerk", "managerId": boss})).await;
    alice.create("articles", json!({"title": "memo", "authorId": clerk})).await;
    alice.create("reviews", json!({"verdict": "fine", "personId": clerk})).await;
    let path = |steps: &str| format!("people/{boss}/_graph?wait=true&path={steps}");

    assert_eq!(alice.column(&path("-REPORTS_TO*3"), "name").await, json!(["clerk"]));
    assert_eq!(alice.column(&path("-REPORTS_TO"), "salary").await, json!([null]));
    assert_eq!(alice.column(&path("-REPORTS_TO,-WRITTEN_BY"), "title").await, json!(["memo"]));
    assert_eq!(
        site.editor("bob").column(&path("-REPORTS_TO,-WRITTEN_BY"), "title").await,
        json!([])
    );
    alice.get(&path("-REPORTS_TO,-ABOUT,ABOUT")).await.refuses(403, "reviews:read");
    let reader =
        site.claiming(json!({"sub": "carol", "tenant": "acme", "permissions": ["reviews:read"]}));
    assert_eq!(reader.column(&path("-REPORTS_TO,-ABOUT"), "verdict").await, json!(["fine"]));
    site.claiming(json!({"sub": "alice", "tenant": "globex"}))
        .get(&path("-REPORTS_TO"))
        .await
        .is(404);
    alice.get(&path("FOLLOWS*x")).await.refuses(400, "is not a step");
    Ok(())
}
