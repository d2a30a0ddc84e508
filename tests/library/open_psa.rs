//! The Open-PSA reader. Figures of six digits are those of SCRAM 0.16.2.

use ugf::input::{Files, parse_system};
use ugf::system::{AnalysisOptions, System};

use crate::support::assert_close;

/// Each definition has its own line, from the second.
fn read(definitions: &[&str]) -> ugf::Result<System> {
    parse_system(
        &format!(
            "<opsa-mef><define-fault-tree name='t'>\n{}\n</define-fault-tree></opsa-mef>",
            definitions.join("\n")
        ),
        "t.xml",
    )
}

fn element(tag: &str, numbers: &[f64], more: &str) -> String {
    format!(
        "<{tag}>{}{more}</{tag}>",
        numbers.iter().map(|own| format!("<float value='{own}'/>")).collect::<String>()
    )
}

fn event(name: &str, expression: &str) -> String {
    format!("<define-basic-event name='{name}'>{expression}</define-basic-event>")
}

fn gate(name: &str, formula: &str) -> String {
    format!("<define-gate name='{name}'>{formula}</define-gate>")
}

fn alone(expression: &str) -> System {
    read(&[&gate("g", "<event name='e'/>"), &event("e", expression)]).unwrap()
}

fn probability(system: &System) -> f64 {
    system.solve().unwrap().unavailability()
}

const TIME: &str = "<system-mission-time/>";

#[test]
fn every_connective_has_its_probability() {
    let (a, b, c) = (0.1, 0.2, 0.3);
    let exactly_one =
        a * (1.0 - b) * (1.0 - c) + (1.0 - a) * b * (1.0 - c) + (1.0 - a) * (1.0 - b) * c;
    let none = (1.0 - a) * (1.0 - b) * (1.0 - c);
    for (formula, expected) in [
        ("<nand>ABC</nand>", 1.0 - a * b * c),
        ("<nor>ABC</nor>", none),
        ("<xor>ABC</xor>", exactly_one + a * b * c),
        ("<atleast min='2'>ABC</atleast>", 1.0 - none - exactly_one),
        ("<cardinality min='1' max='2'>ABC</cardinality>", 1.0 - none - a * b * c),
        ("<iff>AB</iff>", a * b + (1.0 - a) * (1.0 - b)),
        ("<imply>AB</imply>", 1.0 - a * (1.0 - b)),
        (
            "<and>A<not><or>B<house-event name='off'/></or></not><constant value='true'/></and>",
            a * (1.0 - b),
        ),
        ("<constant value='true'/>", 1.0),
    ] {
        let formula = ["A", "B", "C"].iter().fold(formula.to_owned(), |text, name| {
            text.replace(name, &format!("<event name='{name}'/>"))
        });
        let events = [("A", a), ("B", b), ("C", c)]
            .map(|(name, own)| event(name, &format!("<float value='{own}'/>")))
            .concat();
        let system =
            read(&[&gate("g", &formula), &events, "<define-house-event name='off'/>"]).unwrap();
        assert_close(probability(&system), expected, 1e-14);
    }
}

#[test]
fn the_laws_agree_with_scram() {
    let long_form = |is_available: f64| {
        vec![1e-4, 3e-4, 0.02, 720.0, 100.0, 0.01, 24.0, is_available, 0.9, 0.05]
    };
    for (tag, numbers, time, expected) in [
        ("GLM", vec![0.01, 1e-4, 1e-3], 820.0, 0.058_079_6),
        ("Weibull", vec![6e4, 1.7, 100.0], 5000.0, 0.014_041_4),
        ("periodic-test", vec![1e-4, 0.02, 720.0, 100.0], 820.0, 0.069_422_6),
        ("periodic-test", vec![1e-4, 0.02, 720.0, 100.0], 5000.0, 0.056_022_8),
        ("periodic-test", long_form(1.0), 820.0, 0.080_053_7),
        ("periodic-test", long_form(1.0), 830.0, 0.082_809_4),
        ("periodic-test", long_form(0.0), 830.0, 1.0),
        ("periodic-test", long_form(0.0), 5000.0, 0.066_795),
    ] {
        // Within other arithmetic, a law is only a function of the time.
        let law = element(tag, &numbers, TIME);
        for expression in [element("mul", &[1.0], &law), law] {
            assert_close(probability(&alone(&expression).at_time(time).unwrap()), expected, 1e-5);
        }
    }
}

#[test]
fn a_mission_s_mean_places_the_tests_of_any_expression() {
    let halved =
        alone(&element("mul", &[0.5], &element("periodic-test", &[1e-4, 720.0, 720.0], TIME)));
    assert!(halved.warnings()[0].contains("8760"));
    let found = halved.over_mission(7200.0).unwrap().analyze(AnalysisOptions::new()).unwrap();
    assert_close(
        found.mission().unwrap().mean_unavailability(),
        0.5 * (1.0 + (-0.072_f64).exp_m1() / 0.072),
        1e-6,
    );
    assert!(
        found.mission().unwrap().reliability().is_none()
            && !found.warnings().concat().contains("8760")
    );
}

#[test]
fn deviates_give_their_means_and_the_uncertainty() {
    let bins = element("bin", &[0.2, 3.0], "") + &element("bin", &[0.6, 1.0], "");
    for (deviate, mean, median) in [
        (element("uniform-deviate", &[0.1, 0.3], ""), 0.2, 0.2),
        (element("normal-deviate", &[0.1, 0.01], ""), 0.1, 0.1),
        (
            element("lognormal-deviate", &[1e-3, 3.0, 0.95], ""),
            1e-3,
            1e-3 * (-(3_f64.ln() / 1.644_853_6).powi(2) / 2.0).exp(),
        ),
        (element("lognormal-deviate", &[-7.0, 0.5], ""), (-6.875_f64).exp(), (-7_f64).exp()),
        (element("gamma-deviate", &[1.0, 1e-3], ""), 1e-3, 1e-3 * 2_f64.ln()),
        (element("beta-deviate", &[1.0, 3.0], ""), 0.25, 1.0 - 0.5_f64.cbrt()),
        (element("histogram", &[0.0], &bins), 0.175, 0.2 / 1.5),
    ] {
        let found = alone(&deviate).analyze(AnalysisOptions::new()).unwrap();
        assert_close(found.unavailability(), mean, 1e-12);
        assert_close(found.uncertainty().unwrap().mean(), mean, 0.01);
        assert_close(found.uncertainty().unwrap().quantiles()[1].1, median, 0.01);
    }
}

#[test]
fn a_common_cause_shares_the_probability() {
    // The shares of one member alone, of a pair, and of all three.
    for (model, factors, [single, pair, all]) in [
        ("beta-factor", &[0.1][..], [0.9, 0.0, 0.1]),
        ("MGL", &[0.1, 0.3], [0.9, 0.035, 0.03]),
        ("MGL", &[0.1], [0.9, 0.05, 0.0]),
        ("alpha-factor", &[0.94, 0.04, 0.02], [0.94 / 1.08, 0.04 / 1.08, 0.06 / 1.08]),
        ("phi-factor", &[0.9, 0.06, 0.04], [0.9, 0.06, 0.04]),
    ] {
        let members = "<basic-event name='a'/><basic-event name='b'/><basic-event name='c'/>";
        let factors: String = factors.iter().map(|&own| element("factor", &[own], "")).collect();
        let whole = element("distribution", &[0.2], "");
        let group = format!(
            "<define-CCF-group name='g' model='{model}'><members>{members}</members>{whole}<factors>{factors}</factors></define-CCF-group>"
        );
        let system = read(&[&gate("any", &format!("<or>{members}</or>")), &group]).unwrap();
        let spared = |share: f64| 1.0 - 0.2 * share;
        assert_close(
            probability(&system),
            1.0 - (spared(single) * spared(pair)).powi(3) * spared(all),
            1e-12,
        );
    }
}

#[test]
fn private_names_and_parameters_come_from_several_files() {
    let train = |name: &str, own: &str| {
        format!(
            "<define-component name='{name}' role='private'>{}{}</define-component>",
            gate("down", "<event name='pump'/>"),
            event("pump", own)
        )
    };
    let (top, scaled) = (
        gate("top", "<and><gate name='a.down'/><gate name='t.b.down'/></and>"),
        element("div", &[1.0], "<parameter name='n'/>"),
    );
    let mut files = Files::new();
    let gates = format!(
        "<define-fault-tree name='t'>{top}{}{}</define-fault-tree>",
        train("a", "<float value='0.5'/>"),
        train("b", &scaled)
    );
    files.insert(
        "gates.xml",
        format!("<opsa-mef>{gates}<define-event-tree name='leak'/></opsa-mef>"),
    );
    files.insert("data.xml", "<opsa-mef><model-data><define-parameter name='n'><int value='4'/></define-parameter></model-data></opsa-mef>");
    let system = files.system_from(["gates.xml", "data.xml"], None, []).unwrap();
    assert_eq!(
        (probability(&system), system.components().collect::<Vec<_>>()),
        (0.125, vec!["t.a.pump", "t.b.pump"])
    );
    assert!(system.warnings()[0].contains("skipped: leak"));
    assert_eq!(
        probability(
            &files.system_from(["gates.xml", "data.xml"], Some("t.b.down"), [("n", 8.0)]).unwrap()
        ),
        0.125
    );
}

#[test]
fn formulas_and_expressions_nest_to_any_depth() {
    let nested = |tag: &str, inner: &str| {
        format!(
            "{}{inner}{}",
            format!("<{tag}>").repeat(20_000),
            format!("</{tag}>").repeat(20_000)
        )
    };
    let system = read(&[
        &gate("g", &nested("not", "<event name='e'/>")),
        &event("e", &nested("neg", "<float value='0.25'/>")),
    ]);
    assert_eq!(probability(&system.unwrap()), 0.25);
}

#[test]
fn a_fault_is_refused_by_its_element_and_line() {
    let (top, half) = (gate("g", "<event name='e'/>"), event("e", "<float value='0.5'/>"));
    let circle = "<define-parameter name='p'><neg><parameter name='p'/></neg></define-parameter>";
    for (definitions, line, words) in [
        (&[&*top][..], 2, "<event name=\"e\">: it is not defined"),
        (&[&top, &half, &half], 4, "defined twice, first at t.xml:3"),
        (
            &[&top, &event("e", "<float value='1.5'/>")],
            3,
            "<define-basic-event name=\"e\">: its probability must be between 0 and 1",
        ),
        (&[&top, &event("e", "")], 3, "not defined"),
        (&[&top, &event("e", "<float value='0,5'/>")], 3, "must be a number"),
        (
            &[&top, &event("e", &element("exponential", &[-1.0], TIME))],
            3,
            "<exponential>: the failure rate",
        ),
        (
            &[&top, &event("e", "<extern-function name='f'/>")],
            3,
            "<extern-function name=\"f\">: this element is not read",
        ),
        (&[&top, &half, "<define-substitution name='s'/>"], 4, "<define-substitution"),
        (&[&top, &half, "<xi:include href='more.xml'/>"], 4, "<xi:include>"),
        (
            &[&gate("g", "<event name='e' negated='true'/>"), &half],
            2,
            "unknown attribute `negated`",
        ),
        (&[&gate("g", "<xor><event name='e'/><event name='e'/></xor>"), &half], 2, "twice"),
        (&[&top, &half, circle], 4, "circle: p"),
        (&[&gate("g", "<gate name='e'/>"), &half], 2, "defined as a basic-event"),
        (&[&gate("g", "<gate name='h'/>"), &gate("h", "<gate name='g'/>")], 2, "circle: g, h"),
        (&[&top, &gate("h", "<event name='e'/>"), &half], 3, "g, h; choose one with --top"),
        (
            &[&gate("g", "<atleast min='2'><event name='e'/></atleast>"), &half],
            2,
            "`min` must be from 0 to 1",
        ),
        (&[&top, &event("e", "<label>&secret;</label>")], 3, "never expanded"),
        (&[&top, "<define-basic-event name='e'>"], 4, "not well-formed"),
    ] {
        let error = read(definitions).unwrap_err();
        assert!(
            error.message().contains(words) && error.location().unwrap().line() == line,
            "{error}"
        );
    }
    let declared = parse_system("<!DOCTYPE a [<!ENTITY x 'y'>]><opsa-mef/>", "t.xml").unwrap_err();
    assert!(declared.message().contains("DOCTYPE"));
}

#[test]
fn a_mission_follows_a_short_transient_and_refuses_jumps_that_it_cannot_place() {
    let mean = |expression: &str| {
        let found = alone(expression).over_mission(876_000.0)?.analyze(AnalysisOptions::new())?;
        Ok::<_, ugf::Error>(found.mission().unwrap().mean_unavailability())
    };
    let (total, steady) = (1000.0 + 1e-5, 1e-5 / (1000.0 + 1e-5));
    assert_close(
        mean(&element("GLM", &[0.5, 1e-5, 1000.0], TIME)).unwrap(),
        steady + (0.5 - steady) / (total * 876_000.0),
        1e-6,
    );
    let outage =
        format!("<ite>{}<float value='1'/><float value='0'/></ite>", element("gt", &[72.0], TIME));
    assert!(
        mean(&outage).unwrap_err().message().contains("e jumps at times that cannot be placed")
    );
}

#[test]
fn a_typed_reference_passes_over_a_private_name_of_another_kind() {
    let private =
        "<define-gate name='a' role='private'><not><basic-event name='a'/></not></define-gate>";
    let data = format!(
        "</define-fault-tree><define-fault-tree name='u'>{}",
        event("a", "<float value='0.25'/>")
    );
    assert_eq!(probability(&read(&[private, &data]).unwrap()), 0.75);
}
