//! Choosing codecs, and dictionaries in their three placements.

use serde_json::json;
use stz::{Archive, Codec};

use crate::forge::{self, TABLE};
use crate::support::{Sandbox, archive_of, codec, log, noise};

fn with_dictionary() -> (Sandbox, String) {
    let sandbox = Sandbox::with_logs();
    sandbox.write("samples/x.log", log(9, 20_000));
    sandbox.sh("mkdir kept; stz dict train kept/d.stzd samples").ok();
    let id = blake3::hash(&sandbox.read("kept/d.stzd")).to_string();
    (sandbox, id)
}

#[test]
fn every_codec_serves_any_member_and_never_costs_more_than_storing() {
    for content in [log(1, 6000), noise(1, 3000), b"ab".into()] {
        let stored = archive_of(&codec("store"), &[("a", &content)]).len();
        for chain in Codec::all().map(Codec::name).chain([
            "bwt+mtf+rle+arithmetic",
            "star-b+deflate",
            "mtf+mtf+zstd",
        ]) {
            let bytes = archive_of(&codec(chain).self_check(true), &[("a", &content)]);
            assert!(bytes.len() <= stored, "{chain}");
            assert!(Archive::from_source(bytes).unwrap().read("a").unwrap() == content, "{chain}");
        }
    }
}

#[test]
fn each_member_gets_the_codec_of_its_first_rule() {
    let sandbox = Sandbox::with_logs();
    sandbox.round_trip("logs", "--codec bwt+mtf+rle+arithmetic --codec-for a.*=huffman --codec-for *.csv=store --codec-for a.log=lzw");
    let codecs: Vec<_> = sandbox
        .stz("list --json a.stz *.*")
        .json()
        .iter()
        .map(|member| member["codecs"].clone())
        .collect();
    assert_eq!(codecs, [json!(["huffman"]), json!(["bwt+mtf+rle+arithmetic"]), json!(["store"])]);
}

#[test]
fn bare_codecs_are_filters() {
    let (sandbox, _) = with_dictionary();
    for chain in ["star-a+huffman --dict kept/d.stzd", "LZW", "columns"] {
        let ran = sandbox
            .sh(&format!(
                "stz codec encode {chain} < logs/a.log > coded && stz codec decode {chain} < coded"
            ))
            .ok();
        assert!(
            ran.stdout == sandbox.read("logs/a.log") && sandbox.status("coded").len() < 20_000,
            "{chain}"
        );
    }
    sandbox.sh("stz codec decode zstd < logs/a.log").ends(2, &["not a valid zstd stream"]);
    sandbox
        .stz("codec encode lzma")
        .ends(2, &["unknown codec \"lzma\"", "store, deflate, zstd", "huffman-word"]);
    assert_eq!(sandbox.stz("codec list").ok().lines().len(), 25);
}

#[test]
fn a_bare_zstd_stream_knows_a_wrong_primer() {
    let texts = [log(1, 3000), log(2, 3000)];
    let [right, wrong] = [0, 1].map(|i| stz::Dictionary::train(&[&texts[i][..2900]]).unwrap());
    let chain: stz::Chain = "zstd".parse().unwrap();
    let stream = chain.encode(&texts[0][1000..2000], Some(&right)).unwrap();
    assert!(
        chain.decode(&stream, Some(&right)).is_ok() && chain.decode(&stream, Some(&wrong)).is_err()
    );
}

#[test]
fn a_table_goes_in_its_block_or_is_embedded_whichever_costs_less() {
    let sandbox = Sandbox::new();
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<String> =
        (0..300).map(|_| (0..8).map(|_| random.lowercase()).collect()).collect();
    sandbox.write(
        "prose",
        (0..20_000).map(|_| &words[random.usize(..300)][..]).collect::<Vec<_>>().join(" "),
    );
    sandbox.round_trip("prose", "--codec huffman-word");
    let one_block = sandbox.info("a.stz");
    assert_eq!(one_block["tables"], json!([]));
    assert!(one_block["bytes"]["tables"].as_u64().unwrap() > 1000);
    sandbox.round_trip("prose", "--codec huffman-word --block-size 16k");
    let many_blocks = sandbox.info("a.stz");
    assert_eq!(many_blocks["tables"][0]["placement"], "embedded");
    assert!(
        many_blocks["bytes"]["tables"].as_u64().unwrap()
            < 2 * one_block["bytes"]["tables"].as_u64().unwrap()
    );

    // Blocks with nothing in common gain nothing from sharing.
    sandbox.write("apart", ["ab".repeat(2048), "cd".repeat(2048)].concat());
    sandbox.round_trip("apart", "--codec huffman --block-size 4k");
    assert_eq!(sandbox.info("a.stz")["tables"], json!([]));
}

#[test]
fn an_embedded_dictionary_travels_with_the_archive() {
    let (sandbox, id) = with_dictionary();
    sandbox.round_trip("logs", "--dict kept/d.stzd --block-size 4k");
    let table = &sandbox.info("a.stz")["tables"][0];
    assert_eq!((&table["id"], &table["placement"]), (&json!(id), &json!("embedded")));
    sandbox.stz("dict extract a.stz copy.stzd").ok();
    assert_eq!(sandbox.read("copy.stzd"), sandbox.read("kept/d.stzd"));

    sandbox.damage("a.stz", forge::sections_of(TABLE, &sandbox.read("a.stz"))[0].end - 50);
    sandbox
        .stz("verify a.stz")
        .ends(2, &["damaged table at offset 14", "logs/a.log", "logs/b.log"]);
    assert_eq!(sandbox.stz("cat a.stz logs/a.log").ends(2, &["damaged table"]).text(), "");
}

#[test]
fn a_dictionary_makes_a_small_archive_smaller_at_every_level() {
    let (sandbox, _) = with_dictionary();
    sandbox.write("today.log", log(5, 1500));
    for level in ["--fast", "", "--best", "--codec huffman-word"] {
        sandbox.stz(&format!("pack --force {level} plain.stz today.log")).ok();
        sandbox
            .stz(&format!("pack --force {level} --dict kept/d.stzd --dict-ref a.stz today.log"))
            .ok();
        assert!(sandbox.status("a.stz").len() < sandbox.status("plain.stz").len(), "{level}");
        assert!(sandbox.stz("cat --dict kept a.stz").ok().stdout == sandbox.read("today.log"));
    }
}

#[test]
fn a_referenced_dictionary_is_found_by_its_id() {
    let (sandbox, _) = with_dictionary();
    sandbox.sh("stz pack --verify --dict kept/d.stzd --dict-ref a.stz logs && mv kept/d.stzd kept/renamed.stzd").ok();
    for script in [
        "stz verify --dict kept/renamed.stzd a.stz",
        "stz verify --dict samples --dict kept a.stz",
        "STZ_DICT_PATH=absent:kept \"$STZ\" verify a.stz",
        "cp a.stz kept && stz verify kept/a.stz",
    ] {
        sandbox.sh(script).ok();
    }
}

#[test]
fn a_missing_wrong_or_damaged_dictionary_is_named_and_nothing_is_written() {
    let (sandbox, id) = with_dictionary();
    sandbox
        .sh("stz pack --dict kept/d.stzd --dict-ref a.stz logs && stz dict train d.stzd logs")
        .ok();
    sandbox.damage("kept/d.stzd", 100);
    for command in ["unpack -C out", "cat", "verify", "grep INFO"] {
        let ran = sandbox.sh(&format!("STZ_DICT_PATH=listed \"$STZ\" {command} --dict kept a.stz"));
        assert_eq!(ran.ends(2, &[&id, "d.stzd", "searched: kept, listed, ."]).text(), "");
    }
    assert!(!sandbox.exists("out"));
    sandbox.sh("stz list -l a.stz && stz verify --quick a.stz").ok();
    assert_eq!(sandbox.info("a.stz")["tables"][0]["placement"], "referenced");
    sandbox.stz("pack --dict kept/d.stzd b.stz logs").ends(2, &["kept/d.stzd", "damaged"]);
}

#[test]
fn show_prints_each_word_with_its_count_and_codes() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "text",
        [("the ", 6), ("I ", 5), ("and ", 4), ("to ", 3), ("of ", 2)]
            .map(|(word, count)| word.repeat(count))
            .concat(),
    );
    let shown = sandbox.sh("stz dict train d.stzd text && stz dict show d.stzd").ok();
    assert_eq!(
        shown.lines()[3..],
        ["the\t6\t***\t*0", "I\t5\t*\tI", "and\t4\t**d\t*1", "to\t3\t**\t*2", "of\t2\t*f\t*3"]
    );
    sandbox.stz("dict train d.stzd text").ends(2, &["already exists"]);
}

#[test]
fn bench_counts_tables_apart() {
    let ran = Sandbox::with_logs().stz("bench --codec huffman --codec lzw logs").ok();
    let rows: Vec<Vec<&str>> =
        ran.lines().iter().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(rows[0][..4], ["codec", "payload", "tables", "ratio"]);
    assert!(rows[1][0] == "huffman" && (10..100).contains(&rows[1][2].parse::<u32>().unwrap()));
    assert_eq!([rows[2][0], rows[2][2]], ["lzw", "0"]);
}
