//! The results as text for a tuner.

use super::Analysis;
use super::survey::{Filed, Survey};
use crate::bell::{self, Mode, Note, Partial, clusters, units};
use crate::error::counted;

/// An unnamed partial is listed when it is within this of the strongest, and outlasts the modes that only shape the attack.
const LISTED_DB: f64 = 20.0;
/// Unnamed partials are listed only until the table has so many lines.
const LINES: usize = 12;
const LISTED_T60: f64 = super::attack::LONGEST_T60;

pub(crate) fn tuners_report(tower: &Survey) -> String {
    let bells: String = tower.bells.iter().map(|bell| heading(bell) + &table(bell.best()) + "\n").collect();
    let (cents, a4) = (tower.cents, 440.0 * units::ratio(tower.cents));
    let subject = if tower.bells.len() == 1 { "The bell's" } else { "The tower's" };
    let side = if cents.round() == 0.0 {
        ""
    } else if cents < 0.0 {
        " flat"
    } else {
        " sharp"
    };
    let legend =
        if bells.contains(" ~") { "A T60 with ~ is an estimate: the recording is too short to show it.\n" } else { "" };
    format!("{bells}{legend}{subject} pitch is A4 = {a4:.1} Hz, {:.0} cents{side} of concert pitch.\n", cents.abs())
}

fn heading(bell: &Filed) -> String {
    let Analysis { file, pitch, fit, modes, onset, .. } = bell.best();
    let (note, cents) = (Note(bell.note.into()), (100.0 * (pitch - f64::from(bell.note))).round() + 0.0);
    let count = counted(modes.len(), "mode");
    format!("{}: {note} {cents:+} cents, fit {fit:.4}, {count}, struck at {onset:.3} s\n", file.display())
}

fn table(analysis: &Analysis) -> String {
    let modes = &analysis.bell.modes;
    let strongest = modes.iter().map(Mode::strength).fold(0.0, f64::max);
    let prime_hz = analysis.bell.partial(Partial::Prime).map_or(units::note_hz(analysis.pitch), |prime| prime.hz);
    let row = |cells: [&str; 8]| {
        let [name, hz, note, cents, ideal, t60, level, beat] = cells;
        format!("  {name:<14} {hz:>9}  {note:<4} {cents:>5} {ideal:>10} {t60:>7} {level:>8} {beat:>7}")
            .trim_end()
            .to_owned()
            + "\n"
    };
    let mut text = row(["partial", "Hz", "note", "cents", "from ideal", "T60 s", "level dB", "beat Hz"]);
    let is_heard = |lead: &Mode| lead.strength() > strongest * units::gain(-2.0 * LISTED_DB) && lead.t60 > LISTED_T60;
    let mut listed = clusters(modes);
    listed.retain(|cluster| modes[cluster[0]].partial.is_some() || is_heard(&modes[cluster[0]]));
    let claim = |lead: &Mode| if lead.partial.is_some() { f64::INFINITY } else { lead.strength() };
    listed.sort_by(|a, b| claim(&modes[b[0]]).total_cmp(&claim(&modes[a[0]])));
    listed.truncate(LINES);
    listed.sort_by(|a, b| modes[a[0]].hz.total_cmp(&modes[b[0]].hz));
    for cluster in listed {
        let lead = &modes[cluster[0]];
        let members: Vec<Mode> = cluster.iter().map(|&index| modes[index]).collect();
        let pitch = units::hz_note(lead.hz);
        let cents = |cents: f64| format!("{:+}", cents.round() + 0.0);
        text += &row([
            lead.partial.map_or("-", Partial::name),
            &format!("{:.2}", lead.hz),
            &Note(pitch.round()).to_string(),
            &cents(100.0 * (pitch - pitch.round())),
            &lead.partial.map_or(String::new(), |name| cents(units::cents(lead.hz / prime_hz / name.ideal_ratio()))),
            &format!("{}{:.2}", if analysis.is_estimate(lead) { "~" } else { "" }, lead.t60),
            &format!("{:.1}", units::db(bell::loudness::cluster_gain(&members, lead.t60))),
            &twin(&members).map_or(String::new(), |twin| format!("{:.2}", (twin.hz - lead.hz).abs())),
        ]);
    }
    text
}

/// The mode that beats audibly with the first of a cluster: strong enough, and lasting for half a beat.
pub(crate) fn twin(cluster: &[Mode]) -> Option<&Mode> {
    let (lead, others) = cluster.split_first()?;
    let beats = |mode: &&Mode| {
        mode.strength() > 1e-3 * lead.strength()
            && mode.t60 > 0.2 * lead.t60
            && (mode.hz - lead.hz).abs() * mode.t60.min(lead.t60) > 0.5
    };
    bell::strongest(others.iter().filter(beats))
}
