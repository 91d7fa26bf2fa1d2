"""From what the files hold to one record per person: merging, clocks, copies and checks."""
