"""The classical studies, run again. What the papers print is in `printed/`, one file for each study."""
