//! The recipes in the manual, as they are written.

use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::support::{STZ, Sandbox, has};

#[test]
fn every_recipe_runs() {
    if !has("logrotate", "logrotate") || !has("tar", "GNU tar") {
        return;
    }
    let page = include_str!("../../docs/recipes.md");
    let recipes: Vec<&str> =
        page.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert_eq!(recipes.len(), 9);
    for recipe in recipes {
        let sandbox = Sandbox::with_logs();
        sandbox.sh("chmod 755 logs; mkdir old reports; cp logs/sub/c.csv reports/today.csv; tar -czf old/a.tar.gz logs").ok();
        sandbox.touch("logs/b.log", SystemTime::now() - Duration::from_secs(40 * 86400));
        let path = format!(
            "{}:{}",
            Path::new(STZ).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut shell = sandbox.command("sh");
        shell
            .args(["-ec", &format!("umask 022\n{recipe}")])
            .env("PATH", path)
            .env("XDG_DATA_HOME", sandbox.path("share"));
        crate::support::Ran::from(shell.output().unwrap()).ok();
    }
}
