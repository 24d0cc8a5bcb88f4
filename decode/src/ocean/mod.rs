//! Buoys, ships, floats and other platforms at sea.
