//! The example studies.

#[path = "../../examples/simulate/trials/mod.rs"]
mod trials;

use crate::support::{Project, root};

#[test]
fn the_committed_data_are_what_the_simulator_makes() {
    for (study, files) in trials::simulate() {
        for (name, text) in files {
            let committed = std::fs::read_to_string(root().join("shells").join(study).join("data").join(name));
            assert!(committed.unwrap() == text, "{study}: {name}");
        }
    }
}

fn matches_its_golden_files_to_the_byte(study: &str) {
    let (project, dir) = (Project::empty(), root().join("shells").join(study));
    project.run(&["qc", dir.to_str().unwrap(), "--strict"]).exits(0);
    project.run(&["mock", dir.to_str().unwrap(), "--format", "rtf"]).exits(0);
}

#[test]
fn act_matches_its_golden_files() {
    matches_its_golden_files_to_the_byte("act");
}

#[test]
fn muka_matches_its_golden_files() {
    matches_its_golden_files_to_the_byte("muka");
}

#[test]
fn humerus_matches_its_golden_files() {
    matches_its_golden_files_to_the_byte("humerus");
}

#[test]
fn ntec_matches_its_golden_files() {
    matches_its_golden_files_to_the_byte("ntec");
}

#[test]
fn agili_matches_its_golden_files() {
    matches_its_golden_files_to_the_byte("agili");
}
