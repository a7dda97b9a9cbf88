"""The formulas: plain functions of numbers or arrays, which know no scenario. `throwdown.analysis` exports them."""
