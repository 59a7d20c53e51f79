//! Draws compression ratio against packing speed as an SVG.

use crate::Totals;

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 340.0;
const MARGIN: f64 = 50.0;

pub fn draw(tools: &[Totals]) -> String {
    let powers = || tools.iter().map(|tool| tool.pack_speed().log10());
    let (slowest, fastest) = (
        powers().fold(f64::MAX, f64::min).floor(),
        powers().fold(f64::MIN, f64::max).floor() + 1.0,
    );
    let highest =
        (tools.iter().map(Totals::ratio).fold(0.0, f64::max) / 10.0).floor() * 10.0 + 10.0;
    let x = |power: f64| MARGIN + (power - slowest) / (fastest - slowest) * (WIDTH - 2.0 * MARGIN);
    let y = |ratio: f64| HEIGHT - MARGIN - ratio / highest * (HEIGHT - 1.7 * MARGIN);
    let text = |x: f64, y: f64, anchor: &str, colour: &str, text: &str| {
        format!(
            r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}" fill="{colour}">{text}</text>"#
        )
    };
    let line = |x1: f64, y1: f64, x2: f64, y2: f64| {
        format!(r##"<path d="M{x1:.0} {y1:.0}L{x2:.0} {y2:.0}" stroke="#ddd"/>"##)
    };

    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" font-family="sans-serif" font-size="13">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        text(MARGIN, 20.0, "start", "#333", "Compression ratio (geometric mean)"),
        text(
            WIDTH / 2.0,
            HEIGHT - 10.0,
            "middle",
            "#333",
            "Packing speed in MB for each second of CPU",
        ),
    ];
    for power in (slowest as i32..=fastest as i32).map(f64::from) {
        parts.push(line(x(power), y(0.0), x(power), y(highest)));
        parts.push(text(
            x(power),
            y(0.0) + 18.0,
            "middle",
            "#666",
            &10_f64.powf(power).to_string(),
        ));
    }
    for ratio in (0..=highest as u32).step_by(10).map(f64::from) {
        parts.push(line(x(slowest), y(ratio), x(fastest), y(ratio)));
        parts.push(text(MARGIN - 8.0, y(ratio) + 4.0, "end", "#666", &ratio.to_string()));
    }
    for tool in tools {
        // Labels go above for stz and below for its peers, which keeps near neighbours apart.
        let (colour, shift) =
            if tool.name.starts_with("stz") { ("#c2410c", -10.0) } else { ("#334155", 19.0) };
        let (x, y) = (x(tool.pack_speed().log10()), y(tool.ratio()));
        parts.push(format!(r#"<circle cx="{x:.0}" cy="{y:.0}" r="5" fill="{colour}"/>"#));
        parts.push(text(x, y + shift, "middle", colour, tool.name));
    }
    parts.join("\n") + "\n</svg>\n"
}
