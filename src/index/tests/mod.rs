//! The index never rules out what is there, and rules out most of what is not.

mod filters;
mod pieces;

use regex_syntax::ParserBuilder;

use super::Query;

fn query(pattern: &str) -> Query {
    Query::of(&ParserBuilder::new().utf8(false).build().parse(pattern).unwrap())
}
