//! The main table as an SVG chart: one panel for each setting, and one bar for each kind of work
//! on the default back end.

use crate::report::Outcome;

const LABEL_WIDTH: f64 = 220.0;
const PANEL_WIDTH: f64 = 220.0;
/// Room at the right of the longest bar for its figure.
const FIGURE_WIDTH: f64 = 56.0;
const TOP: f64 = 84.0;
const ROW_HEIGHT: f64 = 24.0;
/// A longer bar is cut off here, so that the repairs leave room to see the other rows.
const LONGEST: f64 = 5.0;
const AHEAD: &str = "#2a72b5";
const BEHIND: &str = "#d9822b";

/// The distinct values, in order of first appearance.
fn distinct(values: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = Vec::new();
    for value in values {
        if !seen.contains(&value) {
            seen.push(value);
        }
    }
    seen
}

fn text(x: f64, y: f64, style: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{content}</text>"#)
}

pub fn draw(outcomes: &[Outcome], cpu: &str) -> String {
    let mut works = distinct(outcomes.iter().map(|outcome| outcome.work.clone()));
    works.retain(|work| !work.ends_with("on AVX2"));
    let settings = distinct(outcomes.iter().map(|outcome| outcome.setting.to_string()));
    let scale = (PANEL_WIDTH - FIGURE_WIDTH) / LONGEST;
    let width = LABEL_WIDTH + PANEL_WIDTH * 3.0;
    let bottom = TOP + ROW_HEIGHT * works.len() as f64;
    let height = bottom + 12.0;

    let title = "curvelrc's speed as a multiple of ISA-L 2.32's";
    let subtitle = format!(
        "One core of {cpu}. Dashed: ISA-L, which repairs \
         by Reed-Solomon unless the row says XOR. \
         Bars end at {LONGEST}×."
    );
    let mut parts = vec![
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#222">"##
        ),
        format!(r#"<title>{title}</title><rect width="100%" height="100%" fill="white"/>"#),
        text(12.0, 26.0, r#"font-size="16" font-weight="bold""#, title),
        text(12.0, 46.0, r##"fill="#555""##, &subtitle),
    ];
    let row_top = |row: usize| TOP + ROW_HEIGHT * row as f64;
    for (row, work) in works.iter().enumerate() {
        let (x, y) = (LABEL_WIDTH - 10.0, row_top(row) + 16.0);
        parts.push(text(x, y, r#"text-anchor="end""#, work));
    }
    for (panel, setting) in settings.iter().enumerate() {
        let left = LABEL_WIDTH + PANEL_WIDTH * panel as f64;
        parts.push(text(left, TOP - 8.0, r#"font-weight="bold""#, setting));
        for (row, work) in works.iter().enumerate() {
            let here = |o: &&Outcome| o.work == *work && o.setting.to_string() == *setting;
            let Some(ratio) = outcomes.iter().find(here).map(Outcome::ratio) else {
                continue;
            };
            let (y, length) = (row_top(row) + 4.0, ratio.min(LONGEST) * scale);
            let colour = if ratio >= 1.0 { AHEAD } else { BEHIND };
            parts.push(format!(
                r#"<rect x="{left}" y="{y}" width="{length:.1}" height="16" fill="{colour}"/>"#
            ));
            let x = left + length.max(scale) + 5.0;
            parts.push(text(x, y + 12.0, "", &format!("{ratio:.2}×")));
        }
        parts.push(format!(
            r##"<path d="M{:.1} {TOP}V{bottom}" stroke="#222" stroke-dasharray="3 3"/>"##,
            left + scale
        ));
    }
    parts.push("</svg>\n".into());
    parts.join("\n")
}
