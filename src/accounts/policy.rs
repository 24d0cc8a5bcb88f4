//! What a new password must be.

use readout_proto::auth::Secret;

const MIN_LEN: usize = 12;

/// An empty password is always refused. The strict rules are OpenDCS's, less its dictionary.
pub(crate) fn check_password(
    user: &str,
    password: &str,
    current: Option<&Secret>,
    is_strict: bool,
) -> Result<(), &'static str> {
    let classes: [fn(char) -> bool; 4] =
        [char::is_lowercase, char::is_uppercase, char::is_numeric, |c| c.is_ascii_punctuation()];
    if password.is_empty() {
        Err("the password is empty")
    } else if !is_strict {
        Ok(())
    } else if password.chars().filter(|c| !c.is_whitespace()).count() < MIN_LEN {
        Err("the password needs at least 12 characters")
    } else if classes.into_iter().filter(|&class| password.contains(class)).count() < 3 {
        Err("the password needs three of: lower case, upper case, digits, punctuation")
    } else if password.to_lowercase().contains(&user.to_lowercase()) {
        Err("the password contains the user name")
    } else if current == Some(&Secret::from_password(user, password)) {
        Err("the password is the same as the present one")
    } else {
        Ok(())
    }
}
