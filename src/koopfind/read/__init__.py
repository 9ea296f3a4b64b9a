"""Files, frames and arrays, into Observations."""
