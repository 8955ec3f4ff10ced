//! Absorbing layers: cells outside the stated grid where the state is damped, ending in an open face.

use stablb_codegen::internal::Operator;

use crate::stepper::forcing::Profile;

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().map_or(default, |v| v.parse().unwrap())
}

/// The thickness in cells of the layer at the lower and upper face of each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Layers(pub [[usize; 2]; 3]);

impl Layers {
    /// Whether there is any.
    pub fn exist(self) -> bool {
        self != Self::default()
    }

    /// The damping factors of a step along each axis of a grid of `cells`, layers included.
    pub fn profiles(self, cells: [usize; 3], operator: &Operator<f64>) -> [Profile<f64>; 3] {
        let (depth, power, density, tangential) =
            (knob("L_A", 3.0), knob("L_P", 2.0), knob("L_D", 1.0), knob("L_T", 0.0));
        std::array::from_fn(|axis| {
            let [low, high] = self.0[axis];
            let rate = |cell: usize| {
                let (inside, width) = if cell < low {
                    (low - cell, low)
                } else {
                    ((cell + high + 1).saturating_sub(cells[axis]), high)
                };
                if inside == 0 {
                    return 0.0;
                }
                depth * (power + 1.0) * operator.model.cs2.sqrt() / width as f64
                    * libm::pow((inside as f64 - 0.5) / width as f64, power)
            };
            let share = |part: usize| {
                if part == 0 {
                    density
                } else if part == axis + 1 {
                    1.0
                } else {
                    tangential
                }
            };
            std::array::from_fn(|part| {
                (0..cells[axis]).map(|cell| libm::exp(-share(part) * rate(cell))).collect()
            })
        })
    }
}

/// The thickness of a layer beside `cells` cells, for sound of `wavelength` cells if that is known.
pub fn default_width(cells: usize, wavelength: Option<f64>) -> usize {
    wavelength.map_or(cells / 4, |length| ((2.0 * length).round() as usize).min(cells)).max(16)
}
