//! Answers what people type out of habit from tar, gzip and xz.

use std::ffi::OsString;
use std::path::Path;

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::common::ui::printable;

/// Puts advice in the place of clap's guess, which would be `export` for `extract`, and makes what was
/// typed safe to print.
pub fn advise(mut error: clap::Error, arguments: &[OsString]) -> clap::Error {
    escape_context(&mut error);
    let culprit = match error.kind() {
        ErrorKind::InvalidSubcommand => error.get(ContextKind::InvalidSubcommand),
        ErrorKind::UnknownArgument => error.get(ContextKind::InvalidArg),
        _ => return error,
    };
    let culprit = culprit.map(ToString::to_string).unwrap_or_default();
    let mut words = arguments.iter().map(|word| word.to_string_lossy());
    let command = words
        .find(|word| !["-q", "-v", "--quiet", "--verbose"].contains(&&**word))
        .unwrap_or_default();
    let advice = if command.starts_with(&culprit) {
        for_command(&command)
    } else {
        for_option(&command, &culprit)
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

fn escape_context(error: &mut clap::Error) {
    let typed = error.context().filter_map(|(kind, value)| match value {
        ContextValue::String(text) if stz::is_url(text) => {
            Some((kind, stz::Escaped::path(Path::new(text)).to_string()))
        }
        ContextValue::String(text) if text.contains(char::is_control) => {
            Some((kind, printable(text)))
        }
        _ => None,
    });
    for (kind, text) in typed.collect::<Vec<_>>() {
        error.insert(kind, ContextValue::String(text));
        // clap's tip quotes the argument once more.
        error.remove(ContextKind::Suggested);
    }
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
        "delete" | "rm" => Some("`stz remove ARCHIVE MEMBER...` takes members out of an archive"),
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

fn for_option(command: &str, option: &str) -> Option<&'static str> {
    Some(match (command, option.as_bytes()) {
        ("grep", b"-P" | b"-G") => "patterns are those of grep -E, in which \\d is a digit too",
        ("grep", b"-z") => "compressed members are searched as their text, with no option",
        ("pack" | "add" | "import" | "filter", [b'-', b'0'..=b'9']) => {
            "the levels are --fast, the default and --best"
        }
        ("pack" | "unpack" | "merge" | "import" | "export", b"-f") => {
            "the archive is named with no option; --force replaces what exists"
        }
        ("add" | "list" | "cat" | "verify" | "info" | "repair" | "remove", b"-f") => {
            "the archive is named with no option"
        }
        ("pack" | "add", b"-T") => {
            "--threads sets the threads, and --files-from reads a list of paths"
        }
        ("unpack" | "cat" | "verify" | "import" | "filter", b"-T") => "--threads sets the threads",
        ("pack" | "add", b"-L") => "--dereference follows symbolic links",
        ("pack" | "add", b"-x") => {
            "--one-file-system stays on one file system, and --exclude leaves files out"
        }
        ("pack" | "add", b"--remove-files" | b"--rm") => {
            "--remove-sources removes the files once they are safe"
        }
        ("pack" | "add" | "unpack" | "remove" | "merge" | "repair", b"-n") => {
            "--dry-run shows what would be done"
        }
        ("unpack", b"-k") => "--skip-existing keeps the files that exist",
        ("export", b"-z" | b"-J" | b"--zstd") => "--compress gzip, xz or zstd compresses the tar",
        _ => return None,
    })
}
