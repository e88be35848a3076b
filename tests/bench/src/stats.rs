//! Rounds of paired samples, and the table that sums them up.

use std::pin::Pin;
use std::time::Instant;

use tokio::runtime::Runtime;

/// The value below which `share` of the samples lie.
pub fn quantile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

/// An operation, which gives the number of whole rows that its caller then holds.
pub type Pending<'a> = Pin<Box<dyn Future<Output = crate::Result<usize>> + Send + 'a>>;

/// The median seconds of `count` operations in a row, in a task, each of which must give `rows`.
pub fn median_time<C: Send + Sync + 'static>(
    runtime: &Runtime,
    count: usize,
    rows: usize,
    context: C,
    operation: fn(&C, usize) -> Pending<'_>,
) -> crate::Result<f64> {
    runtime.block_on(runtime.spawn(async move {
        let mut times = Vec::new();
        for nth in 0..count {
            let start = Instant::now();
            let found = operation(&context, nth).await?;
            times.push(start.elapsed().as_secs_f64());
            assert_eq!(found, rows);
        }
        Ok(quantile(times, 0.5))
    }))?
}

/// Seconds, by contender and then by round. The first contender is entigen.
pub struct Samples(Vec<Vec<f64>>);

impl Samples {
    /// Calls `measure` with each contender in rotating order, so that drift hits all alike.
    pub fn collect(
        contenders: usize,
        rounds: usize,
        mut measure: impl FnMut(usize) -> crate::Result<f64>,
    ) -> crate::Result<Self> {
        let mut samples = vec![Vec::new(); contenders];
        // The first round only warms up.
        for round in 0..=rounds {
            for contender in (0..contenders).map(|turn| (turn + round) % contenders) {
                let seconds = measure(contender)?;
                samples[contender].extend((round > 0).then_some(seconds));
            }
        }
        Ok(Self(samples))
    }

    /// Each median, and for each peer the median and quartiles of entigen's time over the peer's.
    pub fn print_row(&self, label: &str) {
        print!("| {label} |");
        for (contender, samples) in self.0.iter().enumerate() {
            match quantile(samples.clone(), 0.5) {
                seconds if seconds < 1e-3 => print!(" {:.0} µs", seconds * 1e6),
                seconds if seconds < 1.0 => print!(" {:.1} ms", seconds * 1e3),
                seconds => print!(" {seconds:.1} s"),
            }
            if contender > 0 {
                let ratios: Vec<f64> =
                    self.0[0].iter().zip(samples).map(|(ours, theirs)| ours / theirs).collect();
                let [low, median, high] =
                    [0.25, 0.5, 0.75].map(|share| quantile(ratios.clone(), share));
                print!(", **{median:.2}×** ({low:.2}–{high:.2})");
            }
            print!(" |");
        }
        println!();
    }
}

pub fn print_header<'a>(names: impl ExactSizeIterator<Item = &'a str>) {
    let rule = "---|".repeat(names.len() + 1);
    println!("| | {} |\n|{rule}", names.collect::<Vec<_>>().join(" | "));
}
