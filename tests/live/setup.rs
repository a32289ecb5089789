//! scripts/setup.sh on a bare machine, with stand-ins for apt that offer what Debian or Ubuntu does.

use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::support::Scratch;

/// Gives the line with which it installs, where `offered` is the one package that brings Rust.
fn install_line(offered: &str) -> String {
    let scratch = Scratch::new();
    let stand_ins = [
        ("id", "echo 0".to_owned()),
        ("apt-cache", format!("[ $2 != {offered} ] || echo '  Candidate: 1.999.0-1'")),
        ("apt-get", "echo \"$@\" > \"$HOME/installed\"".to_owned()),
    ];
    for (name, body) in stand_ins {
        let name = format!("bin/{name}");
        scratch.write(&name, format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(scratch.path(&name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect();
    for tool in ["dirname", "env", "grep", "sed", "uname"] {
        let real = folders.iter().map(|folder| folder.join(tool)).find(|path| path.is_file()).unwrap();
        symlink(real, scratch.path("bin").join(tool)).unwrap();
    }
    let mut setup = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/setup.sh"));
    setup.arg("build").env_clear().env("PATH", scratch.path("bin")).env("HOME", scratch.path("")).output().unwrap();
    std::fs::read_to_string(scratch.path("installed")).unwrap()
}

#[test]
fn it_asks_only_for_a_rust_that_the_system_offers_and_lets_apt_remove_nothing() {
    for (offered, absent) in [("rustc-web", "rustup"), ("rustup", "-web")] {
        let line = install_line(offered);
        assert!(["--no-remove", offered, "libasound2-dev"].iter().all(|word| line.contains(word)), "{line}");
        assert!(!line.contains(absent), "{line}");
    }
}
