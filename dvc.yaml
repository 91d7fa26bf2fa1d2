# A stage's deps name all the code that it can import, and its params all the settings that it
# reads: tests/pipeline/test_stages.py holds them to that. For train, the plan does both.
stages:
  plan:
    desc: Check the settings, and note each model's settings and source
    cmd: python -m stages.plan
    # As a dep, params.yaml is not copied into dvc.lock, which DVC rewrites after every stage.
    deps: [params.yaml, stages/plan.py, stages/train.py, custom_models, glycast, requirements.txt]
    outs: [data/plan]

  simulate:
    desc: Make the built-in simulated cohort
    cmd: python -m stages.simulate
    params: [simulate]
    deps: [stages/simulate.py, glycast/pipeline/simulate.py, glycast/simulation,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs: [data/simulated]

  ingest:
    desc: Read any supported files into one table of events per person
    cmd: python -m stages.ingest
    params: [data.path, data.people, data.people_by, data.unit, data.date_order, data.timezone,
             data.columns, interval]
    deps: ["${data.path}", stages/ingest.py, glycast/pipeline/ingest.py, glycast/readers, glycast/privacy.py,
           glycast/records.py, glycast/signals.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs:
      - data/events
      - metrics/data.json: {cache: false}

  preprocess:
    desc: Put each person on a regular timeline, and split it
    cmd: python -m stages.preprocess
    params: [interval, data.last_days, split, exam.period, exam.allow_leak]
    deps: [data/events, stages/preprocess.py, glycast/pipeline/preprocess.py, glycast/timeline,
           glycast/records.py, glycast/signals.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs: [data/timelines]

  window:
    desc: Set the exam
    cmd: python -m stages.window
    params: [horizon, interval, exam.origins]
    deps: [data/timelines, stages/window.py, glycast/pipeline/window.py, glycast/timeline,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs:
      - data/windows
      - metrics/exam.json: {cache: false}

  train:
    foreach: ${train}
    do:
      desc: Fit one model and answer the exam
      cmd: python -m stages.train ${item}
      deps: ["data/plan/${item}.json", data/timelines, data/windows]
      outs: ["models/${item}", "data/forecasts/${item}.parquet"]

  evaluate:
    desc: Score every model on the same rows
    cmd: python -m stages.evaluate
    params: [train, seed, exam.limits, events, compare]
    deps: [data/timelines, data/windows, data/forecasts, models,
           stages/evaluate.py, glycast/pipeline/evaluate.py, glycast/scoring,
           glycast/timeline, glycast/forecasts.py, glycast/forecast_files.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    metrics:
      - metrics/metrics.json: {cache: false}
      - metrics/events.json: {cache: false}
    outs:
      - metrics/summary.csv: {cache: false}
      - metrics/comparison.csv: {cache: false}
      - metrics/by_step.csv: {cache: false}
      - metrics/by_person.csv: {cache: false}
      - metrics/by_condition.csv: {cache: false}
      - metrics/events.csv: {cache: false}
      - metrics/warning_times.csv: {cache: false}
      - metrics/alarms.csv: {cache: false}
      - metrics/reliability.csv: {cache: false}
      - metrics/undefined.csv: {cache: false}
      - metrics/notes.csv: {cache: false}

  clarke-plot:
    desc: Draw the Clarke error grids
    cmd: python -m stages.clarke_plot
    params: [report.unit]
    deps: [data/timelines, data/windows, data/forecasts, metrics,
           stages/clarke_plot.py, glycast/pipeline/report.py, glycast/report, glycast/scoring,
           glycast/timeline, glycast/forecasts.py, glycast/forecast_files.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs: [reports/clarke]

  report:
    desc: Write the page that a reviewer reads
    cmd: python -m stages.report
    params: [report, seed, split, data.last_days, exam.limits, events, compare]
    deps: [data/timelines, data/windows, data/forecasts, models, metrics, reports/clarke,
           stages/report.py, glycast/pipeline/report.py, glycast/report, glycast/scoring,
           glycast/timeline, glycast/forecasts.py, glycast/forecast_files.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs: [reports/index.html, reports/ranking.md, reports/figures]

plots:
  - Error against lead time:
      template: plots/lead_time.json
      x: minutes
      y: {metrics/by_step.csv: rmse}
      x_label: Lead time (min)
      y_label: RMSE (mg/dL)
