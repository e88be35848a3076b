use std::io;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::python_package;

/// A server that is one process.
#[derive(Debug, Clone, Copy)]
pub enum Program {
    /// NATS, with JetStream.
    Nats,
    /// FalkorDB.
    FalkorDb,
    /// osmem, which emulates OpenSearch in memory.
    SearchEmulator,
}

impl Program {
    /// Where it is installed.
    pub fn find(self) -> Option<PathBuf> {
        match self {
            Self::Nats => crate::server_program("nats-server"),
            Self::FalkorDb => python_package("falkordb_bin/bin/redis-server"),
            Self::SearchEmulator => python_package("osmem_server/bin/osmem-server"),
        }
    }

    /// Starts it on a free loopback port, with its data in a temporary directory.
    pub fn start(self) -> io::Result<Server> {
        self.start_configured("")
    }

    /// As [`start`](Self::start), with this text as the configuration file of NATS.
    pub fn start_configured(self, configuration: &str) -> io::Result<Server> {
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let mut server = Server { program: self, port, data: TempDir::new()?, process: None };
        std::fs::write(server.data.path().join("nats.conf"), configuration)?;
        server.resume().map(|()| server)
    }

    fn command(self, port: &str, data: &Path) -> io::Result<Command> {
        let program =
            self.find().ok_or_else(|| io::Error::other(format!("{self:?} is not installed")))?;
        let mut command = Command::new(&program);
        match self {
            Self::Nats => command
                .args(["-c", "nats.conf", "-a", "127.0.0.1", "-p", port, "-js", "-sd"])
                .arg(data),
            Self::FalkorDb => command
                .args(["--bind", "127.0.0.1", "--port", port, "--save", "", "--loadmodule"])
                .arg(program.with_file_name("falkordb.so"))
                .args(["THREAD_COUNT", "2"]),
            Self::SearchEmulator => {
                command.args(["-addr", &format!("127.0.0.1:{port}"), "-no-stdin-watch", "-no-ja"])
            }
        };
        command.current_dir(data).stdout(Stdio::null()).stderr(Stdio::null());
        Ok(command)
    }
}

/// A running [`Program`]. Dropping it kills it.
pub struct Server {
    program: Program,
    port: u16,
    data: TempDir,
    process: Option<Child>,
}

impl Server {
    /// Its address.
    pub fn url(&self) -> String {
        let scheme = match self.program {
            Program::Nats => "nats",
            Program::FalkorDb => "redis",
            Program::SearchEmulator => "http",
        };
        format!("{scheme}://127.0.0.1:{}", self.port)
    }

    /// Stops it with SIGTERM. Only NATS keeps its data.
    pub fn stop(&mut self) -> io::Result<()> {
        if let Some(mut process) = self.process.take() {
            Command::new("sh").args(["-c", &format!("kill -TERM {}", process.id())]).status()?;
            process.wait()?;
        }
        Ok(())
    }

    /// Starts it again, on the same port.
    pub fn resume(&mut self) -> io::Result<()> {
        let process = self
            .process
            .insert(self.program.command(&self.port.to_string(), self.data.path())?.spawn()?);
        while TcpStream::connect(("127.0.0.1", self.port)).is_err() {
            if process.try_wait()?.is_some() {
                return Err(io::Error::other(format!("{:?} did not start", self.program)));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(process) = &mut self.process {
            let _ = process.kill().and_then(|()| process.wait());
        }
    }
}
