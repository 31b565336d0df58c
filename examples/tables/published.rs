//! The response functions as RFC 9438 §5 and the 2015 draft's §4 print them.

use std::time::Duration;

/// The values of C in Tables 1 and 2.
const CS: [f64; 3] = [0.04, 0.4, 4.0];
/// Their loss rates.
const LOSS_RATES: [f64; 7] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];
/// Table 3's throughputs in Mbit/s, with the mean windows that they take.
const THROUGHPUTS: [(u32, f64); 5] = [
    (1, 8.3),
    (10, 83.3),
    (100, 833.3),
    (1000, 8333.3),
    (10_000, 83_333.3),
];
const LONG: Duration = Duration::from_millis(100);
const SHORT: Duration = Duration::from_millis(10);

/// In each table the columns are Reno, HighSpeed and then CUBIC.
struct Text {
    name: &'static str,
    cubic: &'static str,
    table_1: [[u32; 5]; 7],
    table_2: [[u32; 5]; 7],
    table_3: [[f64; 3]; 5],
}

const RFC_9438: Text = Text {
    name: "RFC 9438",
    cubic: "cubic",
    table_1: [
        [12, 12, 12, 12, 12],
        [38, 38, 38, 38, 59],
        [120, 263, 120, 187, 333],
        [379, 1795, 593, 1054, 1874],
        [1200, 12280, 3332, 5926, 10538],
        [3795, 83981, 18740, 33325, 59261],
        [12000, 574356, 105383, 187400, 333250],
    ],
    table_2: [
        [12, 12, 12, 12, 12],
        [38, 38, 38, 38, 38],
        [120, 263, 120, 120, 120],
        [379, 1795, 379, 379, 379],
        [1200, 12280, 1200, 1200, 1874],
        [3795, 83981, 3795, 5926, 10538],
        [12000, 574356, 18740, 33325, 59261],
    ],
    table_3: [
        [2.0e-2, 2.0e-2, 2.0e-2],
        [2.0e-4, 3.9e-4, 2.9e-4],
        [2.0e-6, 2.5e-5, 1.4e-5],
        [2.0e-8, 1.5e-6, 6.3e-7],
        [2.0e-10, 1.0e-7, 2.9e-8],
    ],
};

const DRAFT_2015: Text = Text {
    name: "The 2015 draft",
    cubic: "cubic-2015",
    table_1: [
        [12, 12, 12, 12, 12],
        [38, 38, 38, 38, 66],
        [120, 263, 120, 209, 371],
        [379, 1795, 660, 1174, 2087],
        [1200, 12279, 3713, 6602, 11740],
        [3795, 83981, 20878, 37126, 66022],
        [12000, 574356, 117405, 208780, 371269],
    ],
    table_2: [
        [12, 12, 12, 12, 12],
        [38, 38, 38, 38, 38],
        [120, 263, 120, 120, 120],
        [379, 1795, 379, 379, 379],
        [1200, 12279, 1200, 1200, 2087],
        [3795, 83981, 3795, 6603, 11740],
        [12000, 574356, 20878, 37126, 66022],
    ],
    table_3: [
        [2.0e-2, 2.0e-2, 2.0e-2],
        [2.0e-4, 3.9e-4, 3.3e-4],
        [2.0e-6, 2.5e-5, 1.6e-5],
        [2.0e-8, 1.5e-6, 7.3e-7],
        [2.0e-10, 1.0e-7, 3.4e-8],
    ],
};

/// What a cell measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    pub controller: &'static str,
    /// CUBIC's C, for a controller that has one.
    pub c: Option<f64>,
    pub rtt: Duration,
    /// 1/p.
    pub loss_every: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub setup: Setup,
    /// The published mean window.
    pub window: f64,
}

impl Cell {
    /// The tables leave out the time that recovery takes, which tells most where loss is frequent.
    pub fn agrees_with(&self, measured: f64) -> bool {
        let tolerance = match self.setup.loss_every {
            ..=100 => 0.15,
            _ => 0.10,
        };
        (measured / self.window - 1.0).abs() <= tolerance
    }
}

pub struct Table {
    pub title: String,
    pub headings: Vec<String>,
    pub rows: Vec<(String, Vec<Cell>)>,
    /// Whether the cells of a row differ in their loss rates, and not in their windows.
    pub by_throughput: bool,
}

pub fn tables() -> Vec<Table> {
    let of = |text: Text| {
        [
            text.windows(1, LONG, &text.table_1),
            text.windows(2, SHORT, &text.table_2),
            text.loss_rates(),
        ]
    };
    [RFC_9438, DRAFT_2015].into_iter().flat_map(of).collect()
}

type Column = (&'static str, Option<f64>);

impl Text {
    fn columns(&self, cs: &[f64]) -> Vec<Column> {
        let cubics = cs.iter().map(|&c| (self.cubic, Some(c)));
        let rivals = [("reno", None), ("highspeed", None)];
        rivals.into_iter().chain(cubics).collect()
    }

    fn windows(&self, number: u8, rtt: Duration, windows: &[[u32; 5]; 7]) -> Table {
        let columns = self.columns(&CS);
        let row = |(p, windows): (f64, &[u32; 5])| {
            let cells = columns.iter().zip(windows);
            let cells = cells.map(|(&column, &window)| cell(column, rtt, p, window.into()));
            (format!("{p:e}"), cells.collect())
        };
        Table {
            title: format!("{}, Table {number}: {rtt:?}", self.name),
            headings: headings("p", &columns),
            rows: LOSS_RATES.into_iter().zip(windows).map(row).collect(),
            by_throughput: false,
        }
    }

    fn loss_rates(&self) -> Table {
        let columns = self.columns(&[0.4]);
        let row = |((mbit, window), rates): ((u32, f64), [f64; 3])| {
            let cells = columns.iter().zip(rates);
            let cells = cells.map(|(&column, p)| cell(column, LONG, p, window));
            (mbit.to_string(), cells.collect())
        };
        Table {
            title: format!("{}, Table 3: {LONG:?}", self.name),
            headings: headings("Mbit/s", &columns),
            rows: THROUGHPUTS.into_iter().zip(self.table_3).map(row).collect(),
            by_throughput: true,
        }
    }
}

fn cell((controller, c): Column, rtt: Duration, p: f64, window: f64) -> Cell {
    let setup = Setup {
        controller,
        c,
        rtt,
        loss_every: p.recip().round() as u64,
    };
    Cell { setup, window }
}

fn headings(first: &str, columns: &[Column]) -> Vec<String> {
    let heading = |(name, c): &Column| c.map_or(name.to_string(), |c| format!("{name}, C = {c}"));
    let first = std::iter::once(first.to_string());
    first.chain(columns.iter().map(heading)).collect()
}
