//! Surveys the bodies, and what lies inside them.

use super::findings::Findings;
use crate::definition::Case;

/// The plan lists so many bodies.
const LISTED: usize = 20;

/// Call it after the survey of the sources.
pub fn survey(case: &Case, findings: &mut Findings) {
    let Some(bodies) = &case.bodies else { return };
    findings.notes.extend(bodies.notes.iter().take(LISTED).map(|text| ("body", text.clone())));
    findings.notes.extend(
        (bodies.notes.len() > LISTED)
            .then(|| ("body", format!("and {} more", bodies.notes.len() - LISTED))),
    );
    findings.warnings.extend(bodies.warnings.iter().cloned());
    for probe in case.probes.iter().filter(|probe| bodies.contain(case.grid.place(probe.position)))
    {
        findings.warnings.push(format!("the probe `{}` lies inside a body, and records zero; move it into the fluid, or onto the surface", probe.name));
    }
    let mut inside: Vec<_> = findings
        .sources
        .iter()
        .map(|place| case.grid.place(case.grid.point(*place)))
        .filter(|place| bodies.contain(*place))
        .collect();
    inside.dedup();
    for place in inside {
        findings.warnings.push(format!("the source at {} lies inside a body, and only what reaches the fluid sounds; move it into the fluid", case.grid.name_of(place)));
    }
}
