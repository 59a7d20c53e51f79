//! spec/codecs/block-sorting.md: `bwt`, `mtf` and `rle`.

use crate::input::Input;

pub fn bwt(stream: &[u8]) -> Vec<u8> {
    let mut input = Input(stream);
    let mut output = Vec::new();
    while !input.is_empty() {
        let (primary, n) = (input.varint() as usize, input.up_to((1 << 24) - 1));
        assert!((1..=n).contains(&primary));
        output.extend(unsort(input.take(n), primary));
    }
    output
}

fn unsort(last: &[u8], primary: usize) -> Vec<u8> {
    let mut counts = [0; 256];
    last.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let mut next_link: Vec<usize> =
        (0..256).map(|b| 1 + counts[..b].iter().sum::<usize>()).collect();

    // Each row's last byte and link. The row that ends in the mark has neither.
    let mut rows = Vec::new();
    for &byte in last {
        rows.push(Some((byte, next_link[usize::from(byte)])));
        next_link[usize::from(byte)] += 1;
    }
    rows.insert(primary, None);

    let mut text = vec![0; last.len()];
    let mut row = 0;
    for byte in text.iter_mut().rev() {
        (*byte, row) = rows[row].expect("the mark comes after all of the text");
    }
    text
}

pub fn mtf(stream: &[u8]) -> Vec<u8> {
    let mut list: Vec<u8> = (0..=255).collect();
    let mut output = Vec::new();
    for &place in stream {
        let byte = list.remove(usize::from(place));
        list.insert(0, byte);
        output.push(byte);
    }
    output
}

pub fn rle(stream: &[u8], limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let mut output = Vec::new();
    let mut run = 0;
    while !input.is_empty() {
        let byte = input.u8();
        run = if output.last() == Some(&byte) { run + 1 } else { 1 };
        output.push(byte);
        if run == 4 {
            output.extend(vec![byte; input.up_to(limit)]);
            run = 0;
        }
    }
    output
}
