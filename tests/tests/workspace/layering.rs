//! A crate depends only on lower layers, so that one engine never builds another.

use std::process::Command;

use serde_json::Value;

const LAYERS: [&[&str]; 9] = [
    &["prezzo-core-math"],
    &["prezzo-market"],
    &["prezzo-contracts", "prezzo-models"],
    &["prezzo-analytic"],
    &["prezzo-lattice", "prezzo-pde", "prezzo-mc"],
    &["prezzo-credit"],
    &["prezzo"],
    &["prezzo-cli", "prezzo-python", "prezzo-tests"],
    &["xtask"],
];

fn layer(name: &Value) -> usize {
    let found = LAYERS.iter().position(|layer| layer.iter().any(|member| name == member));
    found.unwrap_or_else(|| panic!("{name} has no layer"))
}

#[test]
fn every_dependency_points_downwards() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let mut edges = 0;
    for package in metadata["packages"].as_array().unwrap() {
        for dependency in package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|found| found["path"].is_string())
        {
            assert!(
                layer(&dependency["name"]) < layer(&package["name"]),
                "{} uses {}",
                package["name"],
                dependency["name"]
            );
            edges += 1;
        }
    }
    assert!(edges > 20, "the workspace's own dependencies were not found");
}
