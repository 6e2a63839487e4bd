//! The TOML in the docs.

use crate::support::{Project, root};

/// A block that opens with a comment such as `# study.toml` is a whole file of the starter study.
#[test]
fn every_example_parses_and_each_whole_file_builds() {
    let mut whole = 0;
    for page in crate::support::files(&root().join("docs"))
        .into_values()
        .chain([std::fs::read(root().join("README.md")).unwrap()])
    {
        for block in String::from_utf8_lossy(&page).split("```markdown\n").skip(1) {
            crate::record::starter().write("s/documents/a.md", block.split("```").next().unwrap()).build();
        }
        for block in
            String::from_utf8_lossy(&page).split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap())
        {
            assert!(toml::de::DeTable::parse(block).is_ok(), "{block}");
            if let Some(name) =
                block.lines().next().and_then(|line| line.strip_prefix("# ")).filter(|name| name.ends_with(".toml"))
            {
                let project = Project::empty();
                project.run(&["init", "s"]).exits(0);
                project.write(&format!("s/{name}"), block).build();
                whole += 1;
            }
        }
    }
    assert!(whole >= 4, "{whole}");
}
