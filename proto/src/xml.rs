//! A small tree over `quick-xml` for OpenDCS's documents, whose names ignore letter case.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

/// Deeper documents are refused, which also bounds the recursion that drops a tree.
const MAX_DEPTH: usize = 64;

/// Elements and attributes in one piece of [`Element::parse_each`].
const MAX_PIECE_NODES: usize = 250_000;

/// [`Element::parse_each`] frees this many bytes of a text that it owns at a time.
const FREED_AT_ONCE: usize = 4 << 20;

/// Why a document could not be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {reason}")]
pub struct XmlError {
    /// Counted from 1.
    pub line: usize,
    /// The cause.
    pub reason: String,
}

/// One element with all that it holds.
#[derive(Debug, Clone, Default)]
pub struct Element {
    /// The tag as written.
    pub name: String,
    /// The line of the opening tag, counted from 1.
    pub line: usize,
    /// Names and unescaped values, in order.
    pub attributes: Vec<(String, String)>,
    /// Child elements, in order.
    pub children: Vec<Element>,
    /// The element's own text, unescaped and trimmed.
    pub text: String,
}

/// A place between two children of the root.
#[derive(Clone, Copy)]
struct Pause {
    position: usize,
    line: usize,
}

impl Element {
    /// Reads the root element of a document in any encoding that [`crate::text::decode`] knows.
    pub fn parse(document: &[u8]) -> Result<Self, XmlError> {
        let text = crate::text::decode(document);
        let read = Self::read(&text, 1, usize::MAX, usize::MAX, |root, child| {
            root.children.push(child);
            Ok(false)
        });
        read.map(|(root, _)| root)
    }

    /// Reads a document of any size in little memory. If the root is one of `lists`, `take` is given
    /// its children one by one, and otherwise the root. Each may hold 250,000 elements and attributes.
    /// An owned `text` is freed as it is read.
    pub fn parse_each<'a>(
        text: impl Into<Cow<'a, str>>,
        lists: &[&str],
        mut take: impl FnMut(Self) -> Result<(), String>,
    ) -> Result<(), XmlError> {
        let is_list = |root: &Self| lists.iter().any(|list| root.is(list));
        let (mut text, mut first_line) = (text.into(), 1);
        let pause_after = if matches!(text, Cow::Owned(_)) { FREED_AT_ONCE } else { usize::MAX };
        let root = loop {
            let (root, pause) =
                Self::read(&text, first_line, MAX_PIECE_NODES, pause_after, |root, child| {
                    if is_list(root) {
                        return take(child).map(|()| true);
                    }
                    root.children.push(child);
                    Ok(false)
                })?;
            let Some(Pause { position, line }) = pause else { break root };
            text.to_mut().replace_range(..position, &format!("<{}>", root.name));
            text.to_mut().shrink_to_fit();
            first_line = line;
        };
        let line = root.line;
        if is_list(&root) { Ok(()) } else { take(root).map_err(|reason| XmlError { line, reason }) }
    }

    /// `adopt` gets the root and each of its children, and says whether it took the child away.
    /// Once it has taken one that ends past byte `pause_after`, reading stops.
    fn read(
        text: &str,
        first_line: usize,
        max_nodes: usize,
        pause_after: usize,
        mut adopt: impl FnMut(&mut Self, Self) -> Result<bool, String>,
    ) -> Result<(Self, Option<Pause>), XmlError> {
        let mut nodes_left = max_nodes;
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Element> = Vec::new();
        let (mut line, mut counted) = (first_line, 0);
        let line_ends =
            |bytes: Range<usize>| memchr::memchr_iter(b'\n', &text.as_bytes()[bytes]).count();
        loop {
            let position = (reader.buffer_position() as usize).clamp(counted, text.len());
            line += line_ends(counted..position);
            counted = position;
            let fail = |reason: String| XmlError { line, reason };
            let piece = match reader.read_event().map_err(|error| fail(error.to_string()))? {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(fail(format!("elements nest deeper than {MAX_DEPTH}")));
                }
                Event::Start(tag) => {
                    let element = Self::from_tag(&tag, line, nodes_left).map_err(fail)?;
                    nodes_left =
                        nodes_left.checked_sub(1 + element.attributes.len()).ok_or_else(|| {
                            fail(format!(
                                "one element holds over {max_nodes} elements and attributes"
                            ))
                        })?;
                    open.push(element);
                    continue;
                }
                Event::End(_) => {
                    let mut done = open.pop().ok_or_else(|| fail("stray closing tag".into()))?;
                    done.text = done.text.trim().to_owned();
                    match &mut open[..] {
                        [] => return Ok((done, None)),
                        [root] => {
                            if adopt(root, done).map_err(fail)? {
                                nodes_left = max_nodes;
                                let position = reader.buffer_position() as usize;
                                if position > pause_after {
                                    let line = line + line_ends(counted..position);
                                    return Ok((
                                        std::mem::take(root),
                                        Some(Pause { position, line }),
                                    ));
                                }
                            }
                        }
                        [.., parent] => parent.children.push(done),
                    }
                    continue;
                }
                Event::Text(text) => text.into_inner(),
                Event::CData(text) => text.into_inner(),
                Event::GeneralRef(reference) => resolve(&reference).map_err(fail)?,
                Event::Eof => {
                    return Err(fail(match open.last() {
                        Some(element) => format!("<{}> is never closed", element.name),
                        None => "no XML element found".into(),
                    }));
                }
                _ => continue,
            };
            if let Some(element) = open.last_mut() {
                element.text.push_str(&piece);
            }
        }
    }

    fn from_tag(tag: &BytesStart<'_>, line: usize, max_attributes: usize) -> Result<Self, String> {
        let mut attributes = Vec::new();
        // The check for repeated names is quadratic, and the first one wins anyway.
        for attribute in tag.attributes().with_checks(false).take(max_attributes) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| error.to_string())?;
            attributes.push((attribute.key.0.to_owned(), value.into_owned()));
        }
        Ok(Self { name: tag.name().0.to_owned(), line, attributes, ..Self::default() })
    }

    /// Whether the tag is `name`.
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// An attribute's trimmed value.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.trim())
    }

    /// The children with this tag.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.is(name))
    }

    /// The first child with this tag.
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children.iter().find(|child| child.is(name))
    }

    /// The text of the first child with this tag, unless it is empty.
    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.child(name).map(|child| child.text.as_str()).filter(|text| !text.is_empty())
    }
}

/// The text that a character reference or one of the five standard entities stands for.
pub(crate) fn resolve(reference: &BytesRef<'_>) -> Result<Cow<'static, str>, String> {
    if let Some(character) = reference.resolve_char_ref().map_err(|error| error.to_string())? {
        return Ok(character.to_string().into());
    }
    let name = reference.xml10_content();
    let known = resolve_predefined_entity(&name).map(Cow::Borrowed);
    known.ok_or_else(|| format!("unknown entity {}", crate::text::quote(&*name)))
}

/// Text made safe for an element or attribute of an ASCII document. XML cannot hold most control
/// characters even when escaped, so they become `?`.
pub fn escape(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return text.into();
    }
    let markup = quick_xml::escape::escape(text);
    if markup.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return markup;
    }
    let ascii = markup.chars().map(|character| match character {
        ' '..='~' => character.to_string(),
        '\0'..='\u{9F}' | '\u{FFFE}' | '\u{FFFF}' => "?".to_owned(),
        _ => format!("&#{};", u32::from(character)),
    });
    Cow::Owned(ascii.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_ignore_case_and_text_is_unescaped() {
        let root = Element::parse(
            b"<?xml version='1.0'?>\r\n<A x='1&amp;2'>\r\n<b> a &lt; &#66; </b><B/></A>",
        )
        .unwrap();
        assert_eq!(root.attribute("X"), Some("1&2"));
        assert_eq!(root.text_of("B"), Some("a < B"));
        assert_eq!(root.all("b").map(|b| b.line).collect::<Vec<_>>(), [3, 3]);
    }

    #[test]
    fn a_text_that_is_freed_on_the_way_reads_the_same() {
        let long = format!("<a>{}</a\n>", "é".repeat(FREED_AT_ONCE / 2));
        let text = format!("<?xml version='1.0'?>\n<List x='1'>\n{long}<b/>\n{long}\n<c/>\n</d>");
        for text in [Cow::Borrowed(&*text), Cow::Owned(text.clone())] {
            let mut seen = Vec::new();
            let read = Element::parse_each(text, &["list"], |child| {
                seen.push(format!("{} {} {}", child.name, child.line, child.text.len()));
                Ok(())
            });
            assert_eq!(seen, ["a 3 4194304", "b 4 0", "a 5 4194304", "c 7 0"]);
            assert_eq!(read.unwrap_err().line, 8);
        }
    }

    #[test]
    fn errors_name_the_line() {
        assert_eq!(
            Element::parse(b"<a>\n<b>\n").unwrap_err().to_string(),
            "line 3: <b> is never closed"
        );
        assert!(
            Element::parse("<a>".repeat(100_000).as_bytes()).unwrap_err().reason.contains("deeper")
        );
    }

    #[test]
    fn escaped_text_is_ascii() {
        assert_eq!(escape("<é\u{1}\""), "&lt;&#233;?&quot;");
    }
}
