use std::io;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// Runs PgBouncer until standard input closes. It refuses to run as root.
const LIFECYCLE: &str = r#"
program=$1 dir=$2
if [ "$(id -u)" = 0 ]; then chown -R postgres "$dir" && set -- -u postgres; else set --; fi
"$program" -q "$@" "$dir/pgbouncer.ini" </dev/null &
pooler=$!
trap 'kill -KILL $pooler; rm -rf "$dir"' EXIT
trap exit INT TERM HUP
read -r _
"#;

/// PgBouncer on a free loopback port, before every database of one server.
pub struct PgBouncer {
    port: u16,
    server_port: u16,
    keeper: Child,
}

impl PgBouncer {
    /// Where it is installed.
    pub fn find() -> Option<PathBuf> {
        crate::server_program("pgbouncer")
    }

    /// Starts it before the loopback server of `direct_url`. `settings` are lines of its ini file.
    pub fn start(direct_url: &str, settings: &str) -> io::Result<Self> {
        let server_port = direct_url
            .split_once("@127.0.0.1:")
            .and_then(|(_, rest)| rest.split('/').next()?.parse().ok())
            .ok_or_else(|| io::Error::other("the URL names no loopback port"))?;
        let program = Self::find().ok_or_else(|| io::Error::other("PgBouncer is not installed"))?;
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let directory = tempfile::Builder::new().prefix("entigen-pooler").tempdir()?.keep();
        let users = directory.join("users.txt");
        std::fs::write(&users, "\"app\" \"\"\n\"visitor\" \"\"\n\"postgres\" \"\"\n")?;
        let configuration = format!(
            "[databases]\n* = host=127.0.0.1 port={server_port}\n\
             [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = trust\nauth_file = {}\n{settings}\n",
            users.display()
        );
        std::fs::write(directory.join("pgbouncer.ini"), configuration)?;
        let keeper = Command::new("sh")
            .args(["-c", LIFECYCLE, "sh"])
            .args([program, directory])
            .stdin(Stdio::piped())
            .spawn()?;
        let pooler = Self { port, server_port, keeper };
        for _ in 0..3000 {
            if TcpStream::connect(("127.0.0.1", port)).is_ok() {
                return Ok(pooler);
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Err(io::Error::other("PgBouncer did not start"))
    }

    /// The URL that reaches the same database as `direct_url`, through the pooler.
    pub fn url_for(&self, direct_url: &str) -> String {
        direct_url.replacen(&format!(":{}/", self.server_port), &format!(":{}/", self.port), 1)
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        // Waiting closes its standard input first.
        let _ = self.keeper.wait();
    }
}
