//! The manual's tables of keys and the JSON Schemas, made from the declarations that the files are read by.

mod json_schema;
mod keys_page;

pub(crate) use json_schema::json_schema;
pub(crate) use keys_page::keys_page;
