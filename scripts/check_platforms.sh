#!/bin/sh
# Type-checks and lints the program for macOS and Windows. Nothing is linked or run.
# Their standard libraries come from rustup or, where it cannot supply them, from conda-forge with a Rust of its own.
# Usage: scripts/check_platforms.sh [TARGET_FOLDER]
set -eu
cd "$(dirname "$0")/.."
mkdir -p "${1:-target}/platforms"
work=$(cd "${1:-target}/platforms" && pwd)
platforms="aarch64-apple-darwin x86_64-pc-windows-msvc"
# These would need each system's own C compiler, so they are declared to be built already.
c_libraries="mimalloc ogg vorbis"

has_standard_libraries() {
    for platform in $platforms; do
        [ -d "$(rustc --print target-libdir --target "$platform")" ] || return 1
    done
}

use_conda_forge() {
    if [ ! -x "$work/rust/bin/cargo" ]; then
        conda=$(command -v micromamba || command -v mamba || command -v conda) || return 1
        echo "check-platforms: installing conda-forge's Rust in $work/rust"
        # shellcheck disable=SC2046,SC2086
        "$conda" create --yes --quiet --prefix "$work/rust" --override-channels --channel conda-forge \
            rust $(printf 'rust-std-%s ' $platforms) || return 1
    fi
    PATH="$work/rust/bin:$PATH"
}

# shellcheck disable=SC2086
has_standard_libraries || { [ ! -d "$work/rust" ] && rustup target add $platforms; } || use_conda_forge || {
    echo "check-platforms: the standard libraries for $platforms are missing." >&2
    echo "check-platforms: install rustup (https://rustup.rs) or micromamba, and try again" >&2
    exit 1
}

set --
for platform in $platforms; do
    set -- "$@" --target "$platform"
    for library in $c_libraries; do
        set -- "$@" --config "target.$platform.$library.rustc-link-lib=[]"
    done
done
# Build scripts run once here, so optimising them would only take time.
cargo clippy --locked --target-dir "$work" --config 'profile.dev.package."*".opt-level=0' "$@" -- --deny warnings
echo "check-platforms: the code type-checks for $platforms"
