//! The binary files: checkpoints, and the state behind each frame.
//!
//! A file is an eight-byte tag, the format's version and a CRC-32 of the rest, both little-endian u32, and then its value
//! in postcard's encoding. That encoding has no field names, so any change to a stored type needs a new version, and
//! `decode` must then convert the old one.

use super::{Record, format_1};
use crate::measure::Snapshot;
use crate::time::State;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const VERSION: u32 = 2;
pub const CHECKPOINT: &[u8; 8] = b"GHOSTCHK";
pub const FRAME: &[u8; 8] = b"GHOSTFRM";
/// The newest checkpoint, and the one before in case that is torn.
pub const CHECKPOINTS: [&str; 2] = ["checkpoint.bin", "checkpoint-older.bin"];

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    /// case.ron with its defaults and overrides written in.
    pub settings: String,
    /// The name and CRC-32 of each other file that the case read.
    pub files: Vec<(String, u32)>,
    pub state: State,
    pub record: Record,
}

#[derive(Debug, PartialEq)]
pub enum Unreadable {
    Damaged,
    /// Written in this later version of the format.
    Newer(u32),
}

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Damaged => f.write_str("is damaged"),
            Self::Newer(version) => {
                write!(
                    f,
                    "has format {version}, and this ghostfem reads up to {VERSION}; install a newer one"
                )
            }
        }
    }
}

pub fn encode(tag: &[u8; 8], value: &impl Serialize) -> Vec<u8> {
    let body = postcard::to_stdvec(value).unwrap_or_default();
    [
        tag,
        &VERSION.to_le_bytes()[..],
        &checksum(VERSION, &body).to_le_bytes(),
        &body,
    ]
    .concat()
}

fn checksum(version: u32, body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(version);
    hasher.update(body);
    hasher.finalize()
}

pub fn decode_checkpoint(bytes: &[u8]) -> Result<Checkpoint, Unreadable> {
    decode::<_, format_1::Checkpoint>(CHECKPOINT, bytes)
}

pub fn decode_frame(bytes: &[u8]) -> Result<Snapshot, Unreadable> {
    decode::<_, format_1::Snapshot>(FRAME, bytes)
}

fn decode<T: DeserializeOwned, First: DeserializeOwned + Into<T>>(
    tag: &[u8; 8],
    bytes: &[u8],
) -> Result<T, Unreadable> {
    let parts = || {
        let (version, rest) = bytes.strip_prefix(tag)?.split_first_chunk()?;
        let (sum, body) = rest.split_first_chunk()?;
        Some((u32::from_le_bytes(*version), u32::from_le_bytes(*sum), body))
    };
    match parts().filter(|&(version, sum, body)| sum == checksum(version, body)) {
        Some((VERSION, _, body)) => postcard::from_bytes(body).map_err(|_| Unreadable::Damaged),
        Some((1, _, body)) => postcard::from_bytes::<First>(body)
            .map(Into::into)
            .map_err(|_| Unreadable::Damaged),
        Some((version @ 3.., ..)) => Err(Unreadable::Newer(version)),
        _ => Err(Unreadable::Damaged),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const SAMPLE: &[u8] = include_bytes!("../../tests/frozen/format-1/checkpoint.bin");

    fn sealed(version: u32, body: &[u8]) -> Vec<u8> {
        [
            CHECKPOINT,
            &version.to_le_bytes()[..],
            &checksum(version, body).to_le_bytes(),
            body,
        ]
        .concat()
    }

    #[test]
    fn a_later_format_is_told_from_damage() {
        assert_eq!(
            decode_checkpoint(&sealed(3, b"anything")).err(),
            Some(Unreadable::Newer(3))
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]
        #[test]
        fn any_damage_is_noticed_and_no_content_panics(at in 0..SAMPLE.len(), mask in 1..=255_u8) {
            let mut bytes = SAMPLE.to_vec();
            bytes[at] ^= mask;
            prop_assert_eq!(decode_checkpoint( &bytes).err(), Some(Unreadable::Damaged));
            prop_assert!(decode_checkpoint( &SAMPLE[..at]).is_err());
            let _ = decode_checkpoint( &sealed(1, &bytes[16..]));
        }
    }
}
