//! Outside text as a file name or a subject.

use super::fingerprint;

const MAX_LEN: usize = 80;

/// Keeps ASCII letters, digits, `-` and `_`, and writes any other byte as `=` and two hex digits.
/// Different texts stay different, and the result is never empty.
pub(super) fn safe(text: &str) -> String {
    let mut name = String::new();
    for byte in text.bytes() {
        match byte {
            b'-' if !name.is_empty() => name.push('-'),
            b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => name.push(byte.into()),
            _ => name += &format!("={byte:02X}"),
        }
    }
    match name.len() {
        0 => "=".to_owned(),
        1..=MAX_LEN => name,
        _ => format!("{}={:016X}", &name[..MAX_LEN - 17], fingerprint(&[text.as_bytes()])),
    }
}

#[cfg(test)]
mod tests {
    use super::safe;

    #[test]
    fn no_text_can_leave_a_folder_or_be_a_wildcard() {
        assert_eq!(safe("CE3E13BC"), "CE3E13BC");
        assert_eq!(safe("../a b"), "=2E=2E=2Fa=20b");
        assert_eq!(safe("-r*>é-"), "=2Dr=2A=3E=C3=A9-");
        let long = "x".repeat(500);
        assert_eq!(safe(&long).len(), 80);
        assert_ne!(safe(&long), safe(&(long + "y")));
    }
}
