//! Writes a canvas's marks as SVG.

use std::collections::BTreeSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tiny_skia::{Path, PathSegment, Transform};

use super::colour::Colour;
use super::lettering::{self, Lettering};
use super::mark::Mark;

pub(super) fn document(width: u32, height: u32, marks: &[Mark]) -> String {
    let mut glyphs = BTreeSet::new();
    let body: String = marks.iter().map(|mark| element(mark, &mut glyphs) + "\n").collect();
    let defined = |glyph: u16| {
        format!("<path id=\"g{glyph}\" d=\"{}\"/>\n", lettering::outline(glyph).as_ref().map(data).unwrap_or_default())
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" \
         height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n<defs>\n{}</defs>\n{body}</svg>\n",
        glyphs.into_iter().map(defined).collect::<String>()
    )
}

fn element(mark: &Mark, glyphs: &mut BTreeSet<u16>) -> String {
    match mark {
        Mark::Fill(path, colour) => format!("<path d=\"{}\" {}/>", data(path), paint("fill", *colour)),
        Mark::Dot { x, y, radius, colour } => {
            format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" {}/>", paint("fill", *colour))
        }
        Mark::Stroke(path, width, colour) => format!(
            "<path d=\"{}\" fill=\"none\" stroke-linejoin=\"round\" stroke-width=\"{width}\" {}/>",
            data(path),
            paint("stroke", *colour)
        ),
        Mark::Text(text, Transform { sx, ky, kx, sy, tx, ty }, colour) => {
            let line = Lettering::new(text);
            glyphs.extend(line.glyphs.iter().map(|&(glyph, _)| glyph));
            let uses = line.glyphs.iter().map(|(glyph, x)| format!("<use xlink:href=\"#g{glyph}\" x=\"{x}\"/>"));
            // The title keeps the words for searching and for screen readers.
            format!(
                "<g transform=\"matrix({sx} {ky} {kx} {sy} {tx:.1} {ty:.1})\" {}><title>{}</title>{}</g>",
                paint("fill", *colour),
                text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"),
                uses.collect::<String>()
            )
        }
        Mark::Image(x, y, image) => format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{}\" height=\"{}\" xlink:href=\"data:image/png;base64,{}\"/>",
            image.width(),
            image.height(),
            STANDARD.encode(image.encode_png().unwrap_or_default())
        ),
    }
}

fn paint(what: &str, Colour([red, green, blue, opacity]): Colour) -> String {
    let faded = format!(" {what}-opacity=\"{:.2}\"", f64::from(opacity) / 255.0);
    format!("{what}=\"#{red:02x}{green:02x}{blue:02x}\"{}", if opacity < 255 { &faded } else { "" })
}

fn data(path: &Path) -> String {
    let segment = |segment| {
        let (verb, points) = match segment {
            PathSegment::MoveTo(to) => ('M', vec![to]),
            PathSegment::LineTo(to) => ('L', vec![to]),
            PathSegment::QuadTo(via, to) => ('Q', vec![via, to]),
            PathSegment::CubicTo(first, second, to) => ('C', vec![first, second, to]),
            PathSegment::Close => ('Z', vec![]),
        };
        let numbers = points.iter().flat_map(|point| [point.x, point.y]);
        let rounded: Vec<String> = numbers.map(|number| ((number * 10.0).round() / 10.0).to_string()).collect();
        format!("{verb}{}", rounded.join(" "))
    };
    path.segments().map(segment).collect()
}
