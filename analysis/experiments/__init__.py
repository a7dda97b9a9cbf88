"""Many runs: sweeps, and the atlas of each method's errors."""
