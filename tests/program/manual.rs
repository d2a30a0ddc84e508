//! The manual's commands, output and files are real. Its Rust snippets are doctests.

use std::path::{Path, PathBuf};

use crate::run;

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["docs", "docs/guides", "docs/reference"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(root.join(folder)).unwrap());
    let pages = files
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|own| own == "md"));
    pages.chain([root.join("README.md")]).collect()
}

/// A heading as a link names it.
fn anchor(heading: &str) -> String {
    let kept = heading
        .trim_start_matches('#')
        .trim()
        .chars()
        .filter(|&c| c.is_alphanumeric() || c == ' ' || c == '-');
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let mut broken = Vec::new();
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = |text: String| {
                text.lines().any(|line| line.starts_with('#') && anchor(line) == wanted)
            };
            if !(target.exists()
                && (wanted.is_empty() || std::fs::read_to_string(&target).is_ok_and(has_heading)))
            {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_manual_shows_what_the_program_does() {
    let (root, scratch) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let mut checked = 0;
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for (kind, body) in
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
        {
            let lines = || {
                body.lines().filter_map(|line| {
                    line.strip_prefix("ugf ").or(line.strip_prefix("cargo run --release -- "))
                })
            };
            match kind {
                "console" => {
                    let (command, shown) =
                        body.strip_prefix("$ ugf ").and_then(|rest| rest.split_once('\n')).unwrap();
                    let (_, out, error) = run(command);
                    assert_eq!(out + &error, shown, "{}: {command}", page.display());
                }
                "sh" => lines().for_each(|command| {
                    assert_eq!(
                        run(&command.replace(
                            "--report ",
                            &format!("--report {}/", scratch.path().display())
                        ))
                        .0,
                        0,
                        "{command}"
                    )
                }),
                "toml" if body.contains("[choices.") => {
                    let example =
                        std::fs::read_to_string(root.join("examples/systems/compressors.toml"));
                    assert_eq!(body, example.unwrap());
                }
                "toml" if body.contains("[components]") => drop(
                    ugf::input::parse_system(body, root.join("examples/systems/page.toml"))
                        .unwrap()
                        .at_time(1.0)
                        .and_then(|system| system.solve())
                        .unwrap(),
                ),
                "toml"
                    if body.contains("[variables]")
                        && !body.contains("margin")
                        && !body.contains("stress") =>
                {
                    let example =
                        std::fs::read_to_string(root.join("examples/models/end-play.toml"));
                    assert_eq!(body, example.unwrap());
                }
                "toml" if body.contains("[variables]") => drop(
                    ugf::input::parse_model(body, root.join("examples/models/page.toml")).unwrap(),
                ),
                _ => continue,
            }
            checked += 1;
        }
    }
    assert!(checked >= 10);
}
