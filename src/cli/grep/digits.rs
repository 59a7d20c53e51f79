//! `-NUM`, which clap has no way to parse.

use std::ffi::OsString;

use clap::{Arg, Args as _, Command};

use super::args::Args;

/// If the command is `grep`, puts `-C NUM` for each run of digits among its short options.
pub fn spell_out_context(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let is_option = |word: &OsString| word.as_encoded_bytes().starts_with(b"-");
    let has_digit = |word: &OsString| word.as_encoded_bytes().iter().any(u8::is_ascii_digit);
    let Some(name) = (1..arguments.len()).find(|&at| !is_option(&arguments[at])) else {
        return arguments;
    };
    if arguments[name] != "grep" || !arguments.iter().any(|it| is_option(it) && has_digit(it)) {
        return arguments;
    }
    let command = Args::augment_args(Command::new("grep"));
    let takes_value = |is_it: &dyn Fn(&Arg) -> bool| {
        let mut valued = command.get_arguments().filter(|it| it.get_action().takes_values());
        valued.any(|option| is_it(option) && !option.is_require_equals_set())
    };
    let mut rest = arguments.split_off(name + 1).into_iter();
    while let Some(word) = rest.next() {
        let text = word.to_string_lossy().into_owned();
        let mut needs_next = false;
        if text == "--" {
            arguments.push(word);
            break;
        } else if let Some(long) = text.strip_prefix("--") {
            needs_next = takes_value(&|option| option.get_long() == Some(long));
            arguments.push(word);
        } else if let Some(letters) = text.strip_prefix('-').filter(|letters| !letters.is_empty()) {
            let valued = letters.find(|it| takes_value(&|option| option.get_short() == Some(it)));
            needs_next = valued == Some(letters.len() - 1);
            arguments.extend(split(word, valued.unwrap_or(letters.len())));
        } else {
            arguments.push(word);
        }
        arguments.extend(if needs_next { rest.next() } else { None });
    }
    arguments.extend(rest);
    arguments
}

/// A word such as `-n3ie1`, whose first `flags` letters take no value, as `-n -C3 -i -e1`.
fn split(word: OsString, flags: usize) -> Vec<OsString> {
    use std::os::unix::ffi::OsStringExt;

    let Some((flags, valued)) = word.as_encoded_bytes()[1..].split_at_checked(flags) else {
        return vec![word];
    };
    let runs = flags.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let runs = runs.map(|run| (if run[0].is_ascii_digit() { "-C" } else { "-" }, run));
    let all = runs.chain((!valued.is_empty()).then_some(("-", valued)));
    all.map(|(start, run)| OsString::from_vec([start.as_bytes(), run].concat())).collect()
}
