use super::prelude::*;

tests!(once:
    entities_register_in_any_order,
    a_refused_entity_leaves_no_trace,
    the_panicking_form_says_why,
    what_entities_say_of_each_other_is_checked_together,
    committed_code_is_current,
);

fn problems(result: entigen::Result<impl std::fmt::Debug>) -> Vec<String> {
    match result {
        Err(Error::Schema(problems)) => problems,
        other => panic!("expected a schema error, got {other:?}"),
    }
}

fn entities_register_in_any_order() -> Outcome {
    let pair = [
        EntityDecl::new("meals").fields([FieldDecl::relation("food_id", "foods")]),
        EntityDecl::new("foods").relations([RelationDecl::has_many("meals", "meals")]),
    ];
    for [first, second] in [[0, 1], [1, 0]] {
        Registry::new()
            .with_declared(pair[first].clone())
            .with::<Category>()
            .with_declared(pair[second].clone())
            .check()?;
    }
    Ok(())
}

fn a_refused_entity_leaves_no_trace() -> Outcome {
    let mut registry = Registry::new();
    let fields = [FieldDecl::string("a\"; DROP TABLE x"), FieldDecl::int("n").default("many")];
    assert_eq!(problems(registry.declare(EntityDecl::new("tickets").fields(fields))).len(), 2);
    registry.register::<Ticket>()?;
    assert_eq!(
        problems(registry.register::<Ticket>()),
        ["an entity called `tickets` is registered already"]
    );
    Ok(registry.check()?)
}

/// It prints the panic that it expects.
fn the_panicking_form_says_why() -> Outcome {
    let panic =
        std::panic::catch_unwind(|| Registry::new().with_declared(EntityDecl::new("9 lives")))
            .unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("`9 lives` starts with a digit"));
    Ok(())
}

fn what_entities_say_of_each_other_is_checked_together() -> Outcome {
    assert!(
        problems(Registry::new().with::<Profile>().check())[0]
            .starts_with("there is no entity `users`")
    );
    let mut hooked = Registry::new();
    hooked.hooks::<Tag>().after_create(|_, _| async { Ok(()) });
    assert!(problems(hooked.check())[0].contains("`tags` is not in the registry"));
    Ok(())
}

fn committed_code_is_current() -> Outcome {
    Ok(entigen_codegen::Builder::new("e2e/entigen.yml").out_dir("e2e").check()?)
}
