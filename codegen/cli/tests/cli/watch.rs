use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use super::{BLOG, MODELS, Project};

struct Watcher(Child);

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn watching_follows_saves_and_outlives_mistakes() {
    let project = Project::new(BLOG);
    let mut watcher = Watcher(
        project
            .command("gen --watch")
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let (stdout, (sender, lines)) =
        (BufReader::new(watcher.0.stdout.take().unwrap()), mpsc::channel());
    std::thread::spawn(move || stdout.lines().try_for_each(|line| sender.send(line.unwrap())));
    let next_run = || {
        while lines.recv_timeout(Duration::from_secs(120)).unwrap() != "Watching for changes." {}
    };
    // As editors save: beside the file, and then over it.
    let save = |text: &str| {
        project.write("entigen.yml~", text);
        std::fs::rename(project.path("entigen.yml~"), project.path("entigen.yml")).unwrap();
        next_run();
    };
    next_run();
    save("entities: [");
    assert!(project.read(MODELS).contains("pub struct Post "));
    save(&format!("{BLOG}  - name: tags\n"));
    assert!(project.read(MODELS).contains("pub struct Tag "));
}
