//! The library as another program uses it. Each public name and signature here is a promise.

use tierce::{Action, Bell, Editor, Error, ErrorKind, Instrument, Mode, Partial, Player, Result};

#[test]
fn a_program_rings_edits_and_bends_a_bell_on_its_own_frames() -> Result<()> {
    let text = "[[bell]]\nnote = 'A4'\nmodes = [{ hz = 400, t60 = 1000, gain = 0.1, partial = 'prime' }]";
    let mut instrument = Instrument::from_toml(text)?;
    let bell: &Bell = &instrument.bells()[0];
    let prime: Option<&Mode> = bell.partial(Partial::Prime);
    assert_eq!(prime.map(|mode| (mode.hz, mode.t60, mode.gain)), Some((400.0, 1000.0, 0.1)));

    let (mut player, mut editor): (Player, Editor) = Player::with_editor(&instrument, 48_000)?;
    let second = |player: &mut Player| {
        let (mut left, mut right) = (vec![0.0; 48_000], vec![0.0; 48_000]);
        player.fill(&mut left, &mut right);
        left
    };
    let hz = |sound: &[f32]| 2 * sound[24_000..].windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
    assert!(player.has_died_away() && player.schedule(1000, 0, Action::Strike { key: 69, velocity: 127 }));
    let onset = second(&mut player).iter().position(|sample| sample.abs() > 1e-3);
    assert_eq!(onset, Some(1001 + player.latency()));

    player.bend(12.0);
    assert!(hz(&second(&mut player)).abs_diff(800) <= 2);
    instrument.set("tuning.a4", "330")?;
    std::thread::scope(|scope| scope.spawn(|| editor.load(&instrument)).join().unwrap())?;
    assert!(hz(&second(&mut player)).abs_diff(600) <= 2 && editor.poll());

    let refused: Error = Player::new(&instrument, 1).err().unwrap();
    assert_eq!(refused.kind(), ErrorKind::Invalid);
    Ok(())
}
