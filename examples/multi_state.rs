//! A small multi-state system, first in the bare algebra and then as blocks, which also give importance.

use ugf::Ugf;
use ugf::system::{Block, System};

fn main() -> ugf::Result<()> {
    let pump = Ugf::new([(0.0, 0.1), (400.0, 0.9)])?;
    let pipe = Ugf::new([(0.0, 0.01), (600.0, 0.09), (1200.0, 0.9)])?;
    let flow = pump.sum_of_copies(3)?.min(&pipe);
    println!("flow: {flow}");

    let structure =
        Block::series([Block::from_ugf("pump", &pump)?.count(3)?, Block::from_ugf("pipe", &pipe)?]);
    let system = System::new(structure, 800.0)?;
    let availability = system.solve()?.availability();
    println!("availability for a demand of 800: {availability:.4}");
    for component in system.importance()? {
        println!("Birnbaum importance of {}: {:.4}", component.name(), component.birnbaum());
    }
    assert!((availability - flow.at_least(800.0)).abs() < 1e-15);
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
