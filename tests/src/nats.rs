use std::io;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

/// A NATS server with JetStream on a free loopback port, with its data in a temporary directory.
pub struct Nats {
    port: u16,
    data: TempDir,
    server: Option<Child>,
}

impl Nats {
    /// The server's program, on the path or where Debian puts it.
    pub fn find() -> Option<PathBuf> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let directories = std::env::split_paths(&path).chain(["/usr/sbin".into()]);
        directories.map(|directory| directory.join("nats-server")).find(|program| program.exists())
    }

    /// Starts a server.
    pub fn start() -> io::Result<Self> {
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let mut nats = Self { port, data: TempDir::new()?, server: None };
        nats.resume().map(|()| nats)
    }

    /// Its address.
    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// Stops it with SIGTERM, and keeps its data.
    pub fn stop(&mut self) -> io::Result<()> {
        if let Some(mut server) = self.server.take() {
            Command::new("sh").args(["-c", &format!("kill -TERM {}", server.id())]).status()?;
            server.wait()?;
        }
        Ok(())
    }

    /// Starts it again, on the same port and data.
    pub fn resume(&mut self) -> io::Result<()> {
        let mut command =
            Command::new(Self::find().ok_or(io::Error::other("nats-server is not installed"))?);
        command
            .args(["-a", "127.0.0.1", "-p", &self.port.to_string(), "-js", "-sd"])
            .arg(self.data.path());
        let server = self.server.insert(command.stderr(Stdio::null()).spawn()?);
        while TcpStream::connect(("127.0.0.1", self.port)).is_err() {
            if server.try_wait()?.is_some() {
                return Err(io::Error::other("nats-server did not start"));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }
}

impl Drop for Nats {
    fn drop(&mut self) {
        if let Some(server) = &mut self.server {
            let _ = server.kill().and_then(|()| server.wait());
        }
    }
}
