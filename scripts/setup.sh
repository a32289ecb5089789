#!/bin/sh
# Installs what a make target needs and this machine lacks. Where there is no apt, it names what to install.
# It never removes a package.
# Usage: scripts/setup.sh build|plugin|hosts|test|python|bench|alsa|platforms|fuzz [VENV]
set -eu
cd "$(dirname "$0")/.."
job=$1
venv=${2:-target/venv}
requirements=scripts/requirements.txt
[ "$job" != hosts ] || requirements=plugin/hosts/requirements.txt
missing=""

have() { command -v "$1" >/dev/null 2>&1; }

# need PACKAGE COMMAND...: the Debian package is missing unless the command succeeds.
need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}

oldest_rust=$(sed -n 's/^rust-version = "1\.\([0-9]*\).*/\1/p' Cargo.toml)
# is_recent VERSION
is_recent() {
    minor=$(echo "$1" | sed -n 's/^[^.]*1\.\([0-9]*\).*/\1/p')
    [ "${minor:-0}" -ge "$oldest_rust" ]
}
rust_is_recent() { have cargo && is_recent "$(rustc --version 2>/dev/null)"; }
has_alsa_plugin() { find /usr/lib /usr/lib64 -name libasound_module_pcm_jack.so 2>/dev/null | grep -q .; }
is_installed() { dpkg-query --show --showformat '${db:Status-Status}' "$1" 2>/dev/null | grep -qx installed; }
offered_version() { LC_ALL=C apt-cache policy "$1" 2>/dev/null | sed -n 's/^ *Candidate: \([0-9]\)/\1/p'; }

how_to_get_rust() {
    echo "setup: tierce needs Rust 1.$oldest_rust or newer. Install rustup, from your system's packages or from" >&2
    echo "setup: https://rustup.rs, and run: rustup default stable" >&2
}

lists_are_fresh=""
apt_get() {
    as_root=env
    [ "$(id -u)" = 0 ] || as_root="sudo env"
    # jackd2 asks a question unless the install is non-interactive.
    $as_root DEBIAN_FRONTEND=noninteractive apt-get -qq "$@"
}
refresh_lists() {
    [ -n "$lists_are_fresh" ] || apt_get update || echo "setup: could not refresh the package lists; trying the old ones" >&2
    lists_are_fresh=yes
}

find_rust() {
    ! have rustup || return 0
    if ! rust_is_recent; then
        have apt-get || { how_to_get_rust && exit 1; }
        refresh_lists
        # Debian keeps a recent Rust under these names. Ubuntu has only rustup.
        if is_recent "$(offered_version rustc-web)"; then
            missing="$missing rustc-web cargo-web"
        elif [ -n "$(offered_version rustup)" ]; then
            missing="$missing rustup ca-certificates"
            return
        else
            how_to_get_rust && exit 1
        fi
    fi
    [ "$job" = test ] || return 0
    if [ -n "$missing" ] || is_installed rustc-web; then set -- rust-web-clippy rustfmt-web; else set -- rust-clippy rustfmt; fi
    need "$1" cargo clippy --version
    need "$2" cargo fmt --version
}

finish_rust() {
    if have rustup; then
        rust_is_recent || { echo "setup: installing the stable Rust" && rustup toolchain install stable && rustup override set stable; }
        [ "$job" != test ] || cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
        [ "$job" != test ] || cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    fi
    rust_is_recent || { how_to_get_rust && exit 1; }
}

# A second sound server could take over a desktop's sound, so only a machine that has none gets both. Elsewhere the
# tests of the absent one say that they were skipped.
find_sound_servers() {
    if ! have pulseaudio && ! have pipewire; then
        missing="$missing pulseaudio pipewire pipewire-pulse wireplumber"
        need pipewire-jack have pw-jack
    fi
    need pulseaudio-utils have pactl
    need dbus-daemon have dbus-daemon
}

find_packages() {
    need build-essential have cc
    if [ "$job" = plugin ]; then
        need g++ have g++
        need patch have patch
        return
    fi
    [ "$(uname)" = Linux ] || return 0
    need pkg-config have pkg-config
    need libasound2-dev pkg-config --exists alsa
    # JACK 1 and JACK 2 cannot be installed side by side.
    if is_installed libjack0; then set -- libjack-dev jackd1; else set -- libjack-jackd2-dev jackd2; fi
    need "$1" pkg-config --exists jack
    case $job in
    test)
        need "$2" have jackd
        find_sound_servers
        need supercollider-language have sclang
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
    hosts)
        need ardour have ardour
        need libgl1 is_installed libgl1
        need libatomic1 is_installed libatomic1
        ;;
    fuzz) need g++ have g++ ;;
    esac
}

install_missing() {
    [ -n "$missing" ] || return 0
    if ! have apt-get; then
        echo "setup: install these, or what your system calls them, and try again:$missing" >&2
        exit 1
    fi
    echo "setup: installing$missing"
    refresh_lists
    # shellcheck disable=SC2086
    apt_get install -y --no-remove --no-install-recommends $missing >/dev/null || {
        echo "setup: could not install$missing, or not without removing something: install them yourself" >&2
        exit 1
    }
}

install_python_tools() {
    cmp -s "$requirements" "$venv/requirements.txt" && return 0
    echo "setup: installing the Python tools in $venv"
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$requirements"
    cp "$requirements" "$venv/requirements.txt"
}

find_rust
find_packages
case $job in
build | plugin | platforms | fuzz) install_missing ;;
*)
    need python3-venv python3 -c "import ensurepip"
    install_missing
    install_python_tools
    ;;
esac
finish_rust
[ "$job" != fuzz ] || have cargo-fuzz || { echo "setup: installing cargo-fuzz" && cargo install --locked cargo-fuzz; }
