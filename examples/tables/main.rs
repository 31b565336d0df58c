//! Measures the response functions, and prints them beside the published values as Markdown.
//!
//! `tools/tables` runs it. With `--quick` it leaves out the cells that take longest.

mod measure;
mod published;

use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;

use indicatif::ProgressBar;

use crate::published::{Cell, Setup, Table};

const LEGEND: &str = "Each cell is the measured mean window / the published one, and the difference. \
Those marked † drove the controller alone, and the others went through the whole stack.";

fn main() -> ExitCode {
    let wanted: fn(&Setup) -> bool = match std::env::args().nth(1).as_deref() {
        None => |_| true,
        Some("--quick") => is_quick,
        Some(_) => {
            eprintln!("usage: tools/tables [--quick]");
            return ExitCode::from(2);
        }
    };
    let tables = published::tables();
    let results = Results::measure(&tables, wanted);
    println!("{LEGEND}");
    for table in &tables {
        println!("\n### {}\n\n{}", table.title, results.markdown(table));
    }
    let misses = results.misses(&tables);
    for (cell, measured) in &misses {
        eprintln!("missed: {measured:.1} for {cell:?}");
    }
    ExitCode::from(u8::from(!misses.is_empty()))
}

/// Some seconds' worth: frequent losses in the stack, and short cycles for the controller alone.
fn is_quick(setup: &Setup) -> bool {
    setup.loss_every <= 1000 || (!measure::uses_stack(setup) && setup.loss_every <= 10_000_000)
}

fn cells(tables: &[Table]) -> impl Iterator<Item = &Cell> {
    let rows = tables.iter().flat_map(|table| &table.rows);
    rows.flat_map(|(_, cells)| cells)
}

/// Each setup's mean window.
struct Results(Vec<(Setup, f64)>);

impl Results {
    /// Measures each setup once, on every core.
    fn measure(tables: &[Table], wanted: fn(&Setup) -> bool) -> Results {
        let mut setups = Vec::new();
        for cell in cells(tables) {
            if wanted(&cell.setup) && !setups.contains(&cell.setup) {
                setups.push(cell.setup);
            }
        }
        let progress = ProgressBar::new(setups.len() as u64);
        let queue = Mutex::new(setups.into_iter());
        let work = || {
            let setups = std::iter::from_fn(|| queue.lock().unwrap().next());
            let results = setups.map(|setup| (setup, measure::mean_window(&setup)));
            results.inspect(|_| progress.inc(1)).collect::<Vec<_>>()
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let results = thread::scope(|scope| {
            let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
            let done = workers.into_iter().flat_map(|it| it.join().unwrap());
            done.collect()
        });
        progress.finish_and_clear();
        Results(results)
    }

    fn get(&self, cell: &Cell) -> Option<f64> {
        let found = self.0.iter().find(|(setup, _)| *setup == cell.setup);
        found.map(|&(_, window)| window)
    }

    fn misses(&self, tables: &[Table]) -> Vec<(Cell, f64)> {
        let measured = cells(tables).filter_map(|cell| Some((*cell, self.get(cell)?)));
        let missed = |(cell, window): &(Cell, f64)| !cell.agrees_with(*window);
        measured.filter(missed).collect()
    }

    fn markdown(&self, table: &Table) -> String {
        let mut lines = vec![
            format!("| {} |", table.headings.join(" | ")),
            format!("|{}", "---|".repeat(table.headings.len())),
        ];
        for (label, cells) in &table.rows {
            let texts = cells.iter().map(|cell| self.text(cell, table));
            let texts: Vec<_> = texts.map(|text| text.unwrap_or("-".into())).collect();
            lines.push(format!("| {label} | {} |", texts.join(" | ")));
        }
        lines.join("\n")
    }

    fn text(&self, cell: &Cell, table: &Table) -> Option<String> {
        let (measured, published) = (self.get(cell)?, cell.window);
        let decimals = usize::from(measured < 100.0);
        let difference = (100.0 * (measured / published - 1.0)).round() as i64;
        let mut text = format!("{measured:.decimals$} / {published}, {difference:+}%");
        if table.by_throughput {
            text = format!("at {:.1e}: {text}", 1.0 / cell.setup.loss_every as f64);
        }
        if !measure::uses_stack(&cell.setup) {
            text += " †";
        }
        if !cell.agrees_with(measured) {
            text += " **missed**";
        }
        Some(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_cells_agree_with_the_published_tables() {
        let tables = published::tables();
        let results = Results::measure(&tables, is_quick);
        assert!(results.0.len() > 60, "{}", results.0.len());
        let misses = results.misses(&tables);
        assert!(misses.is_empty(), "{misses:#?}");
    }

    /// The quickest cell in which the whole stack follows the cubic curve at C = 0.4.
    #[test]
    fn both_methods_find_187_at_100_ms_and_one_loss_in_10_000() {
        let tables = published::tables();
        let cell = cells(&tables).find(|cell| cell.window == 187.0).unwrap();
        for method in [measure::mean_window, measure::alone] {
            let measured = method(&cell.setup);
            assert!(cell.agrees_with(measured), "{measured}");
        }
    }
}
