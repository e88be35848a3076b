//! Entities as ordinary structs, with no blueprint and no generated files.

use entigen::prelude::*;

#[derive(Debug, Entity)]
#[entity(owner_field = "user_id", has_many(name = "tasks", entity = Task))]
struct List {
    id: Id<List>,
    #[entity(max = 80)]
    name: String,
}

#[derive(Debug, Entity)]
#[entity(owner_field = "user_id", soft_delete)]
struct Task {
    id: Id<Task>,
    title: String,
    #[entity(default = "open")]
    status: Status,
    #[entity(on_delete = "cascade")]
    list_id: Id<List>,
}

#[derive(Debug, Clone, Copy, PartialEq, Enum)]
enum Status {
    Open,
    Done,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> entigen::Result<()> {
    let db = Db::connect("sqlite::memory:", Registry::new().with::<List>().with::<Task>()).await?;
    db.migrate().await?;

    let alice = db.owner("alice");
    let list = alice.lists().create(NewList::new("Errands")).await?;
    let tasks = alice
        .tasks()
        .create_many(["Milk", "Stamps"].map(|title| NewTask::new(title, &list.id)))
        .await?;
    alice.tasks().update(&tasks[0].id, TaskPatch::new().status(Status::Done)).await?;

    let open = List::TASKS.filter(Task::STATUS.eq(Status::Open));
    for (list, tasks) in alice.lists().query().with(open).all().await? {
        for task in tasks {
            println!("{}: {} is {}", list.name, task.title, task.status);
        }
    }
    Ok(())
}
