//! A file for each page, with its server functions.

pub mod account;
pub mod manage;
pub mod operator;
pub mod research;
pub mod tenant;
