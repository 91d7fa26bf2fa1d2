"""Reads data files into one record per person. Start at `cohort.read_people`.

Reading has four steps:

- `folders` lists the files, and wraps each in a `Source`.
- `dispatch` recognises each file, and a module of `formats` reads it into `Part`s, one for each
  person in the file. `parsing` turns text into tables, times and numbers for those modules.
- `people` decides which parts belong to the same person, and gives each person an id.
- `cleaning` merges each person's parts into a `Record`, and checks it.

`summary` collects the counts and warnings of all four steps. `attributes` reads the people table.

In this package, an "event" is anything recorded at a time: a reading, a dose, a meal and so on. A
"log" is a file of events that holds no readings.
"""
