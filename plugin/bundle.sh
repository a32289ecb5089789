#!/bin/sh
# Builds the plug-in and lays it out as hosts expect, in TARGET/plugin. With `install`, copies it to the user's folders.
# Usage: plugin/bundle.sh build|install TARGET
set -eu
cd "$(dirname "$0")/.."
mkdir -p "$2/plugin"
target=$(cd "$2" && pwd)
out=$target/plugin
wrapper=$target/clap-wrapper

system=$(uname)
case $system in
Linux) suffix=so clap_folder=$HOME/.clap vst3_folder=$HOME/.vst3 ;;
Darwin) suffix=dylib clap_folder=$HOME/Library/Audio/Plug-Ins/CLAP vst3_folder=$HOME/Library/Audio/Plug-Ins/VST3 ;;
*) echo "plugin: the plug-in can be bundled only on Linux and macOS" >&2 && exit 1 ;;
esac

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

# apple_bundle LIBRARY FOLDER NAME FORMAT
apple_bundle() {
    place "$1" "$2/$3.$4/Contents/MacOS/$3"
    cat >"$2/$3.$4/Contents/Info.plist" <<PLIST
<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0"><dict>
<key>CFBundleExecutable</key><string>$3</string>
<key>CFBundleIdentifier</key><string>tierce.$3.$4</string>
<key>CFBundlePackageType</key><string>BNDL</string>
</dict></plist>
PLIST
    codesign --force --sign - "$2/$3.$4"
}

# lay_out LIBRARY CLAP_FOLDER VST3_FOLDER: one library serves all three, and knows by its name which it is.
lay_out() {
    if [ "$system" = Darwin ]; then
        apple_bundle "$1" "$2" tierce clap
        for name in tierce tierce-resonator; do apple_bundle "$1" "$3" $name vst3; done
    else
        place "$1" "$2/tierce.clap"
        for name in tierce tierce-resonator; do place "$1" "$3/$name.vst3/Contents/$(uname -m)-linux/$name.so"; done
    fi
    echo "plugin: wrote $2/tierce.clap, $3/tierce.vst3 and $3/tierce-resonator.vst3"
}

library=$target/release/libtierce_plugin.$suffix
case $1 in
build)
    mend_wrapper
    cargo build --release --locked --manifest-path plugin/Cargo.toml --target-dir "$target" --features vst3 \
        --config "paths=['$wrapper']"
    lay_out "$library" "$out" "$out"
    ;;
install) lay_out "$library" "$clap_folder" "$vst3_folder" ;;
esac
