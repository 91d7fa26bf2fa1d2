"""What each stage does, given the settings and the `root` folder to work in."""
