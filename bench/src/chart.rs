//! The programs' times at their large size, as an SVG bar chart with a logarithmic axis.

use crate::benchmark::Benchmark;
use crate::measurement::Measurement;

const WIDTH: f64 = 860.0;
const AXIS_LEFT: f64 = 330.0;
const AXIS_WIDTH: f64 = 460.0;
const TOP: f64 = 68.0;
const ROW: f64 = 17.0;
const GROUP_GAP: f64 = 14.0;

/// The chart brings its own background, so it also reads on a page of the other scheme.
const STYLE: &str = "text { font: 12px sans-serif; fill: #1f2328 } .strong { font-weight: bold } \
    .paper { fill: #fff } line { stroke: #d8dee4 } \
    @media (prefers-color-scheme: dark) { \
    text { fill: #e6edf3 } .paper { fill: #0d1117 } line { stroke: #30363d } }";

struct Series {
    title: &'static str,
    contender: &'static str,
    colour: &'static str,
    ms: fn(&Measurement) -> Option<f64>,
}

const SERIES: [Series; 6] = [
    Series {
        title: "gt, rewriting in memory",
        contender: "memory",
        colour: "#56b4e9",
        ms: rewriting,
    },
    Series { title: "gt, the whole gt_run", contender: "auto", colour: "#1f7ac4", ms: whole },
    Series { title: "GrGen.NET, in memory", contender: "grgen", colour: "#e69f00", ms: whole },
    Series {
        title: "GrGen.NET, from file to file",
        contender: "grgen-files",
        colour: "#d55e00",
        ms: whole,
    },
    Series {
        title: "COPY, only storing the result",
        contender: "copy",
        colour: "#8c959f",
        ms: whole,
    },
    Series { title: "PL/pgSQL", contender: "plpgsql", colour: "#cc79a7", ms: whole },
];

fn rewriting(measurement: &Measurement) -> Option<f64> {
    Some(measurement.phases?.rewrite_ms)
}

fn whole(measurement: &Measurement) -> Option<f64> {
    Some(measurement.time.as_secs_f64() * 1e3)
}

struct Group {
    title: String,
    bars: Vec<(&'static Series, f64)>,
}

impl Group {
    fn of(benchmark: &Benchmark) -> Option<Self> {
        let size = (benchmark.contenders.iter())
            .find_map(|it| it.label.strip_prefix("large-")?.split_once('/'))?
            .0;
        let bar = |series: &'static Series| {
            let best = benchmark.best(&format!("large-{size}/{}", series.contender))?;
            Some((series, (series.ms)(&best).filter(|&ms| ms > 0.0)?))
        };
        let bars: Vec<_> = SERIES.iter().filter_map(bar).collect();
        (!bars.is_empty()).then(|| Self { title: format!("{} ({size})", benchmark.name), bars })
    }
}

/// `None` if there is nothing to draw.
pub fn render(benchmarks: &[Benchmark]) -> Option<String> {
    let groups: Vec<_> = benchmarks.iter().filter_map(Group::of).collect();
    let powers = || groups.iter().flat_map(|group| &group.bars).map(|(_, ms)| ms.log10());
    // The axis starts below the shortest time, so that every bar has a length.
    let least = (powers().reduce(f64::min)? - 0.1).floor();
    let most = powers().reduce(f64::max)?.ceil();
    let length = |power: f64| AXIS_WIDTH * (power - least) / (most - least);

    let (mut bars, mut y) = (String::new(), TOP);
    for group in &groups {
        bars += &text(16.0, y + 11.0, r#"class="strong""#, &group.title);
        for &(Series { title, colour, .. }, ms) in &group.bars {
            let width = length(ms.log10());
            bars += &text(AXIS_LEFT - 8.0, y + 11.0, r#"text-anchor="end""#, title);
            bars += &format!(
                "<rect x='{AXIS_LEFT}' y='{y}' width='{width:.1}' height='13' fill='{colour}'/>\n"
            );
            bars += &text(AXIS_LEFT + width + 5.0, y + 11.0, "", &duration(ms));
            y += ROW;
        }
        y += GROUP_GAP;
    }

    let mut axis = String::new();
    for power in least as i32..=most as i32 {
        let (x, top, bottom) = (AXIS_LEFT + length(power.into()), TOP - 8.0, y - GROUP_GAP + 4.0);
        axis += &format!("<line x1='{x:.1}' x2='{x:.1}' y1='{top}' y2='{bottom}'/>\n");
        for y in [top - 6.0, bottom + 15.0] {
            axis += &text(x, y, r#"text-anchor="middle""#, &duration(10_f64.powi(power)));
        }
    }

    let title = "Time for each workload, on a logarithmic scale. Shorter is better.";
    let (heading, height) = (text(16.0, 26.0, r#"class="strong""#, title), y + 20.0);
    Some(format!(
        "<svg xmlns='http://www.w3.org/2000/svg' role='img' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}'>\n<title>{title}</title>\n<style>{STYLE}</style>\n\
         <rect class='paper' width='100%' height='100%' rx='6'/>\n{heading}{axis}{bars}</svg>\n"
    ))
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.1}' y='{y}' {attributes}>{content}</text>\n")
}

fn duration(ms: f64) -> String {
    let (value, unit) = if ms < 999.5 { (ms, "ms") } else { (ms / 1e3, "s") };
    let scale = if value < 10.0 { 100.0 } else { 1.0 };
    format!("{} {unit}", (value * scale).round() / scale)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn draws_the_large_size_on_a_logarithmic_axis() {
        let mut benchmark = Benchmark::new("sts");
        for (label, ms) in [("small-1/auto", 7), ("large-9/auto", 100), ("large-9/grgen", 1000)] {
            let measurement = Measurement::plain(1, Duration::from_millis(ms));
            benchmark.add(label, 1, move || Ok(Some(measurement)));
        }
        benchmark.run().unwrap();
        let svg = render(&[benchmark]).unwrap();

        for part in [">sts (9)<", ">GrGen.NET, in memory<", "width='230.0'", "width='460.0'"] {
            assert!(svg.contains(part), "{part} is not in {svg}");
        }
        assert!(!svg.contains(">7 ms<") && !svg.contains("PL/pgSQL"));
        assert_eq!(render(&[Benchmark::new("empty")]), None);
    }
}
