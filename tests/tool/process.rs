//! Runs the tool under limits, and watches it while it runs.

use std::io::{self, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use crate::support::{Run, Sandbox, TOOL, noise};

/// The tool under a limit, soft and hard, as `ulimit` sets it.
pub fn under(sandbox: &Sandbox, limit: &str, line: &str) -> Command {
    let script = format!("ulimit {limit} && exec \"$0\" {line}");
    let mut command = Command::new("sh");
    command
        .args(["-c", &script, TOOL])
        .current_dir(sandbox.path("."));
    command
}

pub fn limited(sandbox: &Sandbox, limit: &str, line: &str) -> Run {
    Run::of(&mut under(sandbox, limit, line))
}

/// Starts an `encode -`, and returns when it has written some blocks and waits for more input.
pub fn encode_halfway(mut command: Command) -> Child {
    // SAFETY: `signal` is safe to call between fork and exec.
    unsafe {
        // A test run in the background inherits ignored signals, which the tool would honour.
        command.pre_exec(|| {
            for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
                if libc::signal(signal, libc::SIG_DFL) == libc::SIG_ERR {
                    return Err(io::Error::last_os_error());
                }
            }
            Ok(())
        });
    }
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    // This is more than the pipe and the batches of eight threads hold.
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&noise(8 << 20, 1))
        .unwrap();
    child
}

/// Sends a signal, and checks that the child dies of it.
pub fn kill(mut child: Child, signal: i32) {
    // Waiting would close it, and the end of its input would let the child finish.
    let _input = child.stdin.take();
    // SAFETY: `kill` takes no pointers, and the child has not been waited for, so the id is its own.
    assert_eq!(unsafe { libc::kill(child.id() as libc::pid_t, signal) }, 0);
    assert_eq!(child.wait().unwrap().signal(), Some(signal));
}
