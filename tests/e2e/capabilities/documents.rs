use entigen::document::Document;
use yrs::updates::decoder::Decode;
use yrs::updates::encoder::Encode;
use yrs::{Array, GetString, Map, MapPrelim, ReadTxn, Text, Transact};

use super::prelude::*;

tests!(on_both:
    edits_merge_and_are_saved_with_one_event,
    a_document_is_saved_once_it_is_quiet,
    a_document_that_breaks_a_rule_stays_out_of_its_row,
    a_compacted_document_still_syncs,
    a_bad_update_spoils_nothing,
    nested_types_have_a_limit_of_levels,
    a_document_follows_changes_to_its_entity,
    a_stream_ends_with_its_row,
    a_document_has_its_rows_scope,
);

pub struct Replica(yrs::Doc, pub Document);

impl Replica {
    pub async fn of(document: Document) -> Result<Self, Failed> {
        let replica = Self(yrs::Doc::new(), document);
        replica.pull().await.map(|()| replica)
    }

    async fn pull(&self) -> Outcome {
        let state = self.0.transact().state_vector().encode_v1();
        self.take(&self.1.sync(&state).await?.update)
    }

    fn take(&self, update: &[u8]) -> Outcome {
        Ok(self.0.transact_mut().apply_update(yrs::Update::decode_v1(update)?)?)
    }

    fn write(&self, at: u32, words: &str) -> Vec<u8> {
        let (body, mut edit) = (self.0.get_or_insert_text("body"), self.0.transact_mut());
        body.insert(&mut edit, at, words);
        edit.encode_update_v1()
    }

    pub fn set(&self, field: &str, value: impl yrs::block::Prelim) -> Vec<u8> {
        let (fields, mut edit) = (self.0.get_or_insert_map("$fields"), self.0.transact_mut());
        fields.insert(&mut edit, field, value);
        edit.encode_update_v1()
    }

    fn body(&self) -> String {
        self.0.get_or_insert_text("body").get_string(&self.0.transact())
    }
}

async fn with_pad(case: &Case) -> Result<(Db, Id<Pad>, Document), Failed> {
    let db = open(&case.url).await?;
    let id = alice(&db).pads().create(NewPad::new("Plan").body("middle").note("secret")).await?.id;
    let document = alice(&db).pads().document(&id);
    Ok((db, id, document))
}

async fn edits_merge_and_are_saved_with_one_event(case: Case) -> Outcome {
    let (db, id, _) = with_pad(&case).await?;
    let (one, two) = (
        Replica::of(alice(&db).pads().document(&id)).await?,
        Replica::of(alice(&db).pads().document(&id)).await?,
    );
    let (first, second) = (one.write(0, "start "), one.write(0, "the "));
    // In a transaction, so that no quiet moment can fall between them.
    let together = alice(&db).begin().await?;
    for update in [
        second,
        two.write(6, " end"),
        first.clone(),
        first,
        two.set("likes", MapPrelim::from([("one", 2), ("two", 3)])),
        one.set("note", "forged"),
    ] {
        together.pads().document(&id).append(&update).await?;
    }
    together.commit().await?;
    for replica in [&one, &two] {
        replica.pull().await?;
        assert_eq!(replica.body(), "the start middle end");
        replica.1.materialize().await?;
    }
    let pad = alice(&db).pads().get(&id).await?;
    assert_eq!(
        (pad.body.as_deref(), pad.likes, pad.note.as_deref()),
        (Some("the start middle end"), Some(5), Some("secret"))
    );
    assert_eq!(
        brief(&new_events(&db).await?),
        [format!("pads.created {id} v1"), format!("pads.updated {id} v2")]
    );
    assert!(
        failures(alice(&db).pads().update(&id, PadPatch::new().body("by hand")).await)[0]
            .contains("document")
    );
    Ok(())
}

async fn a_document_is_saved_once_it_is_quiet(case: Case) -> Outcome {
    let (db, _, document) = with_pad(&case).await?;
    let elsewhere = open(&case.url).await?;
    let id = alice(&elsewhere).pads().query().first().await?.unwrap().id;
    let watcher = Replica(yrs::Doc::new(), alice(&elsewhere).pads().document(&id));
    let mut updates = watcher.1.updates(&[]).await?;
    document.append(&Replica::of(document.clone()).await?.write(0, "walrus ")).await?;
    while watcher.body() != "walrus middle" {
        watcher.take(&updates.next().await.unwrap()?)?;
    }
    eventually(async || Ok(alice(&db).pads().query().full_text("walrus").await?.total == 1)).await
}

async fn a_document_that_breaks_a_rule_stays_out_of_its_row(case: Case) -> Outcome {
    let (db, id, document) = with_pad(&case).await?;
    let replica = Replica::of(document.clone()).await?;
    document.append(&replica.set("title", "far more than twenty characters")).await?;
    assert!(failures(document.materialize().await)[0].starts_with("title: "));
    assert!(document.sync(&[]).await?.flaw.unwrap().contains("title"));
    assert_eq!(alice(&db).pads().get(&id).await?.version, 1);
    document.append(&replica.set("title", "Short")).await?;
    document.materialize().await?;
    assert_eq!(
        (alice(&db).pads().get(&id).await?.title.as_str(), document.sync(&[]).await?.flaw),
        ("Short", None)
    );
    Ok(())
}

async fn a_compacted_document_still_syncs(case: Case) -> Outcome {
    let (_, _, document) = with_pad(&case).await?;
    let (behind, stored) = (Replica::of(document.clone()).await?, async || {
        case.sql_across_tenants("SELECT content FROM _entigen_updates").await
    });
    let mut updates = Vec::new();
    for _ in 0..16 {
        updates.push(Replica::of(document.clone()).await?.write(0, "x"));
    }
    let append = |nth: usize| {
        let (document, update) = (document.clone(), updates[nth].clone());
        async move { document.append(&update).await }
    };
    assert_eq!(crate::harness::race(16, append).await?.into_iter().max(), Some(17));
    assert!(stored().await?.len() <= 5);
    document.compact().await?;
    assert_eq!(stored().await?.len(), 1);
    behind.pull().await?;
    assert_eq!(behind.body(), "x".repeat(16) + "middle");
    Ok(())
}

async fn a_bad_update_spoils_nothing(case: Case) -> Outcome {
    let (_, _, document) = with_pad(&case).await?;
    let replica = Replica::of(document.clone()).await?;
    let nested =
        [&[1, 1, 1, 0, 8, 1, 1, b'a', 1][..], &[117, 1].repeat(200_000), &[126, 0]].concat();
    for update in [&[][..], b"not an update", &[255; 40], &nested, &vec![0; (1 << 20) + 1]] {
        assert_fails!(document.append(update).await, Error::InvalidQuery(_));
    }
    assert_fails!(document.sync(&[9, 9]).await, Error::InvalidQuery(_));
    assert_eq!(document.values().await?["body"], "middle");

    let (sound, mut dice) = (replica.write(3, "words"), Dice::new(5));
    for _ in 0..60 {
        let mut update = sound.clone();
        update[dice.below(sound.len())] = dice.pick(&[0, 1, 2, 127, 128, 255]);
        assert!(matches!(document.append(&update).await, Ok(_) | Err(Error::InvalidQuery(_))));
        document.sync(&[]).await?;
    }
    Ok(())
}

async fn nested_types_have_a_limit_of_levels(case: Case) -> Outcome {
    let (_, _, document) = with_pad(&case).await?;
    // Maps and lists in turn, each level in an update of its own.
    let nest = |root: &str, levels: usize| {
        let doc = yrs::Doc::new();
        let mut parent = yrs::Out::YMap(doc.get_or_insert_map(root));
        let steps = (0..levels).map(|_| {
            let mut edit = doc.transact_mut();
            parent = match &parent {
                yrs::Out::YMap(map) => {
                    yrs::Out::YArray(map.insert(&mut edit, "in", yrs::ArrayPrelim::default()))
                }
                yrs::Out::YArray(list) => {
                    yrs::Out::YMap(list.push_back(&mut edit, MapPrelim::default()))
                }
                _ => unreachable!(),
            };
            edit.encode_update_v1()
        });
        steps.collect::<Vec<_>>()
    };
    let too_deep =
        |outcome| matches!(outcome, Err(Error::InvalidQuery(why)) if why.contains("64 levels"));
    for root in ["$fields", "other"] {
        assert!(too_deep(document.append(&yrs::merge_updates_v1(nest(root, 640))?).await));
    }
    let steps = nest("other", 65);
    document.append(&yrs::merge_updates_v1(&steps[..64])?).await?;
    assert!(too_deep(document.append(&steps[64]).await));
    document.append(&yrs::merge_updates_v1(nest("beside", 64))?).await?;
    assert_eq!(document.values().await?["body"], "middle");
    Ok(())
}

async fn a_document_has_its_rows_scope(case: Case) -> Outcome {
    let (db, id, document) = with_pad(&case).await?;
    let update = Replica::of(document.clone()).await?.write(0, "hers ");
    document.append(&update).await?;
    assert!(!String::from_utf8_lossy(&document.sync(&[]).await?.update).contains("secret"));
    for stranger in strangers(&db) {
        let theirs = stranger.pads().document(&id);
        assert_fails!(theirs.sync(&[]).await, Error::NotFound { .. });
        assert_fails!(theirs.append(&update).await, Error::NotFound { .. });
        assert_fails!(theirs.updates(&[]).await, Error::NotFound { .. });
    }
    let site = serve(&case).await?;
    for path in ["_document", "_document/_events"] {
        site.editor("bob").get(&format!("pads/{id}/{path}")).await.is(404);
    }
    let review = site.editor("bob").create("reviews", json!({})).await;
    let reader =
        site.claiming(json!({"sub": "bob", "tenant": "acme", "permissions": ["reviews:read"]}));
    let synced = reader.get(&format!("reviews/{review}/_document")).await.is(200);
    reader
        .post(&format!("reviews/{review}/_document"), synced["data"].clone())
        .await
        .refuses(403, "reviews:write");

    alice(&db).pads().delete(&id).await?;
    let [bob, _] = strangers(&db);
    bob.pads().upsert(&id, NewPad::new("His")).await?;
    assert_eq!(Replica::of(bob.pads().document(&id)).await?.body(), "");
    Ok(())
}

async fn a_document_follows_changes_to_its_entity(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let define = async |fields: Vec<FieldDecl>| {
        let rest = [FieldDecl::int("size"), FieldDecl::json("huge")];
        db.ensure_dynamic(
            EntityDecl::dynamic("notes").fields(fields).fields(rest).document(DocumentDecl::new()),
        )
        .await
    };
    define(vec![FieldDecl::text("memo"), FieldDecl::string("pay")]).await?;
    let notes = db.tenant("acme").entity("notes")?;
    notes
        .create(
            json!({"id": "n", "memo": "secret", "pay": "secret", "size": 1, "huge": [u64::MAX]}),
        )
        .await?;
    let replica = Replica::of(notes.document("n")).await?;

    define(vec![
        FieldDecl::text("memo").hidden(),
        FieldDecl::string("pay").hidden(),
        FieldDecl::text("body").default("hello"),
    ])
    .await?;
    assert!(!String::from_utf8_lossy(&replica.1.sync(&[]).await?.update).contains("secret"));
    replica.pull().await?;
    assert_eq!(replica.body(), "hello");
    case.sql_across_tenants("UPDATE notes SET body = 'by hand'").await?;
    replica.pull().await?;
    replica.1.append(&replica.write(0, "!")).await?;
    replica.0.get_or_insert_map("$fields").remove(&mut replica.0.transact_mut(), "size");
    let removal = replica.0.transact().encode_state_as_update_v1(&Default::default());
    replica.1.append(&removal).await?;
    replica.1.materialize().await?;
    let row = notes.privileged().get("n").await?;
    assert_eq!(
        json!([row["body"], row["memo"], row["size"], row["huge"]]),
        json!(["!by hand", "secret", null, [u64::MAX]])
    );
    Ok(())
}

async fn a_stream_ends_with_its_row(case: Case) -> Outcome {
    let (db, id, document) = with_pad(&case).await?;
    let mut updates = document.updates(&[]).await?;
    updates.next().await.unwrap()?;
    alice(&db).pads().delete(&id).await?;
    alice(&db).pads().upsert(&id, NewPad::new("Another")).await?;
    assert_fails!(updates.next().await.unwrap(), Error::NotFound { .. });
    Ok(())
}
