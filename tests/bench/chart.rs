//! Draws compression ratio against packing speed as an SVG.

use crate::Totals;

const WIDTH: f64 = 680.0;
const HEIGHT: f64 = 380.0;
const MARGIN: f64 = 54.0;
/// The width of a letter, roughly, and the height of a line.
const LETTER: (f64, f64) = (7.0, 14.0);

/// There is no grid, so that no line can cross a label.
pub fn draw(tools: &[Totals]) -> String {
    let powers = || tools.iter().map(|tool| tool.pack_speed().log10());
    let slowest = powers().fold(f64::MAX, f64::min).floor();
    let fastest = powers().fold(f64::MIN, f64::max).floor() + 1.0;
    let highest =
        (tools.iter().map(Totals::ratio).fold(0.0, f64::max) / 10.0).round() * 10.0 + 10.0;
    let x = |power: f64| MARGIN + (power - slowest) / (fastest - slowest) * (WIDTH - 2.0 * MARGIN);
    let y = |ratio: f64| HEIGHT - MARGIN - ratio / highest * (HEIGHT - 1.7 * MARGIN);
    let (left, bottom, right, top) = (x(slowest), y(0.0), x(fastest), y(highest));

    let speed = "Packing speed in MB for each second of CPU (logarithmic scale)";
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" font-family="sans-serif" font-size="13">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        text((left, 20.0), "start", "#333", "Compression ratio (geometric mean)"),
        text((WIDTH / 2.0, HEIGHT - 10.0), "middle", "#333", speed),
        text((right, top), "end", "#15803d", "better: smaller and quicker ↗"),
        line((left, top), (left, bottom)),
        line((left, bottom), (right, bottom)),
    ];
    for power in (slowest as i32..=fastest as i32).map(f64::from) {
        parts.push(line((x(power), bottom), (x(power), bottom + 4.0)));
        parts.push(text(
            (x(power), bottom + 19.0),
            "middle",
            "#666",
            &10_f64.powf(power).to_string(),
        ));
    }
    for ratio in (0..=highest as u32).step_by(10).map(f64::from) {
        parts.push(line((left - 4.0, y(ratio)), (left, y(ratio))));
        parts.push(text((left - 8.0, y(ratio) + 4.0), "end", "#666", &ratio.to_string()));
    }
    let points = tools.iter().map(|tool| (x(tool.pack_speed().log10()), y(tool.ratio())));
    let mut taken: Vec<_> = points.clone().map(|point| (point, LETTER.0)).collect();
    for (tool, (x, y)) in tools.iter().zip(points) {
        let colour = if tool.name.starts_with("stz") { "#c2410c" } else { "#334155" };
        parts.push(format!(r#"<circle cx="{x:.0}" cy="{y:.0}" r="5" fill="{colour}"/>"#));
        let (x, y) = place((x, y), tool.name.len() as f64 * LETTER.0 / 2.0, &mut taken);
        parts.push(text((x, y + 4.0), "middle", colour, tool.name));
    }
    parts.join("\n") + "\n</svg>\n"
}

type Point = (f64, f64);

/// The middle of a label beside its point, clear of all in `taken`. Each has a middle, and half its width.
fn place((x, y): Point, reach: f64, taken: &mut Vec<(Point, f64)>) -> Point {
    let (across, up) = (reach + LETTER.0 + 2.0, LETTER.1 + 2.0);
    let beside = [(x, y - up), (x, y + up), (x + across, y), (x - across, y)];
    let corners =
        [(x - reach, y + up), (x + reach, y - up), (x - reach, y - up), (x + reach, y + up)];
    let is_free = |(x, y): &Point| {
        let is_apart = |(other, half): &(Point, f64)| {
            (x - other.0).abs() > reach + half || (y - other.1).abs() > LETTER.1
        };
        x - reach > MARGIN && taken.iter().all(is_apart)
    };
    let chosen = beside.into_iter().chain(corners).find(is_free).unwrap_or(beside[2]);
    taken.push((chosen, reach));
    chosen
}

fn text((x, y): Point, anchor: &str, colour: &str, text: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}" fill="{colour}">{text}</text>"#)
}

fn line(from: Point, to: Point) -> String {
    format!(r##"<path d="M{:.0} {:.0}L{:.0} {:.0}" stroke="#999"/>"##, from.0, from.1, to.0, to.1)
}
