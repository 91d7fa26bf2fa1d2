"""What is known of each person: the people table, and one spelling for each value."""
