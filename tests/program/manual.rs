//! The manual's commands, output and files are real. Its Rust snippets are doctests.

use std::path::Path;

use crate::run;

#[test]
fn the_manual_shows_what_the_program_does() {
    let (root, scratch) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    let pages = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for page in pages
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([root.join("README.md")])
    {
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
