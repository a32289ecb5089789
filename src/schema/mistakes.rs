//! Gathers the mistakes in a file, so that all are reported at once.

use super::syntax::DECIMAL_COMMA;
use super::{Node, Place, Rule, Value};
use crate::error::{Error, Result};
use crate::limits;

#[derive(Default)]
pub(crate) struct Mistakes(Vec<Error>);

impl Mistakes {
    /// Notes a mistake at a place. It returns `None` so that a reader can end with it.
    pub fn at<T>(&mut self, place: &Place, message: impl Into<String>, hint: impl Into<String>) -> Option<T> {
        // Finding a place's line means scanning the file, so stop before that gets slow.
        if self.0.len() < limits::MISTAKES {
            self.0.push(place.error(message).hint(hint));
        }
        None
    }

    pub fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.0.push(error)).ok()
    }

    /// The mistakes if there are any, else the value.
    pub fn or<T>(self, value: Option<T>) -> Result<T> {
        Error::all(self.0)?;
        value.ok_or_else(|| Error::invalid("a value could not be read"))
    }

    pub fn expected<T>(&mut self, node: &Node, rule: &Rule, what: &str, example: &str) -> Option<T> {
        let (found, hint) = match &node.value {
            Value::Text(text) if text.contains(',') && text.replace(',', ".").trim().parse::<f64>().is_ok() => {
                ("text", DECIMAL_COMMA.to_owned())
            }
            value => {
                let found = match value {
                    Value::Number(_) => "a number",
                    Value::Bool(_) => "true or false",
                    Value::Text(_) => "text",
                    Value::List(_) => "a list",
                    Value::Table(_) => "a table",
                };
                (found, format!("write {example}"))
            }
        };
        self.at(&node.place, format!("{} must be {what}, not {found}", rule.name), hint)
    }
}
