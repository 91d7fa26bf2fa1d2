format_version: 1         # the version of this file's layout
horizon: 6                # steps ahead; every step from 1 to horizon is forecast
window: 12                # steps of history
interval: 5               # minutes per step
impute: carry_forward     # carry_forward | growing_mean | extrapolate | previous_day | linear | pchip | spline
protocol: personal        # personal | pooled | leave_one_out | adapted | dynamic
groups: null              # leave_one_out and adapted: hold people out in this many groups; null is one by one
buffer: 400               # dynamic: the readings that each refit learns from
refit_every: 1            # dynamic: refit at every n-th origin
pool_readings: 2000000    # a fit on several people draws whole people up to this many training readings
seed: 0                   # seeds every model and the bootstrap

data:
  path: data/simulated    # a file or folder, inside the project or outside it
  people: []              # empty means everyone
  last_days: null         # keep only the end of each record
  unit: null              # mg/dL | mmol/L, for files that leave it open
  date_order: null        # day_first | month_first, for files that leave it open
  timezone: null          # the wearers' zone, such as Europe/London, to place clock changes
  columns:                # a plain table's column names, where they are unusual
    person: null
    time: null
    glucose: null
    bolus: null
    basal: null
    carbs: null
    activity: null

simulate:
  people: 6               # size of the built-in simulated cohort
  days: 28                # days per simulated person
  seed: 0                 # apart from `seed`, so that a sweep over seeds keeps its data

split:
  test_fraction: 0.2      # the last share of each person's readings; a data set's own split wins

exam:
  origins: measured       # measured | all
  allow_leak: false       # interpolate whole records and score filled values, to measure the flattery

events:
  thresholds: {severe_low: 50, low: 70, high: 180, severe_high: 250}   # class borders in mg/dL
  settling_minutes: 30    # the same kind of event is ignored for this long
  tolerance: null         # steps by which a predicted event may be early; null is the horizon

compare:
  reference: linear_ar    # the model that skill is measured against
  resamples: 2000         # bootstrap draws

report:
  unit: mg/dL             # mg/dL | mmol/L
  model: null             # the model shown in detail; null is the best one

train: [naive, linear_ar] # which entries of `models` run

# An entry may also set its own window, inputs, impute, protocol, groups, buffer and refit_every.
models:
  naive: {kind: naive}
  linear_ar: {kind: ridge, alpha: 1.0}
  ols: {kind: ols, window: 6, inputs: all, max_rows: 500000}
  ridge: {kind: ridge, alpha: 1.0, window: 6, inputs: all, max_rows: 500000}
  lasso: {kind: lasso, alpha: 1.0, window: 6, inputs: all, max_rows: 500000}
  elastic_net: {kind: elastic_net, alpha: 1.0, l1_ratio: 0.5, window: 6, inputs: all, max_rows: 500000}
  bayesian_ridge: {kind: bayesian_ridge, prior: 1.0e-6, window: 5}
