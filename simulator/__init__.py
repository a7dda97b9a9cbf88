"""The scenario model, the calls, the two engines and their tallies. The public names are in `throwdown`."""
