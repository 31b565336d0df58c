//! Draws CUBIC's three regions from a simulation's events.
//!
//!     cargo run --release --example regions > docs/regions.svg

use std::error::Error;
use std::time::Duration;

use cubic_tcp::event::{Detail, EventKind, Region};
use cubic_tcp::sim::{Flow, Scenario, Simulation};
use plotters::prelude::*;

const SECONDS: u64 = 50;
/// The seconds between two points of one line.
const STEP: f64 = 0.1;
const OTHER: RGBColor = RGBColor(170, 170, 170);
const REGIONS: [(Region, &str, RGBColor); 3] = [
    (Region::RenoFriendly, "Reno-friendly", RGBColor(0, 158, 115)),
    (Region::Concave, "concave", RGBColor(0, 114, 178)),
    (Region::Convex, "convex", RGBColor(213, 94, 0)),
];

/// A stretch of time in one region: seconds, and the window.
type Stretch = (Region, Vec<(f64, f64)>);

/// One flow, which shares the path with nine others for the first 15 s.
fn simulate() -> Result<Vec<Stretch>, Box<dyn Error>> {
    let mut scenario = Scenario::new("delay 30ms rate 40mbit queue 100".parse()?);
    scenario.config.events = Detail::Decisions;
    scenario.config.congestion.fast_convergence = false;
    let mut rival = Flow::default();
    rival.stop = Some(Duration::from_secs(15));
    scenario.flows.extend(std::iter::repeat_n(rival, 9));
    let mut simulation = Simulation::new(&scenario)?;
    simulation.run_for(Duration::from_secs(SECONDS));

    let mut stretches = vec![(Region::SlowStart, vec![(0.0, 0.0)])];
    while let Some(event) = simulation.poll_event() {
        if let (1, EventKind::Sample(sample)) = (event.connection, event.kind)
            && let Some((region, points)) = stretches.last_mut()
        {
            let point = (event.at.as_secs_f64(), sample.cwnd.0);
            if *region != sample.region {
                stretches.push((sample.region, vec![point]));
            } else if point.0 - points[points.len() - 1].0 >= STEP {
                points.push(point);
            }
        }
    }
    Ok(stretches)
}

fn draw(stretches: &[Stretch], svg: &mut String) -> Result<(), Box<dyn Error>> {
    let area = SVGBackend::with_string(svg, (880, 380)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(0.0..SECONDS as f64, 0.0..350.0)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(("sans-serif", 16))
        .x_label_formatter(&|x| format!("{x:.0}"))
        .y_label_formatter(&|y| format!("{y:.0}"))
        .x_desc("seconds")
        .y_desc("window, in segments")
        .draw()?;
    let line = |points, colour: RGBColor| PathElement::new(points, colour.stroke_width(2));
    let all: Vec<_> = stretches.iter().flat_map(|it| it.1.clone()).collect();
    let mut series = vec![("slow start and recovery", OTHER, vec![all])];
    series.extend(REGIONS.map(|(region, name, colour)| {
        let own = stretches.iter().filter(|stretch| stretch.0 == region);
        (name, colour, own.map(|it| it.1.clone()).collect())
    }));
    for (name, colour, lines) in series {
        let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2));
        let lines = lines.into_iter().map(|points| line(points, colour));
        chart.draw_series(lines)?.label(name).legend(key);
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut svg = String::new();
    draw(&simulate()?, &mut svg)?;
    print!("{svg}");
    Ok(())
}
