//! The sources find the built-in instruments beside the main manifest, and leave out what needs the command line.

fn main() {
    println!("cargo::rustc-env=CARGO_MANIFEST_DIR={}/..", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-cfg=core_only");
    println!("cargo::rerun-if-changed=../instruments");
}
