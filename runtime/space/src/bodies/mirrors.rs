//! The walls near a point, as planes. A source there has its images in them, and a probe allows for their smoothness.

use nalgebra::Vector3;
use stablb_geometry::chords::{Disc, Material, Point};

use super::all::Bodies;
use super::wall::{self, Cored};

type Vector = Vector3<f64>;

/// Two planes are square to each other below this cosine, and face each other beyond the negative of the next.
const SQUARE: f64 = 0.2;
const FACING: f64 = 0.98;

/// The tangent plane of a wall. Places are in cells.
#[derive(Clone, Copy)]
struct Mirror {
    foot: Vector,
    /// It points into the fluid.
    normal: Vector,
    is_soft: bool,
    /// The depth of its core, if it has one.
    core: Option<f64>,
    material: Material,
}

/// A source, or one of its images.
#[derive(Clone, Copy)]
pub struct Image {
    pub place: Vector,
    pub mass: f64,
    pub force: Vector,
}

impl Mirror {
    fn distance(&self, place: Vector) -> f64 {
        (place - self.foot).dot(&self.normal)
    }

    fn fluid_share(&self, place: Vector) -> f64 {
        let distance = self.distance(place);
        self.core
            .map_or(wall::amplitude(distance), |core| Cored { distance, core }.amplitude())
            .powi(2)
    }

    fn is_sharp(&self) -> bool {
        self.core.is_some_and(|core| Cored { distance: 0.0, core }.is_sharp())
    }

    fn image(&self, of: Image) -> Image {
        let sign = if self.is_soft { -1.0 } else { 1.0 };
        Image {
            place: of.place - self.normal * (2.0 * self.distance(of.place)),
            mass: sign * of.mass,
            force: (of.force - self.normal * (2.0 * of.force.dot(&self.normal))) * sign,
        }
    }
}

/// The planes round a point that make part of a box. Other walls have no finite set of images.
pub struct Mirrors {
    /// One plane, or two that face each other, for each side of the box.
    groups: Vec<Vec<Mirror>>,
    /// The point, moved onto the surface if it lies just below.
    pub place: Vector,
    /// Whether it lies on a sheet, and so on neither side.
    pub is_on_a_sheet: bool,
    reach: f64,
}

impl Mirrors {
    /// Those within `reach` of `place`. A point inside a body has none.
    pub fn new(bodies: Option<&Bodies>, place: Point, reach: f64) -> Self {
        let mut this =
            Self { groups: Vec::new(), place: place.into(), is_on_a_sheet: false, reach };
        let Some(bodies) = bodies.filter(|bodies| !bodies.contain(place)) else { return this };
        let mut all = Vec::new();
        for (body, is_soft) in bodies.walls.iter().zip([false, true]) {
            let found = body.iter().flat_map(|body| body.perpendiculars(place, reach));
            all.extend(found.map(|Disc { centre: foot, normal, material }| {
                let core = bodies
                    .parts
                    .as_ref()
                    .filter(|_| !is_soft)
                    .map(|parts| parts.core(foot.into(), 0.0));
                Mirror { foot, normal, is_soft, core, material }
            }));
        }
        all.retain(|mirror| {
            mirror.distance(this.place) >= -0.5 && !bodies.contain(mirror.foot.into())
        });
        all.sort_by(|a, b| a.distance(this.place).abs().total_cmp(&b.distance(this.place).abs()));
        for mirror in all {
            let cosine = |group: &[Mirror]| group[0].normal.dot(&mirror.normal);
            match this.groups.iter_mut().find(|group| cosine(group).abs() > SQUARE) {
                None => this.groups.push(vec![mirror]),
                // The back of a sheet is no wall of this side.
                Some(group) if cosine(group) < -FACING && group[0].distance(mirror.foot) < 0.0 => {
                    this.is_on_a_sheet |= mirror.distance(this.place) > -0.01;
                    continue;
                }
                Some(group) if group.len() == 1 && cosine(group) < -FACING => group.push(mirror),
                Some(_) => continue,
            }
            this.place -= mirror.normal * mirror.distance(this.place).min(0.0);
        }
        this
    }

    fn all(&self) -> impl Iterator<Item = &Mirror> {
        self.groups.iter().flatten()
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn are_rigid(&self) -> bool {
        self.all().all(|mirror| !mirror.is_soft)
    }

    /// The material of each plane that has one, with the point's distance from it.
    pub fn materials(&self) -> impl Iterator<Item = (Material, f64)> {
        let all = self.all().map(|mirror| (mirror.material, mirror.distance(self.place)));
        all.filter(|&(material, _)| material > 0)
    }

    /// Whether the point is within the band of a plane that is not one of the grid's.
    pub fn has_a_slant(&self) -> bool {
        self.all().any(|mirror| {
            wall::is_in_band(mirror.distance(self.place)) && mirror.normal.amax() < 0.9999
        })
    }

    /// A unit vector for each of so many axes, square to each other. The first are the normals of the planes.
    pub fn axes(&self, dimension: usize) -> Vec<Vector> {
        let mut axes: Vec<Vector> = Vec::new();
        for number in 0..dimension {
            let rest = |vector: Vector| {
                axes.iter().fold(vector, |rest, axis| rest - axis * axis.dot(&rest))
            };
            let freest = || {
                (0..dimension)
                    .map(|axis| rest(Vector::ith(axis, 1.0)))
                    .max_by(|a, b| a.norm().total_cmp(&b.norm()))
            };
            axes.extend(
                self.groups
                    .get(number)
                    .map(|group| rest(group[0].normal))
                    .or_else(freest)
                    .map(|axis| axis.normalize()),
            );
        }
        axes
    }

    /// `source`, and those of its images that are within reach of the fluid.
    pub fn images(&self, source: Image) -> Vec<Image> {
        self.groups.iter().fold(vec![source], |sources, group| {
            // Between two planes, reflections take turns. A gap under a cell has a warning, and needs no more of them.
            let count = if group.len() == 1 { 1 } else { self.reach as usize };
            let series = |source: Image, first: usize| {
                let mirrors = group.iter().cycle().skip(first).take(count);
                mirrors.scan(source, |image, mirror| {
                    *image = mirror.image(*image);
                    (mirror.distance(image.place) > -self.reach).then_some(*image)
                })
            };
            let images = sources
                .iter()
                .flat_map(|&source| (0..group.len()).flat_map(move |first| series(source, first)));
            sources.iter().copied().chain(images).collect()
        })
    }

    /// The `φ` that the planes alone would give `place`.
    pub fn fluid_share(&self, place: Point) -> f64 {
        self.all().map(|mirror| mirror.fluid_share(place.into())).product()
    }

    /// Corrects what is read at the point. A smooth wall leaves a little of the fields that should vanish on it.
    pub fn correct(&self, scalars: &mut [f64], velocity: &mut [f64]) {
        for mirror in self.all().filter(|mirror| !mirror.is_sharp() && mirror.material == 0) {
            let gain = wall::odd_gain(mirror.distance(self.place).max(0.0));
            let (on_normal, on_others) = if mirror.is_soft { (1.0, gain) } else { (gain, 1.0) };
            let across: f64 =
                velocity.iter().zip(&mirror.normal).map(|(part, normal)| part * normal).sum();
            scalars.iter_mut().for_each(|value| *value *= on_others);
            for (part, normal) in velocity.iter_mut().zip(&mirror.normal) {
                *part = on_others * *part + (on_normal - on_others) * across * normal;
            }
        }
    }
}
