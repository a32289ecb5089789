//! JSON Schemas, with which editors complete and check the files.

use serde_json::{Map, Value, json};

use crate::file_kind::FileKind;
use crate::schema::{Key, Kind, Rule};

pub(crate) fn json_schema(file: FileKind) -> String {
    let mut schema =
        json!({ "$schema": "http://json-schema.org/draft-07/schema#", "title": format!("tierce {}", file.name()) });
    add(&mut schema, of_kind(file.declaration(), &Rule::named("")));
    format!("{schema:#}\n")
}

fn add(schema: &mut Value, more: Value) {
    if let (Value::Object(schema), Value::Object(more)) = (schema, more) {
        schema.extend(more);
    }
}

fn of_key(key: &Key) -> Value {
    let unit = if key.rule.unit.is_empty() { String::new() } else { format!(" ({})", key.rule.unit) };
    let mut schema = json!({ "description": format!("{}{unit}", key.doc) });
    add(&mut schema, of_kind(&key.kind, &key.rule));
    if let Some(default) = key.default.as_ref().and_then(|text| serde_json::from_str(text).ok()) {
        schema["default"] = default;
    }
    schema
}

fn of_kind(kind: &Kind, rule: &Rule) -> Value {
    let number = |name: &str| match &rule.range {
        Some(range) => json!({ "type": name, "minimum": range.start(), "maximum": range.end() }),
        None => json!({ "type": name }),
    };
    let points = || {
        let point = json!({ "type": "array", "items": [{ "type": "number", "minimum": 0 }, number("number")], "minItems": 2, "maxItems": 2 });
        json!({ "type": "array", "items": point, "minItems": 1 })
    };
    let table =
        |properties: Map<_, _>| json!({ "type": "object", "properties": properties, "additionalProperties": false });
    match kind {
        Kind::Number => number("number"),
        Kind::Whole => number("integer"),
        Kind::Bool => json!({ "type": "boolean" }),
        Kind::Text | Kind::File => json!({ "type": "string" }),
        Kind::Note => json!({ "type": ["string", "number"], "minimum": 0, "maximum": 127 }),
        Kind::Choice(words) => json!({ "enum": words }),
        Kind::Points => points(),
        Kind::Curve => json!({ "anyOf": [number("number"), points()] }),
        Kind::Patterned(one) => json!({ "anyOf": [of_kind(one, rule), { "type": "string" }] }),
        Kind::List(item) => {
            json!({ "anyOf": [{ "type": "array", "items": of_kind(item, rule) }, of_kind(item, rule)] })
        }
        Kind::Named(names, inner) => table(names.iter().map(|&name| (name.to_owned(), of_kind(inner, rule))).collect()),
        Kind::Table(keys) => {
            let mut schema = table(keys.iter().map(|key| (key.rule.name.to_owned(), of_key(key))).collect());
            let required: Vec<_> = keys.iter().filter(|key| key.required).map(|key| key.rule.name).collect();
            if !required.is_empty() {
                schema["required"] = json!(required);
            }
            schema
        }
    }
}
