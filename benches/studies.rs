//! Times a whole build of each example study, with its derivations, bundle and documents, as PDF and RTF. Then it
//! times the 1,000 fits of one conditional power.
//!
//! Run it with `cargo bench --bench studies`.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

const RUNS: usize = 5;

/// The interim table of the humerus study, without its search for a new size.
const POWER: &str = r#"
extends = "mmrm"
number = "1"
title = "Conditional Power"
subgroup = "ENRLSEQ <= 37"
where = "${records}"
rows.type = "model"
rows.model = "mmrm"
rows.at.AVISIT = "Day 90"
rows.null = -53.8
rows.alternative = "less"
rows.simulate = { planned = 68, alpha = 0.05, trials = 1000, seed = 1 }
rows.lines = [["Power", "{power}"]]
"#;

fn time(name: &str, dir: &Path, options: &mut tlfkit::Options) -> Result<(), Box<dyn Error>> {
    let (mut seconds, mut pages) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let out = tempfile::tempdir()?;
        options.out = Some(out.path().join("out"));
        let start = Instant::now();
        let report = tlfkit::build(dir, "2026-01-01".parse()?, options)?;
        seconds.push(start.elapsed().as_secs_f64());
        pages = report.outputs.iter().map(|output| output.pages).collect();
    }
    seconds.sort_by(f64::total_cmp);
    let (outputs, pages) = (pages.len(), pages.iter().sum::<usize>());
    println!("{name}: {outputs} outputs, {pages} pages, {:.2} s (median of {RUNS} runs)", seconds[RUNS / 2]);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let shells: PathBuf = Path::new(env!("CARGO_MANIFEST_DIR")).join("shells");
    for study in ["act", "muka", "humerus", "ntec", "agili"] {
        time(study, &shells.join(study), &mut tlfkit::Options::default())?;
    }
    let (copy, mut options) = (tempfile::tempdir()?, tlfkit::Options::default());
    for folder in ["derive", "templates"] {
        fs::create_dir(copy.path().join(folder))?;
        for file in fs::read_dir(shells.join("humerus").join(folder))? {
            let file = file?;
            fs::copy(file.path(), copy.path().join(folder).join(file.file_name()))?;
        }
    }
    fs::copy(shells.join("humerus/study.toml"), copy.path().join("study.toml"))?;
    fs::write(copy.path().join("t-1.toml"), POWER)?;
    (options.data, options.only) = (Some(shells.join("humerus/data")), vec!["1".into()]);
    time("conditional power", copy.path(), &mut options)
}
