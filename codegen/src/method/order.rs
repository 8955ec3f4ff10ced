//! The velocity orders of other lattice Boltzmann codes. A velocity is written as the signs of its
//! components.

use stablb_input::{Result, reject, velocities};
use stablb_lattice::Lattice;

/// From `lbmpy/stencils.py`: its default ordering, which it names after waLBerla.
const LBMPY: &[&str] = &[
    "00 0+ 0- -0 +0 -+ ++ -- +-",
    "000 0+0 0-0 -00 +00 00+ 00-",
    "000 0+0 0-0 -00 +00 00+ 00- +++ -++ +-+ --+ ++- -+- +-- ---",
    "000 0+0 0-0 -00 +00 00+ 00- -+0 ++0 --0 +-0 0++ 0-+ -0+ +0+ 0+- 0-- -0- +0-",
    "000 0+0 0-0 -00 +00 00+ 00- -+0 ++0 --0 +-0 0++ 0-+ -0+ +0+ 0+- 0-- -0- +0- \
     +++ -++ +-+ --+ ++- -+- +-- ---",
];

/// From `src/latticeBoltzmann/nearestNeighborLattices2D.hh` and `3D.hh` of Palabos.
const PALABOS: &[&str] = &[
    "00 -+ -0 -- 0- +- +0 ++ 0+",
    "000 --0 -+0 -0- -0+ 0-- 0-+ ++0 +-0 +0+ +0- 0++ 0+-",
    "000 -00 0-0 00- --- --+ -+- -++ +00 0+0 00+ +++ ++- +-+ +--",
    "000 -00 0-0 00- --0 -+0 -0- -0+ 0-- 0-+ +00 0+0 00+ ++0 +-0 +0+ +0- 0++ 0+-",
    "000 -00 0-0 00- --0 -+0 -0- -0+ 0-- 0-+ --- --+ -+- -++ +00 0+0 00+ ++0 +-0 \
     +0+ +0- 0++ 0+- +++ ++- +-+ +--",
];

/// From `src/kernel.cpp` of FluidX3D.
const FLUIDX3D: &[&str] = &[
    "00 +0 -0 0+ 0- ++ -- +- -+",
    "000 +00 -00 0+0 0-0 00+ 00- +++ --- ++- --+ +-+ -+- -++ +--",
    "000 +00 -00 0+0 0-0 00+ 00- ++0 --0 +0+ -0- 0++ 0-- +-0 -+0 +0- -0+ 0+- 0-+",
    "000 +00 -00 0+0 0-0 00+ 00- ++0 --0 +0+ -0- 0++ 0-- +-0 -+0 +0- -0+ 0+- 0-+ \
     +++ --- ++- --+ +-+ -+- -++ +--",
];

/// Another code, whose order of the velocities the kernels are to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// lbmpy.
    Lbmpy,
    /// waLBerla, which has the same order.
    Walberla,
    /// Palabos.
    Palabos,
    /// FluidX3D.
    FluidX3d,
}

impl Order {
    pub(crate) const ALL: [(&str, Self); 4] = [
        ("lbmpy", Self::Lbmpy),
        ("walberla", Self::Walberla),
        ("palabos", Self::Palabos),
        ("fluidx3d", Self::FluidX3d),
    ];
}

/// `lattice` in the order that `host` uses.
pub fn reorder(lattice: &Lattice, host: Order) -> Result<Lattice> {
    let orders = match host {
        Order::Lbmpy | Order::Walberla => LBMPY,
        Order::Palabos => PALABOS,
        Order::FluidX3d => FLUIDX3D,
    };
    let velocity = |signs: &str| {
        signs.chars().map(|sign| i32::from(sign == '+') - i32::from(sign == '-')).collect()
    };
    let mut known = Vec::new();
    for order in orders {
        let candidate = velocities::from_list(&order.split(' ').map(velocity).collect::<Vec<_>>())?;
        if candidate.name == lattice.name {
            return Ok(candidate);
        }
        known.push(candidate.name);
    }
    reject!(
        "this flow uses {lattice}, but {host} has an order only for {}; list your own order in a file \
         for --lattice, or give a flow along an axis or a diagonal with --mach, which a small lattice can carry",
        known.join(", ")
    )
}
