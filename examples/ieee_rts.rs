//! The generating units of the IEEE Reliability Test System of 1979, against its year of hourly loads.

use ugf::system::{Block, Demand, System};

/// Capacity in MW, availability and count.
const UNITS: [(f64, f64, usize); 9] = [
    (12.0, 0.98, 5),
    (20.0, 0.9, 4),
    (50.0, 0.99, 6),
    (76.0, 0.98, 4),
    (100.0, 0.96, 3),
    (155.0, 0.96, 4),
    (197.0, 0.95, 3),
    (350.0, 0.92, 1),
    (400.0, 0.88, 2),
];

fn rows(table: &str) -> Vec<Vec<&str>> {
    table.lines().map(|line| line.split(',').collect()).collect()
}

/// The 24 hourly loads of each of the 364 days.
fn loads() -> Vec<Vec<f64>> {
    let [weeks, days, hours] = [
        include_str!("data/rts79_load_weekly.csv"),
        include_str!("data/rts79_load_daily.csv"),
        include_str!("data/rts79_load_hourly.csv"),
    ]
    .map(rows);
    let share = |percent: &str| percent.parse::<f64>().expect("the tables hold numbers") / 100.0;
    let day = |week: &[&str], day: &[&str]| {
        let profile = hours[0]
            .iter()
            .position(|&name| name == format!("{}_{}", week[2], day[3]))
            .expect("every season has its profiles");
        hours[1..]
            .iter()
            .map(|hour| 2850.0 * share(week[1]) * share(day[2]) * share(hour[profile]))
            .collect()
    };
    weeks[1..].iter().flat_map(|week| days[1..].iter().map(|weekday| day(week, weekday))).collect()
}

fn main() -> ugf::Result<()> {
    let units = UNITS.iter().map(|&(capacity, availability, count)| {
        Block::two_state(format!("{capacity} MW"), capacity, availability)?.count(count)
    });
    let (fleet, loads) = (Block::parallel(units.collect::<ugf::Result<Vec<_>>>()?), loads());
    let hourly = System::new(&fleet, Demand::from_periods(loads.concat())?)?.solve()?;
    let peaks = loads.iter().map(|day| day.iter().copied().fold(0.0, f64::max));
    let daily = System::new(&fleet, Demand::from_periods(peaks)?)?.solve()?;

    let found = [hourly.loss_duration(), hourly.unserved(), daily.loss_duration()]
        .map(|index| index.expect("the demands have periods"));
    let shown = format!(
        "LOLE {:.5} h/yr, EENS {:.0} MWh/yr, LOLE on daily peaks {:.5} days/yr",
        found[0], found[1], found[2]
    );
    println!("{shown}");
    assert_eq!(
        shown, "LOLE 9.39418 h/yr, EENS 1176 MWh/yr, LOLE on daily peaks 1.36886 days/yr",
        "the published figures"
    );
    Ok(())
}

#[test]
fn runs() -> ugf::Result<()> {
    main()
}
