//! Glissandi from each partial to its namesake in another bell.

use crate::bell::{Bell, Mode, clusters};
use crate::engine::plan::{Setting, Voicing};
use crate::instrument::effects::Morph;
use crate::schema::Points;

/// Bells with as few partials as this, and as many as each other, pair them in order where names do not.
const FEW_PARTIALS: usize = 12;

pub(super) fn voice(table: &Morph, setting: &Setting<'_>, voicing: &mut Voicing) {
    let own = &setting.body.bell;
    let note = table.to.map_or(own.note + table.by.unwrap_or(0.0), |note| note.0);
    let bells = &setting.patch.morph_tower.as_ref().unwrap_or(&setting.patch.tower).bells;
    let distance = |bell: &&Bell| (bell.note - note).abs();
    let Some(target) = bells.iter().map(|(_, bell)| bell).min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
        return;
    };
    let leads: Vec<Mode> = setting.body.partials().clusters.iter().map(|cluster| cluster.lead).collect();
    let route = route(&leads, target).unwrap_or(Points(vec![[0.0, (target.note - own.note) / 12.0]]));
    // Past the end of the tower, the last bell is moved the rest of the way.
    let beyond = (note - target.note) / 12.0;
    for mode in setting.chosen(&table.partials) {
        voicing.set(mode, |lanes| &mut lanes.morph_octaves, route.at(leads[setting.cluster(mode)].hz.log2()) + beyond);
    }
}

/// Octaves to travel, against log frequency. Partials with no namesake travel as their neighbours do.
fn route(leads: &[Mode], target: &Bell) -> Option<Points> {
    let in_order =
        (leads.len() <= FEW_PARTIALS).then(|| clusters(&target.modes)).filter(|theirs| theirs.len() == leads.len());
    let point = |(rank, lead): (usize, &Mode)| {
        let namesake = lead.partial.and_then(|name| target.partial(name));
        let end = namesake.or_else(|| Some(&target.modes[in_order.as_ref()?[rank][0]]))?;
        Some([lead.hz.log2(), (end.hz / lead.hz).log2()])
    };
    Some(Points(leads.iter().enumerate().filter_map(point).collect())).filter(|points| !points.0.is_empty())
}

/// How far along the glissandi are, from 0 to 1.
pub(in crate::engine) fn progress(table: &Morph, seconds: f64) -> f32 {
    // Even a morph that takes no time is a quick slide, since a jump would click.
    ((seconds - table.start) / table.time.max(0.005)).clamp(0.0, 1.0) as f32
}
