//! The codec as a whole.

use proptest::prelude::*;

use crate::codec::testing::{round_trip, seeded};

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_bytes_come_back(input: Vec<u8>) {
        round_trip("predict", &input, None);
    }

    #[test]
    fn near_numbers_come_back(input in "([-.: \nxaF]|[0-9]{1,3}|[0-9]{15,40}|[0-9]{2}:[0-9]{2}:[0-9]{2}){0,80}") {
        round_trip("predict", input.as_bytes(), None);
    }
}
