//! Gathers the analysis of a system, by whichever route solves it.

use std::sync::Arc;

use super::findings::{Findings, Wanted};
use super::first_failure::Effort;
use super::frequency::events_from_rises;
use super::lattice::Side;
use super::route::{Route, Solved};
use super::time::{Moment, Time};
use super::{Analysis, CurvePoint, Importance, Performance, System};
use crate::error::non_negative;
use crate::numeric::Chance;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{SUMMATION, SYSTEM_UNIT};
use crate::{Enclosure, Error, ErrorKind, Result, Ugf, text};

/// What [`System::analyze`] finds beside the indices.
#[derive(Clone, Debug)]
#[must_use]
pub struct AnalysisOptions {
    importance: bool,
    times: Vec<f64>,
    capacity_value: Option<String>,
    cut_sets: Option<usize>,
}

impl Default for AnalysisOptions {
    fn default() -> Self {
        Self { importance: true, times: Vec::new(), capacity_value: None, cut_sets: None }
    }
}

impl AnalysisOptions {
    /// With importance, and with no curve, capacity value or cut sets.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to find the components' importance.
    pub fn importance(self, importance: bool) -> Self {
        Self { importance, ..self }
    }

    /// Finds the [curve](Analysis::curve) over these times. The other results are then those at the last of them, or
    /// at the end of the system's mission.
    pub fn times(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { times: times.into_iter().collect(), ..self }
    }

    /// Counts the minimal [cut sets](Analysis::cut_sets), and lists so many of the likeliest, up to 100,000. The demand must be a number.
    pub fn cut_sets(self, listed: usize) -> Self {
        Self { cut_sets: Some(listed), ..self }
    }

    /// Finds this component's [capacity value](Analysis::capacity_value).
    pub fn capacity_value(self, component: impl Into<String>) -> Self {
        Self { capacity_value: Some(component.into()), ..self }
    }
}

impl System {
    /// The indices, the importance and whatever else applies: the mean time to failure if nothing is repaired, the
    /// frequency of failures if every component has rates, the results of a mission, and the uncertainty.
    ///
    /// Where [`solve`](Self::solve) is past a limit, this solves at the demand alone, or rounds capacities that share
    /// no lattice, or else gives an estimate with a [guarantee](Analysis::guarantee). A result that would be past the limit on work is left out, with a warning.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), if none of those helps. Also if a time is negative, or there is no capacity value.
    ///
    /// ```
    /// use ugf::system::{AnalysisOptions, Block, System};
    ///
    /// let pumps = Block::repairable("pump", 50.0, 900.0, 100.0)?.count(2)?;
    /// let analysis = System::new(pumps, 50.0)?.analyze(AnalysisOptions::new())?;
    /// assert!((analysis.unavailability() - 0.01).abs() < 1e-15);
    /// assert!((analysis.mean_down_time().unwrap() - 50.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn analyze(&self, options: AnalysisOptions) -> Result<Analysis> {
        options.times.iter().try_for_each(|&time| non_negative("time", time).map(drop))?;
        let valued = options.capacity_value.as_ref().map(|name| self.index_of(name)).transpose()?;
        options.cut_sets.map(|listed| self.level_for_cut_sets(listed)).transpose()?;
        let system = match (self.time, options.times.last()) {
            (Time::Mission(_), _) | (_, None) => self.clone(),
            (_, Some(&time)) => self.at_time(time)?,
        };
        let solved = system.solved().or_else(|refusal| {
            system.route().go_on(&system, system.time.moment(), refusal).map(Arc::new)
        });
        let mut analysis = match solved {
            Ok(solved) => system.analysis_of(solved, &options, valued)?,
            Err(refusal) => system.estimated(refusal, &options)?,
        };
        options.cut_sets.map_or(Ok(()), |listed| analysis.add_cut_sets(listed))?;
        Ok(analysis)
    }

    /// What draws can give in place of a `refusal` to solve exactly.
    fn estimated(&self, refusal: Error, options: &AnalysisOptions) -> Result<Analysis> {
        if refusal.kind() != ErrorKind::TooLarge {
            return Err(refusal);
        }
        let needing_exact = match () {
            () if self.is_periodic() || matches!(self.time, Time::Mission(_)) => {
                Some("a mean over time")
            }
            () if options.times.len() > 1 => Some("a curve"),
            () => options.capacity_value.as_ref().map(|_| "a capacity value"),
        };
        if let Some(result) = needing_exact {
            return Err(refusal.with_advice(&format!(
                "{result} needs exact solves, but the unavailability at one time can be bounded"
            )));
        }
        let mut analysis = self.sampled()?;
        for (result, is_wanted) in
            [("importance", options.importance), ("the uncertainty", self.uncertain.is_some())]
        {
            analysis
                .warnings
                .extend(is_wanted.then(|| format!("{result} is left out: it needs exact solves")));
        }
        Ok(analysis)
    }

    /// `valued` is the place of the component whose capacity value is wanted.
    fn analysis_of(
        &self,
        solved: Arc<Solved>,
        options: &AnalysisOptions,
        valued: Option<usize>,
    ) -> Result<Analysis> {
        let wanted = Wanted { effects: options.importance, frequency: self.has_frequency() };
        let findings = self.findings(&solved, Side::Neither, wanted)?;
        let mut analysis = Analysis::of(self, &solved.route, findings.performance.clone())?;
        analysis.add_findings(&findings, wanted);
        analysis.add_mean_life(&solved.route);
        match self.time {
            Time::Mission(duration) => analysis.add_mission(duration, &solved)?,
            _ => analysis.add_first_failure_if_quick(),
        }
        if let Some((index, name)) = valued.zip(options.capacity_value.clone()) {
            analysis.capacity_value =
                Some((self.capacity_value(&solved, &findings.performance, index)?, name));
        }
        if let Some(uncertain) = &self.uncertain
            && let Some((uncertainty, warnings)) =
                analysis.unless_left_out("the uncertainty", self.uncertainty(uncertain, &solved))
        {
            analysis.uncertainty = Some(uncertainty);
            analysis.warnings.extend(warnings);
        }
        let route = solved.route.clone();
        drop(solved);
        let (curve, last_route) =
            self.curve(options.times.iter().map(|&time| Moment::at(time)), route)?;
        analysis.curve = curve;
        analysis.warn_if_rounded("the curve", &last_route);
        Ok(analysis)
    }

    /// The indices alone, with every part capped at the most that the demand can ask of it. That is much less work for
    /// a large network, and gives no [`performance`](Analysis::performance).
    ///
    /// # Errors
    /// As for [`analyze`](Self::analyze).
    pub fn solve_at_demand(&self) -> Result<Analysis> {
        let route = self.route_at_demand().unwrap_or_else(|| self.route());
        let solved = match route.solve_or_go_on(self, self.time.moment()) {
            Ok(solved) => solved,
            Err(refusal) => {
                return self.estimated(refusal, &AnalysisOptions::new().importance(false));
            }
        };
        Analysis::of(
            self,
            &solved.route,
            self.findings(&solved, Side::Neither, Wanted::default())?.performance,
        )
    }

    /// A route that has been refused at one time is not tried at the next.
    fn curve(
        &self,
        moments: impl Iterator<Item = Moment>,
        mut route: Route,
    ) -> Result<(Vec<CurvePoint>, Route)> {
        let mut points = Vec::new();
        for moment in moments {
            let solved = route.solve_or_go_on(self, moment)?;
            let Chance { yes, no } = self.demand.unmet(&solved.whole);
            points.push(CurvePoint {
                time: moment.time,
                availability: no.min(1.0),
                unavailability: yes.min(1.0),
            });
            route = solved.route;
        }
        Ok((points, route))
    }

    /// The curve for a plot, by the cheapest route, with about so many `steps` and both sides of each test. It runs up to `end`, or
    /// else over one period of the tests in the long run.
    #[cfg(feature = "report")]
    pub(crate) fn plotted_curve(&self, end: Option<f64>, steps: usize) -> Result<Vec<CurvePoint>> {
        // More teeth than this cannot be told apart, and each needs so many steps.
        const MOST_TEETH: usize = 150;
        const FEWEST_STEPS: usize = 4;
        let stretches = match end {
            Some(end) => {
                super::time::Stretch::all(end, self.tests().between(0.0, end, false)?, false)
            }
            None => self.period_of_tests()?,
        };
        let shown = &stretches[..stretches.len().min(MOST_TEETH)];
        let each = (steps / shown.len()).max(FEWEST_STEPS);
        let moments = shown.iter().flat_map(|&own| {
            crate::numeric::grid(own.from, own.to, each).map(move |time| own.at(time))
        });
        Ok(self.curve(moments, self.route_at_demand().unwrap_or_else(|| self.route()))?.0)
    }
}

impl Analysis {
    /// The results that the older calls give apart.
    pub(crate) fn from_parts(
        system: &System,
        performance: Performance,
        importance: Vec<Importance>,
    ) -> Self {
        Self {
            system: system.clone(),
            found: performance,
            is_whole: true,
            enclosure: None,
            guarantee: None,
            cut_sets: None,
            importance,
            curve: Vec::new(),
            mean_time_to_failure: None,
            mean_time_to_first_failure: None,
            mission: None,
            uncertainty: None,
            failure_frequency: None,
            loss_events: None,
            capacity_value: None,
            warnings: system.warnings(),
        }
    }

    fn of(system: &System, route: &Route, performance: Arc<Ugf>) -> Result<Self> {
        let found = Performance::new(performance, &system.demand, system.time());
        let mut analysis = Self {
            is_whole: route.form.cap.is_infinite(),
            ..Self::from_parts(system, found, Vec::new())
        };
        if let Some(lattice) = &route.lattice {
            let unmet = |side: Side| {
                let solved = route.solve(system, system.time.moment(), side)?;
                Ok::<_, Error>(
                    system
                        .demand
                        .unmet(&system.findings(&solved, side, Wanted::default())?.performance)
                        .yes,
                )
            };
            let units: usize = system.components.iter().map(|component| component.count).sum();
            let error = SUMMATION
                + SYSTEM_UNIT * units as f64
                + if system.is_periodic() { super::mean::MOST_ERROR } else { 0.0 };
            let Bounds { lo: lower, hi: upper } =
                Bounds::around(unmet(Side::Better)?, unmet(Side::Worse)?, error);
            analysis.enclosure = Some((Enclosure { lower, upper }, lattice.step));
            analysis.warnings.push(format!(
                "the results are approximate: the capacities give too many distinct totals, so they were rounded to multiples of {}; \
                 the true unavailability lies within the enclosure",
                text::exact(lattice.step)
            ));
        }
        Ok(analysis)
    }

    /// Labels a result that needed rounding where the indices did not.
    fn warn_if_rounded(&mut self, result: &str, route: &Route) {
        if let Some(lattice) = route.lattice.as_ref().filter(|_| self.enclosure.is_none()) {
            self.warnings.push(format!(
                "{result} is approximate: the capacities were rounded to multiples of {}",
                text::exact(lattice.step)
            ));
        }
    }

    pub(super) fn unless_left_out<T>(&mut self, result: &str, found: Result<T>) -> Option<T> {
        found
            .map_err(|error| {
                self.warnings.push(format!("{result} is left out: {}", error.message()))
            })
            .ok()
    }

    fn add_findings(&mut self, findings: &Findings, wanted: Wanted) {
        // Fewer periods may be in order of size by chance.
        const MANY_PERIODS: usize = 12;
        let system = self.system.clone();
        let result = if wanted.frequency {
            "importance, like the frequency of failures,"
        } else {
            "importance"
        };
        let Some(effects) = self.unless_left_out(result, findings.effects.clone()) else { return };
        self.importance = system.ranked(&effects);
        if !wanted.frequency {
            return;
        }
        let frequency =
            self.unless_left_out("the frequency of failures", findings.frequency.clone());
        self.failure_frequency = frequency.filter(|_| system.demand.is_constant());
        if let Some((frequency, periods)) = frequency.zip(system.demand.periods.as_ref()) {
            self.loss_events = Some(
                periods.len() as f64 * frequency
                    + events_from_rises(periods, &findings.performance),
            );
            let is_sorted = periods.is_sorted() || periods.iter().rev().is_sorted();
            if is_sorted && periods.len() > MANY_PERIODS && !system.demand.is_constant() {
                self.warnings.push("the demand's periods are in order of size, and the loss events take that for their order in time".to_owned());
            }
        }
    }

    /// It was not asked for, so it is left out without a warning.
    fn add_first_failure_if_quick(&mut self) {
        let system = &self.system;
        let has_rates = system.components.iter().all(|component| !component.is_timeless());
        if has_rates
            && system.demand.is_constant()
            && !system.never_recovers()
            && let Ok(chain) = system.joint_chain(Effort::Brief)
        {
            self.mean_time_to_first_failure = chain.mean_life().ok().flatten();
        }
    }

    fn add_mean_life(&mut self, route: &Route) {
        const RESULT: &str = "the mean time to failure";
        let system = self.system.clone();
        if !system.is_never_repaired() {
            let worn = system
                .names_of(|component| component.has_life())
                .filter(|_| system.time().is_none());
            self.warnings.extend(worn.map(|names| format!("in the steady state these have failed, since they are never repaired: {names}; solve at a time for a mission")));
            return;
        }
        // A demand that moves between its levels would end the life at the first high one.
        let steady =
            Some(()).filter(|()| system.demand.is_constant() || system.demand.duration.is_none());
        let found = steady
            .ok_or_else(|| Error::not_applicable("the demand varies over time"))
            .and_then(|()| system.mean_life(route));
        let Some((mean, route)) = self.unless_left_out(RESULT, found) else { return };
        self.mean_time_to_failure = Some(mean);
        self.mean_time_to_first_failure = Some(mean).filter(|_| system.demand.is_constant());
        self.warn_if_rounded(RESULT, &route);
        let drawn_once = system
            .names_of(|component| component.is_timeless())
            .into_iter()
            .chain((!system.demand.is_constant()).then(|| "the demand".to_owned()));
        self.warnings.extend(
            drawn_once.map(|names| format!("{RESULT} takes {names} to stay as at the start")),
        );
    }
}
