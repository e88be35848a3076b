use super::prelude::*;

tests!(on_both:
    wildcards_in_text_are_literal,
    case_is_kept_or_ignored_alike_in_every_script,
    an_empty_list_never_drops_the_filter,
    limits_are_named_and_can_be_raised,
);

async fn with_titles(
    case: &Case,
    given: &[&str],
) -> entigen::Result<impl AsyncFn(Filter<Post>) -> Vec<String> + use<>> {
    let db = Db::connect(&case.url, registry()?).await?;
    db.migrate().await?;
    let posts = db.owner("alice").posts();
    posts.create_many(given.iter().copied().map(NewPost::new)).await?;
    Ok(async move |filter| {
        posts
            .query()
            .filter(filter)
            .all()
            .await
            .unwrap()
            .into_iter()
            .map(|post| post.title)
            .collect()
    })
}

async fn wildcards_in_text_are_literal(case: Case) -> Outcome {
    let specials =
        ["100%", "a_b", r"back\slash", "st*r", "wh?", "[x]", "a.b", "(^$|+{})", "two\nlines"];
    let matching =
        with_titles(&case, &[&specials[..], &["1000", "aXb", "star", "who", "x"]].concat()).await?;
    for text in specials {
        for filter in [
            Post::TITLE.contains(text),
            Post::TITLE.icontains(text),
            Post::TITLE.starts_with(text),
            Post::TITLE.iends_with(text),
        ] {
            assert_eq!(matching(filter).await, [text]);
        }
    }
    assert_eq!(matching(Post::TITLE.like("a_b")).await, ["a_b", "a.b", "aXb"]);
    assert_eq!(matching(Post::TITLE.like(r"%\%")).await, ["100%"]);
    assert_eq!(matching(Post::TITLE.ilike("TWO_L%")).await, ["two\nlines"]);
    Ok(())
}

async fn case_is_kept_or_ignored_alike_in_every_script(case: Case) -> Outcome {
    let matching = with_titles(&case, &["Élan", "élan", "ELAN", "ΟΔΟΣ", "Straße"]).await?;
    assert_eq!(matching(Post::TITLE.contains("élan")).await, ["élan"]);
    assert_eq!(matching(Post::TITLE.ends_with("lan")).await, ["Élan", "élan"]);
    assert_eq!(matching(Post::TITLE.icontains("ÉLAN")).await, ["Élan", "élan"]);
    assert_eq!(matching(Post::TITLE.istarts_with("οδος")).await, ["ΟΔΟΣ"]);
    assert_eq!(matching(Post::TITLE.icontains("STRAß")).await, ["Straße"]);
    assert_eq!(matching(Post::TITLE.icontains("𐐨".repeat(4000))).await, [""; 0]);
    Ok(())
}

async fn an_empty_list_never_drops_the_filter(case: Case) -> Outcome {
    let matching = with_titles(&case, &["a", "b"]).await?;
    assert_eq!(matching(Post::BODY.is_in([""; 0])).await, [""; 0]);
    assert_eq!(matching(Post::BODY.not_in([""; 0])).await, ["a", "b"]);
    assert_eq!(matching(Filter::any([])).await, [""; 0]);
    Ok(())
}

async fn limits_are_named_and_can_be_raised(case: Case) -> Outcome {
    let tags = case.db().await?.tags();
    tags.create(NewTag::new("1999")).await?;
    let wide = |terms: u32| Filter::any((0..terms).map(|nth| Tag::NAME.eq(nth.to_string())));
    let deep = |levels| (0..levels).fold(Tag::NAME.eq("1999"), |inner, _| Filter::all([inner]));
    assert_eq!(tags.query().filter(wide(256)).count().await?, 0);
    assert_eq!(tags.query().filter(deep(16)).count().await?, 1);
    assert_fails!(tags.query().filter(wide(257)).count().await, Error::InvalidQuery(why) if why.contains("256 terms"));
    assert_fails!(tags.query().filter(deep(17)).count().await, Error::InvalidQuery(why) if why.contains("16 levels"));
    let long = Tag::NAME.contains("x".repeat(4001));
    assert_fails!(tags.query().filter(long).count().await, Error::InvalidQuery(why) if why.contains("4000"));

    let roomy = Db::connect(
        Database::url(&case.url).max_filter_terms(2000).max_filter_depth(30),
        registry()?,
    )
    .await?;
    assert_eq!(roomy.tags().query().filter(wide(2000)).count().await?, 1);
    assert_eq!(roomy.tags().query().filter(deep(30)).count().await?, 1);
    Ok(())
}
