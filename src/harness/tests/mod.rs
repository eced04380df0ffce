mod crashes;
mod damage;
mod forgeries;
mod fuzzing;
mod growth;
#[cfg(target_os = "linux")]
mod scribbles;
mod stand_ins;
