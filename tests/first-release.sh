#!/usr/bin/env bash
# Holds this checkout to its promises, beside the first release as git history has it.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
release=e8e3998
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$(mktemp -d)
trap 'rm -rf "$work" "$project/tests/first_release"' EXIT

mkdir "$work/source"
git archive "$release" | tar -xC "$work/source"
cargo build --locked --manifest-path "$work/source/Cargo.toml" --target-dir "$target/first-release"
old=$target/first-release/debug/stz
new=$target/debug/stz

echo "Its tests of the library, on today's library"
cp -R "$work/source/tests/suite" tests/first_release
cargo test --locked --quiet --test first_release library::

cd "$work"
cp -R "$project/fixtures/sample" logs
cp "$project"/fixtures/v2/originals/* logs/app
"$old" dict train d.stzd logs

# Writes archives in every way that both releases know.
write_all() {
    local stz=$1 folder=$2 count=0
    local ways=("" --fast --best "--recovery 5%" "--block-size 16k" "--dict d.stzd" "--dict d.stzd --dict-ref")
    mkdir "$folder"
    cp d.stzd "$folder"
    for codec in $("$stz" codec list | awk '{ print $1 }'); do
        ways+=("--codec $codec")
    done
    for way in "${ways[@]}"; do
        read -ra options <<<"$way"
        "$stz" pack -q "${options[@]}" "$folder/$((count += 1)).stz" logs
    done
    "$stz" add -q --fast "$folder/added.stz" logs/web
    "$stz" add -q --fast "$folder/added.stz" logs
    "$stz" merge -q "$folder/merged.stz" "$folder"/[123].stz
    "$stz" export -q "$folder/1.stz" - | "$stz" import -q "$folder/imported.stz" -
}

echo "All that it writes opens"
write_all "$old" old
for archive in old/*.stz; do
    "$new" verify --against . "$archive"
done

echo "On each new archive, it is right or asks for a newer reader"
write_all "$new" new
install -m 600 "$project/fixtures/v2/keys/ssh" key
for archive in old/[1-4].stz; do
    "$new" index "$archive"
    "$new" sign "$archive" key
done
right=0 too_new=0
for archive in old/[1-4].stz new/*.stz "$project"/fixtures/v2/good/*.stz; do
    if "$old" verify "$archive" 2>said && "$old" cat "$archive" >content 2>>said; then
        "$new" cat -q "$archive" | cmp - content
        right=$((right + 1))
    elif grep -q 'a newer stz is needed' said && ! grep -q damaged said; then
        too_new=$((too_new + 1))
    else
        cat said >&2
        exit 1
    fi
done
echo "right on $right, and asks for a newer reader on $too_new"
