//! Running the binary in a scratch folder.

pub mod bells;
pub mod json;
pub mod likeness;
pub mod sound;

use std::path::{Path, PathBuf};
use std::process::Command;

pub use sound::Sound;

/// A path in the public test data, or `None` after saying that the test is skipped.
pub fn data(relative: &str) -> Option<PathBuf> {
    let Some(root) = std::env::var_os("TIERCE_TEST_DATA") else {
        // Straight to the stream, which the test harness does not capture.
        let line = format!("skipped: a test needs {relative}; set TIERCE_TEST_DATA to run it\n");
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
        return None;
    };
    Some(std::fs::canonicalize(Path::new(&root).join(relative)).unwrap())
}

/// The paths of the files in a folder whose names are wanted, in order.
pub fn files_in(folder: &Path, wanted: impl Fn(&str) -> bool) -> Vec<String> {
    let entries =
        folder.read_dir().unwrap().map(Result::unwrap).filter(|entry| wanted(&entry.file_name().to_string_lossy()));
    let mut paths: Vec<_> = entries.map(|entry| entry.path().display().to_string()).collect();
    paths.sort();
    paths
}

/// An empty folder that is the binary's working directory and its home.
pub struct Scratch(tempfile::TempDir);

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tierce"));
        command.args(args).current_dir(self.0.path()).env("HOME", self.0.path()).env_remove("XDG_CONFIG_HOME");
        command
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Ran { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn succeed(&self, args: &[&str]) -> Ran {
        let ran = self.run(args);
        assert_eq!(ran.code, Some(0), "tierce {args:?}\n{}", ran.stderr);
        ran
    }

    /// Expects exit status 1 and a message with all of `words` in it.
    #[track_caller]
    pub fn fail(&self, args: &[&str], words: &[&str]) {
        let ran = self.run(args);
        assert_eq!(ran.code, Some(1), "tierce {args:?}\n{}", ran.stderr);
        for word in words {
            assert!(ran.stderr.contains(word), "no {word:?} in:\n{}", ran.stderr);
        }
    }

    #[track_caller]
    pub fn json(&self, args: &[&str]) -> serde_json::Value {
        serde_json::from_str(&self.succeed(args).stdout).unwrap()
    }

    /// Runs `tierce render` with `args` and reads the result, as 32-bit floats.
    #[track_caller]
    pub fn render(&self, args: &[&str]) -> Sound {
        self.succeed(&[&["render", "-o", "out.wav", "--format", "f32"], args].concat());
        Sound::read(&self.path("out.wav"))
    }
}
