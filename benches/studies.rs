//! Times a whole build of each example study, with its derivations, bundle and documents, as PDF and RTF.
//!
//! Run it with `cargo bench --bench studies`.

use std::error::Error;
use std::path::Path;
use std::time::Instant;

const RUNS: usize = 5;
const STUDIES: [&str; 1] = ["act"];

fn main() -> Result<(), Box<dyn Error>> {
    for study in STUDIES {
        let (dir, mut seconds, mut pages) =
            (Path::new(env!("CARGO_MANIFEST_DIR")).join("shells").join(study), Vec::new(), Vec::new());
        for _ in 0..RUNS {
            let (out, mut options) = (tempfile::tempdir()?, tlfkit::Options::default());
            options.out = Some(out.path().join("out"));
            let start = Instant::now();
            let report = tlfkit::build(&dir, "2026-01-01".parse()?, &options)?;
            seconds.push(start.elapsed().as_secs_f64());
            pages = report.outputs.iter().map(|output| output.pages).collect();
        }
        seconds.sort_by(f64::total_cmp);
        let (outputs, pages) = (pages.len(), pages.iter().sum::<usize>());
        println!("{study}: {outputs} outputs, {pages} pages, {:.2} s (median of {RUNS} runs)", seconds[RUNS / 2]);
    }
    Ok(())
}
