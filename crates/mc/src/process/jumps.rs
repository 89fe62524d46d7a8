//! Exact paths of a jump diffusion.
//!
//! Jump `n` of a path has random numbers of its own, so it is the same on every grid and under
//! every bump.

use prezzo_core_math::special::normal;
use prezzo_models::{JumpDiffusion, JumpSize};

use super::{Character, Process, Scheme, Setting, Shock, State};
use crate::random::{LANES, Lanes, uniform};

/// The cost of a jump, and its further cost where the path is cut at it.
const JUMP_COST: f64 = 25.0;
const CUT_COST: f64 = 50.0;

/// The draws that belong to a jump.
#[derive(Clone, Copy)]
enum Draw {
    Wait,
    Size,
    Bridge,
}

struct Interval {
    from: f64,
    to: f64,
    drift: f64,
    variance: f64,
}

struct Jumps<'a> {
    model: &'a JumpDiffusion<dyn JumpSize + 'a>,
    is_continuous: bool,
    steps: Vec<Interval>,
}

pub(super) fn scheme<'a>(
    model: &'a JumpDiffusion<dyn JumpSize + 'a>,
    setting: Setting<'_>,
) -> Scheme<'a> {
    let (volatility, log_drift) = (model.volatility(), model.log_drift());
    let steps = setting.steps.iter().map(|step| Interval {
        from: step.from,
        to: step.to(),
        drift: setting.growth(step) + log_drift * step.length(),
        variance: volatility * volatility * step.length(),
    });
    let process = Jumps { model, is_continuous: setting.is_continuous, steps: steps.collect() };
    let (deviation, jumps) =
        (volatility * setting.expiry.sqrt(), model.intensity() * setting.expiry);
    let [down, up] = [0.05, 0.95].map(|probability| model.sizes().quantile(probability).abs());
    let jump_cost = JUMP_COST + CUT_COST * f64::from(setting.is_continuous);
    let character = Character {
        is_exact: setting.has_even_drift(),
        reach: if jumps > 0.0 { deviation + down.max(up) } else { 0.0 },
        cost: setting.steps.len() as f64 + if jumps > 0.0 { 5.0 + jump_cost * jumps } else { 0.0 },
        jumps,
        ..Character::levy(model, deviation, setting.expiry)
    };
    (Box::new(process), character)
}

/// A uniform for the next jump of `lane`.
fn draw(state: &State, lane: usize, purpose: Draw) -> f64 {
    uniform(state.key.child(lane).child(3 * state.jumps[lane] + purpose as usize).bits())
}

impl Jumps<'_> {
    fn wait(&self, state: &mut State, lane: usize) {
        state.hidden[lane] -= draw(state, lane, Draw::Wait).ln() / self.model.intensity();
    }

    fn jump(&self, state: &mut State, lane: usize) {
        state.x[lane] += self.model.sizes().quantile(draw(state, lane, Draw::Size));
        state.jumps[lane] += 1;
        self.wait(state, lane);
    }

    /// Cuts the diffusion's move, which `state` holds whole, at each jump.
    fn cut(&self, step: &Interval, state: &mut State, watch: &mut dyn FnMut(&State)) {
        let variance_rate = self.model.volatility().powi(2);
        let mut times = [step.from; LANES];
        loop {
            let mut rest: Lanes = [0.0; LANES];
            let jumping: [bool; LANES] = state.hidden.map(|time| time < step.to);
            for lane in (0..LANES).filter(|&lane| jumping[lane]) {
                let (whole, time) = (state.x[lane] - state.start[lane], state.hidden[lane]);
                let share = (time - times[lane]) / (step.to - times[lane]);
                let variance = variance_rate * (time - times[lane]);
                let z = normal::quantile(draw(state, lane, Draw::Bridge));
                let part = share * whole + (variance * (1.0 - share)).sqrt() * z;
                (state.x[lane], state.variance[lane]) = (state.start[lane] + part, variance);
                (rest[lane], times[lane]) = (whole - part, time);
            }
            watch(state);
            if !jumping.contains(&true) {
                return;
            }
            for lane in 0..LANES {
                state.variance[lane] = 0.0;
                if jumping[lane] {
                    self.jump(state, lane);
                    state.variance[lane] = variance_rate * (step.to - times[lane]);
                }
                state.start[lane] = state.x[lane];
                state.x[lane] += rest[lane];
            }
        }
    }
}

impl Process for Jumps<'_> {
    fn start(&self, state: &mut State) {
        if self.model.intensity() == 0.0 {
            state.hidden = [f64::INFINITY; LANES];
        } else {
            (state.hidden, state.jumps) = ([0.0; LANES], [0; LANES]);
            (0..LANES).for_each(|lane| self.wait(state, lane));
        }
    }

    fn advance(
        &self,
        index: usize,
        shock: &Shock,
        state: &mut State,
        watch: &mut dyn FnMut(&State),
    ) {
        let step = &self.steps[index];
        state.diffuse([1.0, step.drift, step.variance.sqrt(), step.variance], &shock.normals);
        if !state.hidden.iter().fold(false, |any, &time| any | (time < step.to)) {
            watch(state);
        } else if self.is_continuous {
            self.cut(step, state, watch);
        } else {
            for lane in 0..LANES {
                while state.hidden[lane] < step.to {
                    self.jump(state, lane);
                }
            }
        }
    }
}
