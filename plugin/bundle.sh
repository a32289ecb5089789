#!/bin/sh
# Builds the plug-in and lays it out as hosts expect, in TARGET/plugin. With `install`, copies it to the user's folders.
# Usage: plugin/bundle.sh build|install TARGET [CARGO_PROFILE]
set -eu
cd "$(dirname "$0")/.."
mkdir -p "$2/plugin"
target=$(cd "$2" && pwd)
out=$target/plugin
profile=${3:-release}
wrapper=$target/clap-wrapper

if [ "$(uname)" != Linux ]; then
    echo "plugin: the plug-in can so far be bundled only for Linux" >&2
    exit 1
fi

mend_wrapper() {
    cmp -s plugin/wrapper.patch "$wrapper/applied.patch" && return 0
    packages=$(cargo metadata --locked --manifest-path plugin/Cargo.toml --features vst3 --format-version 1)
    original=$(printf %s "$packages" | grep -o '"manifest_path":"[^"]*/clap-wrapper[^"/]*/Cargo.toml"' | cut -d'"' -f4)
    rm -rf "$wrapper"
    cp -R "$(dirname "$original")" "$wrapper"
    patch --quiet --strip 1 --directory "$wrapper" <plugin/wrapper.patch
    cp plugin/wrapper.patch "$wrapper/applied.patch"
}

# place FILE DESTINATION: by renaming, since a running host would crash if its library were written over.
place() {
    mkdir -p "$(dirname "$2")"
    cp "$1" "$2.new"
    mv -f "$2.new" "$2"
}

# lay_out LIBRARY CLAP_FOLDER VST3_FOLDER: one library serves all three, and knows by its name which it is.
lay_out() {
    place "$1" "$2/tierce.clap"
    for name in tierce tierce-resonator; do
        place "$1" "$3/$name.vst3/Contents/$(uname -m)-linux/$name.so"
    done
    echo "plugin: wrote $2/tierce.clap, $3/tierce.vst3 and $3/tierce-resonator.vst3"
}

case $1 in
build)
    mend_wrapper
    cargo build --locked --manifest-path plugin/Cargo.toml --target-dir "$target" --profile "$profile" \
        --features vst3 --config "paths=['$wrapper']"
    [ "$profile" != dev ] || profile=debug
    lay_out "$target/$profile/libtierce_plugin.so" "$out" "$out"
    ;;
install) lay_out "$out/tierce.clap" "$HOME/.clap" "$HOME/.vst3" ;;
esac
