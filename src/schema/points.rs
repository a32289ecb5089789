//! Values that change with time.

use super::{Field, Kind, Mistakes, Node, Rule, Value};

/// Straight lines through `[x, value]` points, level before the first and after the last. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Points(pub Vec<[f64; 2]>);

impl Points {
    /// Where two points share an x, the later one holds from there on.
    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        match self.0[..] {
            [[_, y]] => return y,
            [.., [last, y]] if last <= x => return y,
            _ => {}
        }
        let next = self.0.partition_point(|point| point[0] <= x);
        match (next.checked_sub(1).map(|last| self.0[last]), self.0.get(next)) {
            (Some([x0, y0]), Some(&[x1, y1])) => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
            (Some([_, y]), None) | (None, Some(&[_, y])) => y,
            (None, None) => 0.0,
        }
    }

    /// The x of the last point.
    pub fn end(&self) -> f64 {
        self.0.last().map_or(0.0, |point| point[0])
    }
}

impl Field for Points {
    fn kind() -> Kind {
        Kind::Points
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        const EXAMPLE: &str = "write pairs of time and value, as in [[0, 1], [2.5, 0.5]], with decimal points";
        let time = Rule::named("a point's time").within(0.0..=1e7, "");
        let mut points: Vec<[f64; 2]> = Vec::new();
        for item in node.items() {
            let [x, y] = item.items() else {
                return mistakes.at(&item.place, format!("each point of {} must be a pair", rule.name), EXAMPLE);
            };
            let point = [f64::read(x, &time, mistakes)?, f64::read(y, rule, mistakes)?];
            if points.last().is_some_and(|last| last[0] > point[0]) {
                return mistakes.at(&x.place, "this point is earlier than the one before it", "list points in order");
            }
            points.push(point);
        }
        if points.is_empty() {
            return mistakes.at(&node.place, format!("{} has no points", rule.name), EXAMPLE);
        }
        Some(Self(points))
    }
}

/// A number, or points that it follows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve(pub Points);

impl Curve {
    pub fn steady(value: f64) -> Self {
        Self(Points(vec![[0.0, value]]))
    }
}

impl Field for Curve {
    fn kind() -> Kind {
        Kind::Curve
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        match node.value {
            Value::List(_) => Points::read(node, rule, mistakes).map(Self),
            _ => f64::read(node, rule, mistakes).map(Self::steady),
        }
    }

    fn written(&self) -> Option<String> {
        self.0.at(0.0).written()
    }
}
