//! `--include` and `--exclude`, whose order among each other counts.

use clap::{Arg, ArgAction, ArgMatches, Command, Error};
use stz::search::Choice;

/// Each glob, and whether it was given to `--include`.
pub struct Names(Vec<(String, bool)>);

impl Names {
    pub fn narrow(&self, choice: Choice) -> stz::Result<Choice> {
        self.0.iter().try_fold(choice, |choice, (glob, is_wanted)| match is_wanted {
            true => choice.include(glob),
            false => choice.exclude(glob),
        })
    }
}

impl clap::Args for Names {
    fn augment_args(command: Command) -> Command {
        let option = |name: &'static str, help: &'static str| {
            Arg::new(name).long(name).value_name("GLOB").action(ArgAction::Append).help(help)
        };
        command.args([
            option("include", "Search only the members with such a name; may be repeated"),
            option("exclude", "Leave out the members with such a name; may be repeated"),
        ])
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Names {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut all = Vec::new();
        for (name, is_wanted) in [("include", true), ("exclude", false)] {
            let globs = matches.get_many::<String>(name).into_iter().flatten();
            let places = matches.indices_of(name).into_iter().flatten();
            all.extend(places.zip(globs.map(|glob| (glob.clone(), is_wanted))));
        }
        all.sort();
        Ok(Self(all.into_iter().map(|(_, rule)| rule).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|names| *self = names)
    }
}
