//! Runs a generator's command with little of our environment and a bound on its output.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

const MAX_STDOUT: u64 = 16 << 20;
const MAX_STDERR: u64 = 256 << 10;

/// Enough to find programs, files and a locale, and no secret.
const INHERITED: [&str; 22] = [
    "PATH",
    "HOME",
    "USER",
    "TMPDIR",
    "TEMP",
    "TMP",
    "LANG",
    "LC_ALL",
    "LC_CTYPE",
    "TZ",
    "CARGO_HOME",
    "RUSTUP_HOME",
    "RUSTUP_TOOLCHAIN",
    "GOPATH",
    "GOROOT",
    "GOCACHE",
    "PYENV_ROOT",
    "VIRTUAL_ENV",
    "PATHEXT",
    "SYSTEMROOT",
    "USERPROFILE",
    "LOCALAPPDATA",
];

/// `text` without the control characters that could drive a terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "")
}

/// Returns the command's standard output.
pub(super) fn run(command: &[String], directory: &Path, input: Vec<u8>) -> Result<Vec<u8>, String> {
    let (program, arguments) = command.split_first().ok_or("it has no command")?;
    // Whether a relative program starts from the old or the new directory depends on the system.
    let path = if program.contains('/') { directory.join(program) } else { program.into() };
    let mut child = Command::new(path)
        .args(arguments)
        .current_dir(directory)
        .env_clear()
        .envs(INHERITED.iter().filter_map(|name| Some((name, std::env::var_os(name)?))))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| format!("cannot run `{program}`: {error}"))?;
    let (Some(mut stdin), Some(stdout), Some(mut stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err("its streams could not be opened".to_owned());
    };
    // A command need not read its input, so a failure to write it means nothing.
    thread::spawn(move || stdin.write_all(&input));
    let complaints = thread::spawn(move || {
        let mut kept = Vec::new();
        let _ = stderr.by_ref().take(MAX_STDERR).read_to_end(&mut kept);
        let _ = io::copy(&mut stderr, &mut io::sink());
        printable(String::from_utf8_lossy(&kept).trim())
    });

    let mut output = Vec::new();
    let read = stdout.take(MAX_STDOUT + 1).read_to_end(&mut output);
    let is_too_long = output.len() as u64 > MAX_STDOUT;
    if is_too_long {
        let _ = child.kill();
    }
    match child.wait().and_then(|status| read.map(|_| status)) {
        _ if is_too_long => Err("its output is over the limit of 16 MiB".to_owned()),
        Ok(status) if status.success() => Ok(output),
        Ok(status) => Err(format!("{status}\n{}", complaints.join().unwrap_or_default())),
        Err(error) => Err(error.to_string()),
    }
}
