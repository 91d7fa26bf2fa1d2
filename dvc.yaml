# A stage's deps name all the code that it can import, and its params all the settings that it
# reads: tests/test_stages.py holds them to that. For train, the plan does both.
stages:
  plan:
    desc: Check the settings, and note each model's settings and source
    cmd: python -m stages.plan
    params:
      - params.yaml:
    deps: [stages/plan.py, stages/train.py, custom_models, glycast, requirements.txt]
    outs: [data/plan]

  simulate:
    desc: Make the built-in simulated cohort
    cmd: python -m stages.simulate
    params: [simulate]
    deps: [stages/simulate.py, glycast/simulation,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py]
    outs: [data/simulated]

  ingest:
    desc: Read any supported files into one table of events per person
    cmd: python -m stages.ingest
    params: [data.path, data.people, data.unit, data.date_order, data.timezone, data.columns,
             interval]
    deps: ["${data.path}", stages/ingest.py, glycast/readers, glycast/records.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs:
      - data/events
      - metrics/data.json: {cache: false}

  preprocess:
    desc: Put each person on a regular timeline, and split it
    cmd: python -m stages.preprocess
    params: [interval, data.last_days, split, exam.allow_leak]
    deps: [data/events, stages/preprocess.py, glycast/timeline, glycast/records.py,
           glycast/errors.py, glycast/files.py, glycast/paths.py, glycast/settings.py,
           glycast/workers.py, glycast/cluster.py]
    outs: [data/timelines]

  window:
    desc: Set the exam
    cmd: python -m stages.window
    params: [horizon, interval, exam.origins]
    deps: [data/timelines, stages/window.py, glycast/timeline,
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
