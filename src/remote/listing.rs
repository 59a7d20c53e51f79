//! The objects under a prefix.

use std::path::Path;
use std::time::SystemTime;

use serde::Deserialize;

use super::address::{Address, Call, split};
use super::failure::{Attempt, Failure};
use crate::error::{OnFile, Result};
use crate::url;

/// An object, as [`list`] finds it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// Such as `s3://logs/2026/03.stz`.
    pub url: String,
    /// The number of its bytes.
    pub size: u64,
    /// When it was written.
    pub modified: SystemTime,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Page {
    is_truncated: bool,
    next_continuation_token: Option<String>,
    #[serde(default)]
    contents: Vec<Row>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Row {
    key: String,
    size: u64,
    last_modified: String,
}

/// Whether a name is that of a bucket, or is an `s3://` URL that ends in a slash.
pub fn is_prefix(name: impl AsRef<Path>) -> bool {
    split(name.as_ref()).is_some_and(|(_, key)| key.is_empty() || key.ends_with('/'))
}

/// Every object whose `s3://` URL starts with `prefix`, in order.
pub fn list(prefix: impl AsRef<Path>) -> Result<Vec<Listed>> {
    all_pages(prefix.as_ref()).on("list", url::shown(prefix.as_ref()))
}

fn all_pages(prefix: &Path) -> Attempt<Vec<Listed>> {
    let (bucket, prefix) = split(prefix).ok_or_else(|| Failure::lasting("it is no s3:// URL"))?;
    let root = format!("{}{bucket}/", url::S3);
    let (address, mut all, mut token) = (Address::new(root.as_ref())?, Vec::new(), None::<String>);
    loop {
        let mut query = vec![("list-type", "2"), ("prefix", prefix)];
        query.extend(token.as_deref().map(|token| ("continuation-token", token)));
        let page: Page = address.ask(&Call { query: &query, ..Call::default() })?;
        for Row { key, size, last_modified } in page.contents {
            let modified = last_modified.parse::<jiff::Timestamp>().ok();
            let modified = modified.and_then(|time| time.try_into().ok());
            let modified =
                modified.ok_or_else(|| Failure::lasting("the listing has a bad time"))?;
            all.push(Listed { url: format!("{root}{key}"), size, modified });
        }
        if !page.is_truncated {
            // Not every store keeps its keys in order.
            all.sort_by(|a, b| a.url.cmp(&b.url));
            return Ok(all);
        }
        let next = page.next_continuation_token.filter(|next| token.as_ref() != Some(next));
        token = Some(next.ok_or_else(|| Failure::lasting("the listing breaks off"))?);
    }
}
