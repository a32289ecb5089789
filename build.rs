//! The built-ins are embedded by a macro, which cargo cannot see through.

fn main() {
    println!("cargo::rerun-if-changed=instruments");
    println!("cargo::rerun-if-changed=scores");
}
