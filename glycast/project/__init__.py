"""Projects outside the checkout: making one, and getting open data into it."""
