# The stage `plan` writes hashes of the code and libraries that each stage and each model uses, and
# the other stages depend on those hashes in data/plan. So a change reruns only what it touches.
# `data` and `exam` are tracked whole, since an earlier params.yaml lacks some of their keys.
stages:
  plan:
    desc: Check the settings, and note what each model and stage depends on
    cmd: python -m stages.plan
    # As a dep, params.yaml is not copied into dvc.lock, which DVC rewrites after every stage.
    deps: [params.yaml, stages, custom_models, glycast, requirements.txt]
    outs:
      # `persist` keeps DVC from deleting these before the plan has looked for your files in them.
      - data/plan: {persist: true}
      # Links to files that params.yaml names, so that DVC sees them change.
      - .inputs: {cache: false, persist: true}
    meta: {layout: 3}  # tells glycast which settings these stages know

  simulate:
    desc: Make the built-in simulated cohort
    cmd: python -m stages.simulate
    params: [simulate]
    deps: [stages/simulate.py, data/plan/stages/simulate.json]
    # Not the whole folder, since `dvc exp run` removes any other file from an output.
    outs: [data/simulated/train, data/simulated/test]

  ingest:
    desc: Read any supported files into one table of events per person
    cmd: python -m stages.ingest
    params: [data, interval]
    deps: ["${data.path}", stages/ingest.py, data/plan/stages/ingest.json]
    outs:
      - data/events
      - metrics/data.json: {cache: false}

  people:
    desc: Gather each person's attributes, such as cohort, sex or age
    cmd: python -m stages.people
    params: [data, compare]
    deps: [data/events, data/plan/inputs/people.json, stages/people.py, data/plan/stages/people.json]
    outs: [data/people]

  preprocess:
    desc: Put each person on a regular timeline, and split it
    cmd: python -m stages.preprocess
    params: [interval, data.last_days, split, exam]
    deps: [data/events, stages/preprocess.py, data/plan/stages/preprocess.json]
    outs: [data/timelines]

  window:
    desc: Set the exam, which is the origins to forecast from and their targets
    cmd: python -m stages.window
    params: [horizon, interval, exam]
    deps: [data/timelines, stages/window.py, data/plan/stages/window.json]
    outs:
      - data/windows
      - metrics/exam.json: {cache: false}

  train:
    foreach: ${train}
    do:
      desc: Fit one model and answer the exam
      cmd: python -m stages.train ${item}
      deps: ["data/plan/${item}.json", "data/people/groups/${item}.json", data/timelines, data/windows]
      outs: ["models/${item}", "data/forecasts/${item}.parquet"]

  evaluate:
    desc: Score every model on the same rows
    cmd: python -m stages.evaluate
    params: [train, seed, exam, events, compare]
    deps: [data/timelines, data/windows, data/forecasts, data/people, models,
           stages/evaluate.py, data/plan/stages/evaluate.json]
    metrics:
      - metrics/metrics.json: {cache: false}
      - metrics/events.json: {cache: false}
    outs:
      - metrics/summary.csv: {cache: false}
      - metrics/comparison.csv: {cache: false}
      - metrics/pairs.csv: {cache: false}
      - metrics/by_step.csv: {cache: false}
      - metrics/by_group.csv: {cache: false}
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
           stages/clarke_plot.py, data/plan/stages/clarke_plot.json]
    outs: [reports/clarke]

  report:
    desc: Write the page that a reviewer reads
    cmd: python -m stages.report
    params: [report, seed, split, data.last_days, exam, events, compare]
    deps: [data/events, data/people, data/timelines, data/windows, data/forecasts, models, metrics,
           reports/clarke, stages/report.py, data/plan/stages/report.json]
    outs: [reports/index.html, reports/ranking.md, reports/figures, reports/tables]

plots:
  - Error against lead time:
      template: plots/lead_time.json
      x: minutes
      y: {metrics/by_step.csv: rmse}
      x_label: Lead time (min)
      y_label: RMSE (mg/dL)
