//! One level of a JSON value at a time.
//!
//! What lies deeper stays as text until it is wanted, so a document is never held as a tree, which
//! would take ten times its size.

use std::borrow::Cow;
use std::fmt;

use serde::Deserializer as _;
use serde::de::{Error as _, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::cell::unambiguous;
use crate::error::{ReadError, Result};
use crate::limits::MAX_ROWS;

const TOO_LONG: &str = "too many items";

/// An object's members, in the file's order.
pub type Members<'a> = Vec<(String, &'a RawValue)>;

pub enum Node<'a> {
    /// A string, number, boolean or null, as the text of a cell.
    Scalar(Cow<'a, str>),
    List(Vec<&'a RawValue>),
    Object(Members<'a>),
}

impl<'a> Node<'a> {
    pub fn open(value: &'a RawValue) -> Result<Self> {
        if is_scalar(value) {
            return Ok(Self::Scalar(cell_text(value)));
        }
        value.deserialize_any(OneLevel).map_err(|error| {
            if error.to_string().starts_with(TOO_LONG) {
                ReadError::past_limit(MAX_ROWS, "rows")
            } else {
                ReadError::damaged(error)
            }
        })
    }
}

pub fn is_scalar(value: &RawValue) -> bool {
    !value.get().starts_with(['[', '{'])
}

/// A scalar as the text of a cell. Null, and whatever is no scalar, leave the cell empty.
pub fn cell_text(value: &RawValue) -> Cow<'_, str> {
    let text = value.get();
    if text == "null" || !is_scalar(value) {
        "".into()
    } else if text.starts_with('"') && !text.contains('\\') {
        text[1..text.len() - 1].into()
    } else if text.starts_with('"') {
        serde_json::from_str::<String>(text).map_or(text.into(), Cow::Owned)
    } else if text.contains('.') {
        text.parse()
            .map_or(text.into(), |number| unambiguous(number).into())
    } else {
        text.into()
    }
}

struct OneLevel;

impl<'a> Visitor<'a> for OneLevel {
    type Value = Node<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Node<'a>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            if items.len() == MAX_ROWS {
                return Err(A::Error::custom(TOO_LONG));
            }
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Node<'a>, A::Error> {
        let mut members = Vec::new();
        while let Some(member) = object.next_entry()? {
            if members.len() == MAX_ROWS {
                return Err(A::Error::custom(TOO_LONG));
            }
            members.push(member);
        }
        Ok(Node::Object(members))
    }
}
