//! Who may read and write a file, by its access control list.

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;

use tempfile::NamedTempFile;
use windows_permissions::constants::{AceType, SeObjectType, SecurityInformation};
use windows_permissions::utilities::current_process_sid;
use windows_permissions::wrappers::{GetNamedSecurityInfo, SetNamedSecurityInfo};
use windows_permissions::{LocalBox, SecurityDescriptor};

use super::files::{open_to_write, unless_unsupported};
use crate::system::Exposure;

const FILE_SHARE_DELETE: u32 = 4;
/// `FILE_READ_DATA`, `GENERIC_READ` and `GENERIC_ALL`.
const READING: u32 = 0x1 | 0x8000_0000 | 0x1000_0000;
/// `FILE_WRITE_DATA`, `FILE_APPEND_DATA`, `GENERIC_WRITE` and `GENERIC_ALL`.
const WRITING: u32 = 0x2 | 0x4 | 0x4000_0000 | 0x1000_0000;
/// Everyone, Interactive, Authenticated Users and Users.
const ALL_USERS: [&str; 4] = ["S-1-1-0", "S-1-5-4", "S-1-5-11", "S-1-5-32-545"];
const REMEDY: &str = "take Users and Everyone off the Security tab of its properties";

/// Open to this user, the folder's owner, the system and administrators.
pub(crate) fn private_draft(folder: &Path) -> io::Result<NamedTempFile> {
    // Nobody may open it while it still has its folder's rights.
    let create = |path: &Path| {
        File::options().write(true).create_new(true).share_mode(FILE_SHARE_DELETE).open(path)
    };
    let draft = tempfile::Builder::new().make_in(folder, create)?;
    unless_unsupported(restrict(draft.path(), folder))?;
    Ok(draft)
}

fn restrict(path: &Path, folder: &Path) -> io::Result<()> {
    let of_folder = read_security(folder, SecurityInformation::Owner)?;
    let mut users = vec![current_process_sid()?.to_string(), "SY".into(), "BA".into()];
    let owner = of_folder.owner().map(ToString::to_string);
    users.extend(owner.filter(|owner| !ALL_USERS.contains(&owner.as_str())));
    let entries: String = users.iter().map(|user| format!("(A;;FA;;;{user})")).collect();
    let wanted: LocalBox<SecurityDescriptor> = format!("D:P{entries}").parse()?;
    let parts = SecurityInformation::Dacl | SecurityInformation::ProtectedDacl;
    let (path, kind) = (path.canonicalize()?, SeObjectType::SE_FILE_OBJECT);
    SetNamedSecurityInfo(&path, kind, parts, None, None, wanted.dacl(), None)
}

/// These calls take a long path only in its canonical form.
fn read_security(
    path: &Path,
    parts: SecurityInformation,
) -> io::Result<LocalBox<SecurityDescriptor>> {
    GetNamedSecurityInfo(&path.canonicalize()?, SeObjectType::SE_FILE_OBJECT, parts)
}

/// Left to itself, `tempfile` marks a file as one that need never reach the disk.
pub(crate) fn public_draft(folder: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().make_in(folder, |path| File::create_new(path))
}

/// It has the rights of the folder above.
pub(crate) fn create_folder(folder: &Path, _mode: u32) -> io::Result<()> {
    std::fs::create_dir_all(folder)
}

/// A new file inherits its folder's rights, and a private one is open to the folder's owner.
pub(crate) fn give_to_owner_of(_folder: &Path, _path: &Path) -> io::Result<()> {
    Ok(())
}

pub(crate) fn check_write_access(path: &Path) -> io::Result<()> {
    open_to_write(path).map(drop)
}

pub(crate) fn exposure(path: &Path) -> io::Result<Exposure> {
    let security = read_security(path, SecurityInformation::Dacl)?;
    let granted = security.dacl().map_or(u32::MAX, |list| {
        (0..list.len())
            .filter_map(|index| list.get_ace(index))
            .filter(|entry| entry.ace_type() == AceType::ACCESS_ALLOWED_ACE_TYPE)
            .filter(|entry| entry.sid().is_some_and(|id| ALL_USERS.contains(&&*id.to_string())))
            .fold(0, |granted, entry| granted | entry.mask().bits())
    });
    Ok(Exposure {
        to_stop_reading: (granted & READING != 0).then_some(REMEDY),
        to_stop_writing: (granted & WRITING != 0).then_some(REMEDY),
    })
}
