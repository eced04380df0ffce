mod crashes;
mod damage;
mod forgeries;
mod fuzzing;
mod growth;
