//! Parity of each shape. The reader recomputes every parity section that it meets.

use std::fs;

use fastrand::Rng;

use crate::parity::Plan;
use crate::samples::noise;
use crate::workspace::Workspace;

fn protected(len: usize, percent: u8) -> Plan {
    let space = Workspace::new();
    space.write("tree/noise", noise(&mut Rng::with_seed(1), len));
    space.pack(&format!("--codec store --recovery {percent}")).parity.remove(0)
}

#[test]
fn more_parity_rows_than_data_rows() {
    let space = Workspace::new();
    fs::create_dir(space.path("tree")).unwrap();
    let plan = space.pack("--recovery 1").parity.remove(0);
    assert!(plan.data_rows <= 2 && plan.parity_rows == 4);
}

#[test]
fn each_percentage_and_size_of_shard() {
    let shapes = [(500, 5), (2500, 33), (5000, 100), (12_000, 50), (70_000, 99), (300_000, 3)];
    let plans = shapes.map(|(len, percent)| protected(len, percent));
    assert_eq!(plans.map(|plan| plan.shard_len), [64, 128, 256, 512, 1024, 1024]);
}

#[test]
fn a_full_stripe_and_then_two_of_which_one_is_short() {
    // The archive's own bytes take one more shard.
    let plans = [8191, 8192].map(|shards| protected(shards * 1024, 1));
    assert_eq!(plans.map(|plan| (plan.stripes, plan.data_rows)), [(1, 8192), (2, 4097)]);
}

#[test]
fn a_later_segment_starts_with_a_short_shard() {
    let (space, rng) = (Workspace::new(), &mut Rng::with_seed(2));
    for (name, len) in [("first", 3000), ("second", 40_000), ("third", 10)] {
        space.write(format!("tree/{name}"), noise(rng, len));
        space.stz("add --recovery 20 a.stz tree");
    }
    let plans = space.check(&[]).parity;
    assert_eq!(plans.len(), 3);
    assert!(plans.iter().any(|plan| plan.protected.start % plan.shard_len != 0));
}
