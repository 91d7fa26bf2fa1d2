"""Turn the scores under `metrics/` into the report: a page, figures, tables and a ranking.

`results` looks scores up, `tables` and `verdict` put them into words, and `contents` gathers the
figures. A figure is plain data (`chart`), which `plotting` draws into a file and the page's script
draws in the browser. `page` and `outputs` produce the files. docs/report.md describes them.
"""
