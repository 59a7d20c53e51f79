//! Answers what people type out of habit from tar, gzip and xz.

use std::path::Path;

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};

/// Puts advice in the place of clap's guess, which would be `export` for `extract`.
pub fn advise(mut error: clap::Error, first_argument: &str) -> clap::Error {
    let culprit = match error.kind() {
        ErrorKind::InvalidSubcommand => error.get(ContextKind::InvalidSubcommand),
        ErrorKind::UnknownArgument => error.get(ContextKind::InvalidArg),
        _ => return error,
    };
    let culprit = culprit.map(ToString::to_string).unwrap_or_default();
    let advice = if first_argument.starts_with(&culprit) {
        for_command(first_argument)
    } else {
        for_option(&culprit)
    };
    if let Some(advice) = advice {
        error.remove(ContextKind::SuggestedSubcommand);
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![StyledStr::from(advice)]),
        );
    }
    error
}

fn for_command(word: &str) -> Option<&'static str> {
    const PACK: &str = "`stz pack ARCHIVE PATH...` makes an archive";
    const UNPACK: &str = "`stz unpack ARCHIVE` restores an archive";
    const LIST: &str = "`stz list ARCHIVE` lists an archive";
    let letters = word.trim_start_matches('-');
    let is_for_tar =
        |mode| letters.contains(mode) && letters.chars().all(|c| "cxtvfzjJa".contains(c));
    match letters {
        "create" | "compress" | "archive" => Some(PACK),
        "extract" | "decompress" | "restore" | "d" => Some(UNPACK),
        "ls" | "l" => Some(LIST),
        "test" | "check" => Some("`stz verify ARCHIVE` checks an archive"),
        "append" | "update" => Some("`stz add ARCHIVE PATH...` appends to an archive"),
        _ if Path::new(word).exists() => {
            Some("a command comes first, such as pack, list or unpack")
        }
        _ if is_for_tar('c') => Some(PACK),
        _ if is_for_tar('x') => Some(UNPACK),
        _ if is_for_tar('t') => Some(LIST),
        _ => None,
    }
}

fn for_option(option: &str) -> Option<&'static str> {
    match option.as_bytes() {
        b"-f" => Some("the archive is named with no option; --force replaces what exists"),
        [b'-', b'0'..=b'9'] => Some("the levels are --fast, the default and --best"),
        b"-T" => Some("--threads sets the threads, and --files-from reads a list of paths"),
        _ => None,
    }
}
