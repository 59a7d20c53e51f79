//! Where S3 is, by the variables and files that the `aws` command reads.

use futures_executor::block_on;
use ini::{Ini, ParseOption};
use reqsign_aws_v4::SharedConfig;
use reqsign_core::Context;
use ureq::http::Uri;

use super::failure::{Attempt, Failure};
use crate::escape::Escaped;

pub struct Settings {
    pub region: String,
    /// A server in the place of Amazon's, with no slash at its end.
    endpoint: Option<String>,
}

impl Settings {
    pub fn load(context: &Context) -> Attempt<Self> {
        let profile = block_on(SharedConfig::new().load(context))
            .map_err(|error| Failure::lasting(error.to_string()))?;
        let (name, config) = (profile.name(), file(context, "AWS_CONFIG_FILE", "~/.aws/config"));
        // A misspelt profile must not fall back on the machine's own credentials.
        let credentials = || file(context, "AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials");
        if name != "default"
            && config.section(Some(format!("profile {name}"))).is_none()
            && credentials().section(Some(name)).is_none()
        {
            let name = Escaped(name.as_bytes());
            return Err(Failure::lasting(format!("there is no AWS profile called {name}")));
        }
        let of_service = profile.get("services").and_then(|services| {
            let lines = config.get_from(Some(format!("services {services}")), "s3")?.lines();
            let mut pairs = lines.filter_map(|line| line.split_once('='));
            pairs.find_map(|(key, value)| (key.trim() == "endpoint_url").then(|| value.trim()))
        });
        let endpoint = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"]
            .into_iter()
            .find_map(|variable| context.env_var(variable))
            .or_else(|| of_service.or(profile.endpoint_url()).map(Into::into));
        let has_scheme = |uri: Uri| matches!(uri.scheme_str(), Some("http" | "https"));
        if endpoint.as_ref().is_some_and(|endpoint| !endpoint.parse().is_ok_and(has_scheme)) {
            return Err(Failure::lasting("the AWS endpoint must start with http:// or https://"));
        }
        let region = profile.region().unwrap_or("us-east-1");
        if !is_plain_name(region) {
            return Err(Failure::lasting("the name of the AWS region is not valid"));
        }
        let endpoint = endpoint.map(|endpoint| endpoint.trim_end_matches('/').into());
        Ok(Self { region: region.into(), endpoint })
    }

    /// The URL that a slash and a key are to follow.
    pub fn root(&self, bucket: &str, region: &str) -> String {
        let domain = if region.starts_with("cn-") { "amazonaws.com.cn" } else { "amazonaws.com" };
        // Amazon's certificate covers only one level of names.
        let is_host = !bucket.contains(|c: char| c == '.' || c == '_' || c.is_ascii_uppercase());
        match &self.endpoint {
            Some(endpoint) => format!("{endpoint}/{bucket}"),
            None if is_host => format!("https://{bucket}.s3.{region}.{domain}"),
            None => format!("https://s3.{region}.{domain}/{bucket}"),
        }
    }
}

/// Whether it can go into a URL as it is, and cannot lead to another host.
pub fn is_plain_name(name: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    !name.is_empty() && name.chars().all(is_plain)
}

/// Empty if there is none.
fn file(context: &Context, variable: &str, usual: &str) -> Ini {
    let path = context.expand_home_dir(context.env_var(variable).as_deref().unwrap_or(usual));
    let options = ParseOption {
        enabled_quote: false,
        enabled_escape: false,
        enabled_indented_mutiline_value: true,
        ..ParseOption::default()
    };
    path.and_then(|path| Ini::load_from_file_opt(path, options).ok()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_is_a_host_only_where_a_certificate_can_cover_it() {
        let amazon = Settings { region: String::new(), endpoint: None };
        assert_eq!(amazon.root("logs", "eu-west-1"), "https://logs.s3.eu-west-1.amazonaws.com");
        assert_eq!(amazon.root("a.b", "cn-north-1"), "https://s3.cn-north-1.amazonaws.com.cn/a.b");
        let other = Settings { endpoint: Some("http://127.0.0.1:9".into()), ..amazon };
        assert_eq!(other.root("logs", "eu-west-1"), "http://127.0.0.1:9/logs");
    }
}
