//! Extensible fields over HTTP and MCP.

use entigen::{Decimal, Filter, client};

use super::prelude::*;
use super::site::Answer;

tests!(on_both:
    the_registry_takes_its_own_permission,
    rows_are_checked_filtered_and_sorted,
    schemas_show_the_calling_tenants_fields,
    the_client_names_keys,
);

const FIELDS: &str = "catalogue/extensible-fields";

fn keeper(site: &Site, tenant: &str) -> Visitor {
    site.claiming(json!({"sub": "keeper", "tenant": tenant, "permissions": ["products:extend"]}))
}

fn document() -> Json {
    json!({
        "attributes": [
            {"key": "warrantyMonths", "type": "int", "filterable": true, "sortable": true, "min": 0},
            {"key": "voltage", "type": "decimal"},
        ],
        "moreSpecs": [{"key": "pack_size", "type": "text", "allowed": ["S", "L"], "label": "Pack"}],
    })
}

pub async fn stocked(site: &Site) -> Visitor {
    keeper(site, "acme").send(Method::PUT, FIELDS, document()).await.is(200);
    let item = |(name, months, volts)| json!({"name": name, "attributes": {"warrantyMonths": months, "voltage": volts}});
    let items = [("a", 6, 230.0), ("b", 12, 9.5), ("c", 24, 12.0), ("d", 36, 110.0)].map(item);
    site.editor("alice").post("catalogue/_batch", json!({"items": items})).await.is(200);
    site.editor("alice")
}

async fn the_registry_takes_its_own_permission(case: Case) -> Outcome {
    let site = Site::uncompiled(&case).await?;
    let (acme, indexes) = (keeper(&site, "acme"), format!("{FIELDS}/indexes"));
    for (caller, status) in
        [(site.anonymous(), 401), (keeper(&site, ""), 401), (site.editor("alice"), 403)]
    {
        for (method, path) in [
            (Method::GET, FIELDS),
            (Method::PUT, FIELDS),
            (Method::DELETE, FIELDS),
            (Method::GET, &indexes),
            (Method::POST, &indexes),
        ] {
            caller.send(method, path, json!({})).await.is(status);
        }
    }
    assert_eq!(acme.get(FIELDS).await.is(200), json!({"data": {}, "version": 0}));
    acme.delete(FIELDS).await.is(404);
    stocked(&site).await;
    assert_eq!(acme.get(FIELDS).await.is(200), json!({"data": document(), "version": 1}));
    assert_eq!(keeper(&site, "globex").get(FIELDS).await.is(200)["data"], json!({}));

    let stricter = json!({"attributes": [{"key": "warrantyMonths", "type": "int", "min": 20}]});
    acme.send(Method::PUT, FIELDS, stricter).await.refuses(422, "2 stored rows");
    acme.send(Method::PUT, FIELDS, json!({"name": []}))
        .await
        .refuses(422, "not an extensible field");
    Answer::to(acme.request(Method::PUT, FIELDS).header("if-match", "\"0\"").json(&json!({})))
        .await
        .is(412);

    let listed = acme.get(&indexes).await.is(200)["data"]["statements"].take();
    assert_eq!(listed.as_array().unwrap().len(), 3);
    assert_eq!(
        Answer::to(acme.request(Method::POST, &indexes)).await.is(200),
        json!({"data": {"applied": listed, "errors": []}})
    );
    acme.delete(FIELDS).await.is(204);

    let dynamic = json!({"columns": [{"name": "specs", "type": "json", "extensible": true}]});
    super::dynamic::define(&site, dynamic).await.is(200);
    acme.get("orders/extensible-fields").await.refuses(403, "orders:extend");
    Ok(())
}

async fn rows_are_checked_filtered_and_sorted(case: Case) -> Outcome {
    let site = Site::uncompiled(&case).await?;
    let alice = stocked(&site).await;
    let bad = json!({"attributes": {"voltage": "high", "warrantyMonths": -1, "colour": 1}, "moreSpecs": {"pack_size": "M"}});
    let fields = alice.post("catalogue", bad.clone()).await.is(422)["fields"].take();
    assert!(fields.as_object().unwrap().keys().eq([
        "attributes.colour",
        "attributes.voltage",
        "attributes.warrantyMonths",
        "moreSpecs.pack_size"
    ]));
    assert_eq!(alice.tool("products_create", bad.clone()).await.is(422)["fields"], fields);
    assert_eq!(
        alice.post("catalogue/_batch", json!({"items": [{}, bad]})).await.is(422)["results"][1]["fields"],
        fields
    );

    let query = "catalogue?q=attributes.warrantyMonths=ge=12&sort=-attributes.voltage";
    assert_eq!(alice.column(query, "name").await, json!(["d", "c", "b"]));
    assert_eq!(alice.column(&format!("{query}&limit=2&page=2"), "name").await, json!(["b"]));
    let cursor = alice.get(&format!("{query}&limit=1&cursor=")).await.is(200)["cursor"].take();
    assert_eq!(
        alice.column(&format!("{query}&cursor={}", cursor.as_str().unwrap()), "name").await,
        json!(["c", "b"])
    );
    assert_eq!(
        alice.column("catalogue?attributes.voltage_lt=100&q=name!=b", "name").await,
        json!(["c"])
    );
    alice
        .get("catalogue?q=attributes.voltage=ge=")
        .await
        .refuses(400, "expected a value at position 23");
    keeper(&site, "globex").get(query).await.refuses(400, "no field `attributes.warrantyMonths`");

    let row = format!("catalogue/{}", alice.column(query, "id").await[0].as_str().unwrap());
    let patched = alice.patch(&row, json!({"attributes": {"warrantyMonths": null}})).await.is(200)
        ["data"]
        .take();
    assert_eq!(patched["attributes"], json!({"voltage": "110"}));
    assert_eq!(
        alice.send(Method::PUT, &row, patched.clone()).await.is(200)["data"]["attributes"],
        patched["attributes"]
    );
    Ok(())
}

async fn schemas_show_the_calling_tenants_fields(case: Case) -> Outcome {
    let site = Site::with(&case, Api::public_openapi).await?;
    let alice = stocked(&site).await;
    let required = json!({"attributes": [{"key": "theirs", "type": "date", "required": true}]});
    let globex = keeper(&site, "globex");
    globex.send(Method::PUT, FIELDS, required).await.is(200);

    let (mine, theirs) = (alice.get("/openapi.json").await, globex.get("/openapi.json").await);
    assert!(
        !mine.text.contains("theirs")
            && !theirs.text.contains("voltage")
            && !site.anonymous().get("/openapi.json").await.text.contains("voltage")
    );
    let (schemas, theirs) =
        (&mine.json["components"]["schemas"], &theirs.json["components"]["schemas"]);
    assert_eq!(
        schemas["products.new"]["properties"]["attributes"]["properties"]["warrantyMonths"]["minimum"],
        0
    );
    assert_eq!(
        schemas["products"]["properties"]["moreSpecs"]["properties"]["pack_size"]["title"],
        "Pack"
    );
    let demands = |name: &str| {
        json!([theirs[name]["required"], theirs[name]["properties"]["attributes"]["required"]])
    };
    assert_eq!(
        [demands("products.new"), demands("products.patch")],
        [json!([["attributes"], ["theirs"]]), json!([[], []])]
    );
    let types = |schemas: &Json| {
        ["products", "products.new", "products.patch"]
            .map(|name| schemas[name]["properties"]["attributes"]["type"].clone())
    };
    let optional = json!(["object", "null"]);
    assert_eq!(json!(types(schemas)), json!([optional, optional, optional]));
    assert_eq!(json!(types(theirs)), json!([optional, "object", "object"]));

    let tools = alice.rpc("tools/list", json!({})).await.is(200)["result"]["tools"].take();
    let create =
        tools.as_array().unwrap().iter().find(|tool| tool["name"] == "products_create").unwrap();
    assert_eq!(
        create["inputSchema"]["properties"]["more_specs"]["properties"]["pack_size"]["enum"],
        json!(["S", "L", null])
    );
    assert!(!tools.to_string().contains("theirs"));
    Ok(())
}

async fn the_client_names_keys(case: Case) -> Outcome {
    use super::client::{NewProduct, Product, Repositories};
    let site = Site::start(&case).await?;
    let products = stocked(&site).await.client().products();
    let names = |found: Vec<Product>| {
        found.into_iter().filter_map(|product| product.name).collect::<String>()
    };
    let voltage = Product::ATTRIBUTES.key::<Decimal>("voltage");
    assert_eq!(
        names(products.query().filter(voltage.gt(10)).order_by(voltage.asc()).all().await?),
        "cda"
    );
    let lasting = Filter::rsql("attributes.warrantyMonths>6;name=out=(c)")?;
    assert_eq!(
        names(products.query().filter(lasting).sort("-attributes.voltage").all().await?),
        "db"
    );
    let refused = products.create(NewProduct::new().more_specs(json!({"pack_size": 1}))).await;
    assert_fails!(refused, client::Error::Validation(errors) if errors.get("more_specs.pack_size").is_some());
    Ok(())
}
