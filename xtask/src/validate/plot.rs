//! Line plots as SVG.

use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// On a logarithmic axis, smaller values are drawn here: below it only rounding is left.
const FLOOR: f64 = 1e-10;

pub type Points = Vec<(f64, f64)>;

pub struct Plot {
    labels: [String; 3],
    logarithmic: [bool; 2],
    lines: Vec<(String, Points)>,
}

impl Plot {
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        Self { labels: [title, x, y].map(String::from), logarithmic: [false; 2], lines: Vec::new() }
    }

    /// Which axes are logarithmic.
    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { logarithmic: [x, y], ..self }
    }

    pub fn title(&self) -> &str {
        &self.labels[0]
    }

    pub fn line(&mut self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) {
        let place = |axis: usize, value: f64| {
            if self.logarithmic[axis] { value.abs().max(FLOOR).log10() } else { value }
        };
        let points = points.into_iter().map(|(x, y)| (place(0, x), place(1, y))).collect();
        self.lines.push((name.into(), points));
    }

    fn range(&self, axis: usize) -> Range<f64> {
        let values =
            || self.lines.iter().flat_map(|(_, points)| points).map(|&(x, y)| [x, y][axis]);
        let (low, high) =
            (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
        let margin = (high - low) * [0.0, 0.05][axis];
        if self.logarithmic[axis] {
            (low - margin).floor()..(high + margin).ceil()
        } else {
            low - margin..high + margin
        }
    }

    fn tick(&self, axis: usize, value: f64) -> String {
        match self.logarithmic[axis] {
            true if (value - value.round()).abs() > 1e-9 => String::new(),
            true if (0.0..5.0).contains(&value) => format!("{:.0}", 10f64.powf(value)),
            true => format!("1e{value:.0}"),
            false => format!("{}", (value * 1e6).round() / 1e6 + 0.0),
        }
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        {
            let canvas = SVGBackend::with_string(&mut svg, (860, 420)).into_drawing_area();
            canvas.fill(&WHITE)?;
            let (left, legend) = canvas.split_horizontally(620);
            let mut chart = ChartBuilder::on(&left)
                .caption(self.title(), ("sans-serif", 20))
                .margin(16)
                .x_label_area_size(44)
                .y_label_area_size(64)
                .build_cartesian_2d(self.range(0), self.range(1))?;
            let ticks = |axis: usize| {
                if self.logarithmic[axis] {
                    (self.range(axis).end - self.range(axis).start) as usize + 1
                } else {
                    10
                }
            };
            chart
                .configure_mesh()
                .max_light_lines(0)
                .bold_line_style(BLACK.mix(0.1))
                .label_style(("sans-serif", 15))
                .x_labels(ticks(0))
                .y_labels(ticks(1))
                .x_label_formatter(&|&x| self.tick(0, x))
                .y_label_formatter(&|&y| self.tick(1, y))
                .x_desc(&self.labels[1])
                .y_desc(&self.labels[2])
                .draw()?;
            for (((name, points), colour), height) in
                self.lines.iter().zip(COLOURS).zip((60..).step_by(24))
            {
                chart
                    .draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
                legend
                    .draw(&PathElement::new([(0, height), (22, height)], colour.stroke_width(3)))?;
                legend.draw(&Text::new(name.as_str(), (28, height - 6), ("sans-serif", 15)))?;
            }
            canvas.present()?;
        }
        Ok(svg)
    }
}
