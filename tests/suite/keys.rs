//! Files of keys, as people save them and as they get them wrong.

use crate::support::*;

fn with_archive() -> Sandbox {
    let sandbox = Sandbox::with_keys();
    sandbox.stz("pack --sign keys/ssh a.stz logs/sub").ok();
    sandbox.stz("pack --encrypt-to keys/age.pub --encrypt-to keys/ssh.pub a.stz.age logs/sub").ok();
    sandbox
}

fn text(sandbox: &Sandbox, path: &str) -> String {
    String::from_utf8(sandbox.read(path)).unwrap()
}

#[test]
fn a_wrong_key_gets_its_cause_and_nothing_is_written() {
    let sandbox = with_archive();
    sandbox.write("empty", "");
    for (command, cause) in [
        ("pack --sign missing b.stz logs", "No such file"),
        ("pack --sign keys/ssh.pub b.stz logs", "the private one is needed"),
        ("pack --sign keys/age.txt b.stz logs", "only an Ed25519 key"),
        ("pack --sign logs/a.log b.stz logs", "not a private key"),
        ("pack --encrypt-to missing b.stz logs", "No such file"),
        ("pack --encrypt-to empty b.stz logs", "empty"),
        ("pack --encrypt-to keys/age.txt b.stz logs", "the public one is needed"),
        ("pack --encrypt-to age1typo b.stz logs", "mistyped"),
        ("list --identity keys/stranger a.stz.age", "other keys than those in keys/stranger"),
        ("list --identity keys/age.pub a.stz.age", "the private one is needed"),
        ("list --identity missing a.stz.age", "No such file"),
        ("verify --signers keys/ssh.pub a.stz", "needs a name before the key"),
        ("verify --signers empty a.stz", "allows no Ed25519 key"),
    ] {
        sandbox.stz(command).says(2, &[cause]);
        assert!(!sandbox.exists("b.stz"), "{command}");
    }
    sandbox.stz("list --identity keys/stranger --identity keys/ssh a.stz.age").ok();
    sandbox.damage("a.stz.age", 40);
    sandbox.stz("list --identity keys/ssh a.stz.age").says(2, &["header is damaged"]);
}

#[test]
fn a_header_that_does_not_parse_is_damaged_unless_it_names_a_later_version() {
    let sandbox = with_archive();
    let whole = sandbox.read("a.stz.age");
    let list_with = |at: usize, byte: u8| {
        sandbox.write("b.stz.age", [&whole[..at], &[byte], &whole[at + 1..]].concat());
        sandbox.stz("list --identity keys/ssh b.stz.age")
    };
    let first_line = "age-encryption.org/v1".len();
    let last_line = whole.windows(5).position(|bytes| bytes == b"\n--- ").unwrap();
    for at in (first_line..last_line + 48).step_by(5) {
        list_with(at, 0xFF).says(2, &["header is damaged"]);
    }
    list_with(first_line - 1, b'2').says(2, &["a later format of age"]);
}

#[test]
fn no_message_shows_a_private_key() {
    let sandbox = with_archive();
    for path in ["keys/age.txt", "keys/ssh"] {
        let key = text(&sandbox, path);
        let secret = key.lines().filter(|line| !line.starts_with('#')).max_by_key(|it| it.len());
        let secret = &secret.unwrap()[20..50];
        sandbox.write("broken", key.replacen(secret, &format!("{secret}!"), 1));
        for command in [
            "pack b.stz logs --sign @",
            "pack b.stz logs --encrypt-to @",
            "list a.stz.age --identity @",
            "verify a.stz --signers=@",
            "sign a.stz -- @",
        ] {
            for given in ["broken".into(), format!("\"$(grep -v '^#' {path})\"")] {
                let ran = sandbox.sh(&format!("stz {}", command.replace('@', &given))).ends(2, &[]);
                assert!(!ran.stderr.contains(secret), "{command}: {}", ran.stderr);
            }
        }
    }
}

#[test]
fn keys_are_read_however_an_editor_saved_them() {
    let sandbox = with_archive();
    let savings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{FEFF}{}", text.trim_end()).into(),
        |text| format!("\n  {}\n", text.replace('\n', " \n  ")).into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for save in savings {
        for name in ["ssh", "age.txt", "age.pub", "allowed_signers"] {
            sandbox.write(name, save(&text(&sandbox, &format!("keys/{name}"))));
        }
        sandbox.stz("pack --force --sign ssh --encrypt-to age.pub b.stz.age logs/sub").ok();
        sandbox.stz("verify --identity age.txt --signers allowed_signers b.stz.age").ok();
    }
}

#[test]
fn the_options_of_an_allowed_signer_hold() {
    let sandbox = with_archive();
    for (options, refusal) in [
        ("namespaces=\"git,stz-*\",valid-after=\"20200101\"", None),
        ("valid-before=\"299901011200Z\"", None),
        ("namespaces=\"git\"", Some("other namespaces")),
        ("namespaces=\"*,!stz-archive\"", Some("other namespaces")),
        ("valid-before=\"20200101\"", Some("no longer valid")),
        ("valid-after=\"29990101\"", Some("not valid yet")),
        ("cert-authority", Some("allows no Ed25519 key")),
        ("valid-after=\"soon\"", Some("line 2 has a bad time")),
        ("restrict", Some("unknown option")),
    ] {
        let key = text(&sandbox, "keys/ssh.pub");
        sandbox.write("list", format!("# ours\n\"a b\",c@example.org {options} {key}"));
        let ran = sandbox.stz("verify --signers list a.stz");
        _ = match refusal {
            Some(cause) => ran.says(2, &[cause]),
            None => ran.ok(),
        };
    }
}

#[test]
fn a_passphrase_is_asked_for_on_a_terminal_only() {
    if !has("ssh-keygen", "ssh-keygen") || !has("script", "util-linux") {
        return;
    }
    let sandbox = with_archive();
    sandbox.sh("ssh-keygen -q -p -a 1 -N 'open sesame' -f keys/ssh").ok();
    for command in ["pack --sign keys/ssh b.stz logs", "list --identity keys/ssh a.stz.age"] {
        let ran = sandbox.sh(&format!("setsid -w \"$STZ\" {command}"));
        ran.says(2, &["has a passphrase", "no terminal"]);
    }
    let typing = |answer: &str| {
        let wait = "until grep -qs Passphrase screen; do sleep 0.05; done";
        let command = "\"$STZ\" pack --sign keys/ssh b.stz logs";
        sandbox
            .sh(&format!("rm -f screen; ({wait}; echo {answer}) | script -qefc '{command}' screen"))
    };
    assert!(typing("wrong").ends(2, &[]).text().contains("the passphrase is wrong"));
    typing("open sesame").ok();
    sandbox.stz("verify --signers keys/allowed_signers b.stz").ok();
}
