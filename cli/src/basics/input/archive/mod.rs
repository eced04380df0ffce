//! The members of tar and zip archives, as inputs. No member's path is ever written to.

mod purpose;
mod tar;
mod zip;

pub use self::purpose::{Owner, Purpose, file_name};
pub use self::tar::{Tar, is_tar};
pub use self::zip::{Zip, ZipMember, first_zip_name, is_zip};
