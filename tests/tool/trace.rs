//! Steps the tool from one system call to the next, so that a test can act at an exact moment.

use std::io::{self, BufRead, BufReader, Read};
use std::mem::{self, MaybeUninit};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, Command, Stdio};

use libc::c_long;

use crate::support::Run;

/// A run of the tool on one thread. It stands still between the calls of these methods.
pub struct Traced(Child);

impl Traced {
    pub fn start(mut command: Command) -> Self {
        // With cargo's path for libraries, the loader would make dozens of calls.
        command.arg("--threads=1").env_remove("LD_LIBRARY_PATH");
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        // SAFETY: `ptrace` is safe to call between fork and exec, and this request reads no pointer.
        unsafe {
            command.pre_exec(|| match libc::ptrace(libc::PTRACE_TRACEME, 0, 0, 0) {
                0 => Ok(()),
                _ => Err(io::Error::last_os_error()),
            });
        }
        let traced = Self(command.spawn().expect("these tests need ptrace"));
        traced.wait();
        let options = libc::PTRACE_O_TRACESYSGOOD | libc::PTRACE_O_EXITKILL;
        traced.request(libc::PTRACE_SETOPTIONS as _, options as usize);
        traced
    }

    fn pid(&self) -> libc::pid_t {
        self.0.id() as _
    }

    fn request(&self, request: c_long, data: usize) {
        // SAFETY: the callers' requests take `data` as a number, and touch no memory of this process.
        let outcome = unsafe { libc::ptrace(request as _, self.pid(), 0_usize, data) };
        assert_eq!(outcome, 0, "{}", io::Error::last_os_error());
    }

    fn wait(&self) {
        let mut status = 0;
        // SAFETY: `status` is valid for a write.
        let stopped = unsafe { libc::waitpid(self.pid(), &mut status, 0) };
        assert_eq!(stopped, self.pid());
        assert!(libc::WIFSTOPPED(status), "it ended with status {status}");
    }

    /// Runs until it is about to make a call, and gives its number, or none if the call is to exit.
    pub fn next_call(&mut self) -> Option<c_long> {
        loop {
            self.request(libc::PTRACE_SYSCALL as _, 0);
            self.wait();
            let mut info = MaybeUninit::<libc::ptrace_syscall_info>::zeroed();
            let len = mem::size_of_val(&info);
            // SAFETY: the kernel writes at most `len` bytes, and any bytes are valid for all the fields.
            let (op, number) = unsafe {
                assert!(
                    libc::ptrace(
                        libc::PTRACE_GET_SYSCALL_INFO,
                        self.pid(),
                        len,
                        info.as_mut_ptr()
                    ) > 0
                );
                let info = info.assume_init();
                (info.op, info.u.entry.nr as c_long)
            };
            if op == libc::PTRACE_SYSCALL_INFO_ENTRY {
                return (number != libc::SYS_exit_group).then_some(number);
            }
        }
    }

    /// Lets it make `skipped` of these calls, and stops it before the next. False if it ends first.
    pub fn stop_before(&mut self, calls: &[c_long], skipped: usize) -> bool {
        std::iter::from_fn(|| self.next_call())
            .filter(|call| calls.contains(call))
            .nth(skipped)
            .is_some()
    }

    pub fn finish(self) -> Run {
        self.request(libc::PTRACE_DETACH as _, 0);
        Run(self.0.wait_with_output().unwrap())
    }

    pub fn kill(mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

/// A run that has either ended or said that it waits for the lock.
pub struct Rival {
    child: Child,
    stderr: BufReader<ChildStderr>,
    said: String,
}

impl Rival {
    pub fn start(mut command: Command) -> Self {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        let mut rival = Self {
            child,
            stderr,
            said: String::new(),
        };
        while !rival.waits() && rival.stderr.read_line(&mut rival.said).unwrap() > 0 {}
        rival
    }

    pub fn waits(&self) -> bool {
        self.said.contains("waiting for another run")
    }

    pub fn finish(mut self) -> Run {
        self.stderr.read_to_string(&mut self.said).unwrap();
        let mut output = self.child.wait_with_output().unwrap();
        output.stderr = self.said.into();
        Run(output)
    }
}
