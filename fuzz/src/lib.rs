//! What the fuzz targets share with the tests.

#[path = "../../tests/properties/mod.rs"]
pub mod properties;
#[path = "../../tests/reference/mod.rs"]
pub mod reference;
