#!/bin/sh
# Installs what a make target needs and this machine lacks. Where there is no apt, it names what to install.
# Usage: scripts/setup.sh build|test|python|bench|alsa|fuzz [VENV]
set -eu
cd "$(dirname "$0")/.."
job=$1
venv=${2:-target/venv}
missing=""

have() { command -v "$1" >/dev/null 2>&1; }

# need PACKAGE COMMAND...: the Debian package is missing unless the command succeeds.
need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}

oldest_rust=$(sed -n 's/^rust-version = "1\.\([0-9]*\).*/\1/p' Cargo.toml)
rust_is_recent() { have cargo && [ "$(rustc --version | cut -d. -f2)" -ge "$oldest_rust" ]; }
has_alsa_plugin() { find /usr/lib /usr/lib64 -name libasound_module_pcm_jack.so 2>/dev/null | grep -q .; }

find_rust() {
    if have rustup; then
        rust_is_recent || { echo "setup: installing the stable Rust" && rustup toolchain install stable && rustup override set stable; }
        [ "$job" != test ] || cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
        [ "$job" != test ] || cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
        return
    fi
    # Debian keeps a recent Rust under these names.
    need "rustc-web cargo-web" rust_is_recent
    [ "$job" != test ] || need rust-web-clippy cargo clippy --version
    [ "$job" != test ] || need rustfmt-web cargo fmt --version
}

find_packages() {
    need build-essential have cc
    [ "$(uname)" = Linux ] || return 0
    need pkg-config have pkg-config
    need libasound2-dev pkg-config --exists alsa
    need libjack-jackd2-dev pkg-config --exists jack
    case $job in
    test)
        need jackd2 have jackd
        need libasound2-plugins has_alsa_plugin
        need liblo-tools have oscsend
        need ffmpeg have ffmpeg
        ;;
    bench)
        need g++ have g++
        need supercollider-server have scsynth
        need faust have faust
        need fluidsynth have fluidsynth
        need timgm6mb-soundfont test -f /usr/share/sounds/sf2/TimGM6mb.sf2
        ;;
    alsa)
        need qemu-system-x86 have qemu-system-x86_64
        need busybox-static have busybox
        need alsa-utils have amidi
        need cpio have cpio
        need kmod have modinfo
        ;;
    fuzz) need g++ have g++ ;;
    esac
}

install_missing() {
    [ -n "$missing" ] || return 0
    if ! have apt-get; then
        echo "setup: install these, or what your system calls them, and try again:$missing" >&2
        echo "setup: Rust 1.$oldest_rust or newer also comes from https://rustup.rs" >&2
        exit 1
    fi
    echo "setup: installing$missing"
    as_root=env
    [ "$(id -u)" = 0 ] || as_root="sudo env"
    $as_root apt-get update -qq || echo "setup: could not refresh the package lists; trying the old ones" >&2
    # jackd2 asks a question unless the install is non-interactive.
    # shellcheck disable=SC2086
    $as_root DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null || {
        echo "setup: could not install$missing (Rust also comes from https://rustup.rs)" >&2
        exit 1
    }
}

install_python_tools() {
    cmp -s scripts/requirements.txt "$venv/requirements.txt" && return 0
    echo "setup: installing the Python tools in $venv"
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r scripts/requirements.txt
    cp scripts/requirements.txt "$venv/requirements.txt"
}

find_rust
find_packages
case $job in
build | fuzz) install_missing ;;
*)
    need python3-venv python3 -c "import ensurepip"
    install_missing
    install_python_tools
    ;;
esac
rust_is_recent || { echo "setup: tierce needs Rust 1.$oldest_rust or newer: see https://rustup.rs" >&2 && exit 1; }
[ "$job" != fuzz ] || have cargo-fuzz || { echo "setup: installing cargo-fuzz" && cargo install --locked cargo-fuzz; }
