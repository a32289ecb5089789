//! Reading what `--json` prints.

use serde_json::Value;

use super::bells::Mode;

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

pub fn modes(bell: &Value) -> Vec<Mode> {
    let mode = |mode: &Value| ["hz", "t60", "gain", "phase"].map(|field| number(&mode[field])).into();
    list(&bell["modes"]).iter().map(mode).collect()
}

/// The strongest mode of that name, or null.
pub fn partial<'a>(bell: &'a Value, name: &str) -> &'a Value {
    let strength = |mode: &Value| number(&mode["gain"]).powi(2) * number(&mode["t60"]).min(10.0);
    let named = list(&bell["modes"]).iter().filter(|mode| mode["partial"] == name);
    named.max_by(|a, b| strength(a).total_cmp(&strength(b))).unwrap_or(&Value::Null)
}

/// Infinite if the bell lacks that partial.
pub fn partial_hz(bell: &Value, name: &str) -> f64 {
    partial(bell, name)["hz"].as_f64().unwrap_or(f64::INFINITY)
}
