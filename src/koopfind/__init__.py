"""Find the differential equation behind sparse, noisy measurements."""
