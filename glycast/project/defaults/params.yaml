# Every setting of the pipeline. Edit one and run `dvc repro`, or try a value with `dvc exp run -S horizon=12`.
# glycast's docs/settings.md explains each setting, and docs/glossary.md the words.

format_version: 1         # the version of this file's layout; leave it as it is
horizon: 6                # how many steps ahead to forecast: 6 steps of 5 minutes are 30 minutes
window: 12                # how many slots of history a model reads
interval: 5               # minutes per slot, and so per step; it should match the sensor
# How gaps in a window are filled: carry_forward | growing_mean | extrapolate | previous_day | linear | pchip | spline
impute: carry_forward
# Whose data a model learns from: personal | pooled | leave_one_out | adapted | dynamic
protocol: personal
groups: null              # for leave_one_out and adapted: a number of groups to hold out, or an attribute; null is one by one
buffer: 400               # for dynamic: how many recent readings each refit learns from
refit_every: 1            # for dynamic: refit at every n-th origin
pool_readings: 2000000    # the most training readings in a fit on several people; whole people are drawn
seed: 0                   # the seed of every model, and of the bootstrap

data:
  path: data/simulated    # a file or folder, inside the project or outside it
  cohorts: []             # sub-folders of data.path that are each a cohort; ids become cohort/id
  people_table: null      # a table with a row per person: the id, then attributes such as sex or age
  people: []              # the ids or cohorts to read; an empty list reads everyone
  people_by: null         # folder | file: whether each folder or each file is one person, if that is unclear
  last_days: null         # keep only this many days at the end of each record
  unit: null              # mg/dL | mmol/L, for files that do not show their unit
  date_order: null        # day_first | month_first, for files in which a date could be either
  timezone: null          # the wearers' time zone, such as Europe/London, which says when their clocks changed
  columns:                # a table's own name for each column, if glycast does not recognise it
    person: null
    time: null
    glucose: null
    bolus: null
    basal: null
    carbs: null
    activity: null

simulate:
  people: 6               # the number of people in the simulated cohort
  days: 28                # the number of days for each of them
  seed: 0                 # separate from `seed` above, so that trying other seeds for the models keeps the data

split:
  test_fraction: 0.2      # the last share of each person's readings is the test period, unless the data set has its own split

exam:
  period: test            # test | validation. Tune on validation, which is the end of the training period
  limits: {low: 70, high: 180}   # what counts as low and as high, in mg/dL, for chances, MCC and alarms
  origins: measured       # measured: forecast from every reading | all: from slots in gaps too
  every: 1                # forecast from only about one origin in n, spread over the day, to save time with slow models
  at: null                # a time such as "23:00": forecast only once a day, at this time on the wearer's clock
  allow_leak: false       # true fills gaps from later readings and scores filled values, to measure how that flatters scores

events:
  thresholds: {severe_low: 50, low: 70, high: 180, severe_high: 250}   # the borders of the five classes, in mg/dL
  settling_minutes: 30    # after an event, another of the same kind is ignored for this long
  tolerance: null         # how many steps early a predicted event may be and still count; null is the horizon

compare:
  reference: linear_ar    # the model that skill is measured against
  resamples: 2000         # bootstrap draws of days, for the intervals of a run with under 5 people
  by: []                  # attributes to score groups by, such as [sex, age]; `cohort` is added if there are cohorts
  bands: {}               # where to cut a numeric attribute into groups, such as {age: [18, 65]}

report:
  unit: mg/dL             # mg/dL | mmol/L
  model: null             # the model to show in detail; null is the best one

# The entries of `models` that are trained and scored. `glycast models` describes each entry.
train: [naive, linear_ar, linear_fit, ets_aan, arima, arima_rolling, var, kalman, ukf,
        ols, ridge, lasso, elastic_net, svr_rbf, svr_poly, knn, random_forest, gradient_boosting, xgboost,
        boosting_on_board, anfis, mlp, lstm, attention, stack, lda, pretrained, glycast]

# Each entry is a named model: `kind` chooses the method, and the other keys are its settings.
# An entry may also set its own window, inputs, impute, protocol, groups, buffer and refit_every.
# max_rows limits the training rows and max_steps the gradient steps, to keep a run short. null removes such a budget.
# docs/models.md describes every setting.
models:
  naive: {kind: naive}
  linear_ar: {kind: ridge, alpha: 1.0}
  glycast:
    {kind: glycast, protocol: pooled, groups: 3, members: 4, max_steps: 3500, max_rows: 700000, without: [context, basal]}
  pretrained: {kind: pretrained, weights: 2}   # `weights: 1` selects the weights of release 0.2.0

  # Foundation models. They need `pip install chronos-forecasting`, and are slow: raise exam.every to save time.
  # `checkpoint` is a name on Hugging Face, or a folder. `precision: bfloat16` is faster on processors that support it.
  chronos_bolt: {kind: chronos, checkpoint: amazon/chronos-bolt-small, revision: null, context: 2048, precision: float32}
  chronos_2: {kind: chronos, checkpoint: amazon/chronos-2, revision: null, context: 4096, precision: float32}

  # The baseline for the chance of any low or high: how often this person had one at this time of day
  past_rate: {kind: past_rate, days: 90}

  # Averages and trends
  moving_average: {kind: moving_average, window: 4}
  linear_trend: {kind: linear_trend, window: 48}
  linear_fit: {kind: linear_fit, window: 5}
  quadratic_fit: {kind: quadratic_fit, window: 5}
  spline_fit: {kind: spline_fit, window: 5}

  # Exponential smoothing. If alpha or beta is null, it is fitted to each window.
  # The best fixed value in the smoothing study is 0.99.
  ets_ann: {kind: ets_ann, window: 48, alpha: null}
  ets_mnn: {kind: ets_mnn, window: 48, alpha: null}
  ets_aan: {kind: ets_aan, window: 48, alpha: null, beta: null, max_beta: 1.0}
  ets_man: {kind: ets_man, window: 48, alpha: null, beta: null, max_beta: 1.0}
  ets_amn: {kind: ets_amn, window: 48, alpha: null, beta: null, max_beta: 1.0}
  ets_mmn: {kind: ets_mmn, window: 48, alpha: null, beta: null, max_beta: 1.0}
  # `seasonal` is additive or multiplicative. If alpha, beta or gamma is null, it takes the value that has done best so far.
  holt_winters: {kind: holt_winters, seasonal: additive, alpha: null, beta: null, gamma: null}

  # ARIMA, VAR and filters
  arima: {kind: arima, order: [2, 0, 2], max_rows: 10000}
  # The events study uses this model with order [2, 0, 0] and window 400.
  arima_rolling: {kind: arima_rolling, order: [2, 1, 0], window: 48}
  auto_arima: {kind: auto_arima, max_order: [3, 1, 3], max_rows: 3000}
  var: {kind: var, order: 6, inputs: [glucose, basal, bolus, carbs, activity], max_rows: 200000}
  # `damping` is the share of the velocity that remains after one step. 1 keeps it constant, and null fits it.
  kalman: {kind: kalman, damping: null, max_rows: 10000}
  kalman_fixed: {kind: kalman_fixed, window: 48, lookahead: null}
  ukf: {kind: ukf, window: 24, max_rows: 10000}

  # Linear regression on the window
  ols: {kind: ols, window: 6, inputs: all, max_rows: 500000}
  ridge: {kind: ridge, alpha: 1.0, window: 6, inputs: all, max_rows: 500000}
  lasso: {kind: lasso, alpha: 1.0, window: 6, inputs: all, max_rows: 500000}
  elastic_net: {kind: elastic_net, alpha: 1.0, l1_ratio: 0.5, window: 6, inputs: all, max_rows: 500000}
  bayesian_ridge: {kind: bayesian_ridge, prior: 1.0e-6, window: 5}
  plsr: {kind: plsr, max_rows: 500000}

  # Kernels, neighbours and trees
  svr_rbf: {kind: svr, kernel: rbf, c: 1.0, epsilon: 0.1, gamma: scale, window: 6, inputs: all, max_rows: 1500}
  svr_poly: {kind: svr, kernel: poly, degree: 3, coef0: 1.0, c: 0.1, epsilon: 0.1, gamma: scale, window: 6, inputs: all, max_rows: 1500}
  svr_sigmoid: {kind: svr, kernel: sigmoid, c: 1.0, epsilon: 0.1, gamma: 0.01, window: 6, inputs: all, max_rows: 1500}
  knn: {kind: knn, neighbours: 5, window: 6, inputs: all, max_rows: 10000}
  random_forest: {kind: random_forest, trees: 50, depth: 4, rows_per_tree: 1500, feature_share: 0.5, window: 6, inputs: all, max_rows: 100000}
  gradient_boosting: {kind: gradient_boosting, trees: 100, depth: 3, learning_rate: 0.1, window: 6, inputs: all, max_rows: 50000}
  # Boosted trees that see insulin and carbohydrate on board. They are quick, and fitted per person.
  boosting_on_board:
    {kind: gradient_boosting, trees: 40, depth: 4, learning_rate: 0.15, window: 6,
     inputs: [glucose, insulin_on_board, carbs_on_board, time_of_day], max_rows: 200000}
  # Boosted trees that are fitted on everyone. This is the strongest conventional model that we know.
  boosting_pooled:
    {kind: pooled_boosting, protocol: pooled, trees: 250, learning_rate: 0.06, rows_per_leaf: 100,
     inputs: [glucose, bolus, carbs, time_of_day], max_rows: 1000000}
  xgboost:
    {kind: xgboost, trees: 100, depth: 4, learning_rate: 0.1, alphas: [0, 0.5, 1], gammas: [0, 0.5, 1], lambdas: [1, 2, 3],
     window: 6, inputs: all, max_rows: 20000}

  # Networks and stacks
  anfis: {kind: anfis, rules: 20, window: 8, learning_rate: 0.01, batch_size: 128, max_steps: 800}
  mlp: {kind: mlp, hidden: [100, 100, 100], window: 6, inputs: all, learning_rate: 0.003, batch_size: 128, max_steps: 800}
  mlp_shallow: {kind: mlp, hidden: [100], loss: mae, learning_rate: 0.01, epochs: 100, max_steps: 2000}
  lstm: {kind: lstm, units: [200], dense: 100, learning_rate: 0.01, epochs: 100, max_steps: 250}
  lstm_deep:
    {kind: lstm, units: [64, 128, 256], dense: 64, dropout: 0.2, window: 72, inputs: [glucose, basal, carbs, bolus],
     learning_rate: 0.001, epochs: 20, batch_size: 32, max_steps: 200, validation_rows: 300}
  attention:
    {kind: attention, heads: 4, key_sizes: [64, 128], dense: 64, dropout: 0.2, position_encoding: true, window: 24,
     inputs: [glucose, basal, carbs, bolus], learning_rate: 0.01, epochs: 20, max_steps: 250}
  stack: {kind: stack, window: 6, max_steps: 200}
  stack_appended: {kind: stack_appended, window: 6, inputs: [glucose, activity], max_steps: 400}
  stack_separate: {kind: stack_separate, window: 6, inputs: [glucose, activity], max_steps: 400}

  # Classifiers. They forecast one of five classes, or one of two with `event: severe_low | low | high | severe_high`.
  # `balance` thins the common classes in training: 0 keeps every row, and 1 makes the classes equal in size.
  svm_classifier: {kind: svm_classifier, c: 100000, gamma: 1.0e-7, window: 5, event: null, balance: 0.5, max_rows: 5000}
  knn_classifier: {kind: knn_classifier, neighbours: 10, window: 5, event: null, balance: 0.5, max_rows: 100000}
  naive_bayes: {kind: naive_bayes, window: 5, event: null, balance: 0.25}
  tree_classifier: {kind: tree_classifier, window: 5, event: null, balance: 0, max_rows: 100000}
  forest_classifier: {kind: forest_classifier, trees: 10, window: 5, event: null, balance: 0.25, max_rows: 50000}
  adaboost: {kind: adaboost, trees: 50, learning_rate: 1.0, window: 5, event: null, balance: 0.75, max_rows: 50000}
  lda: {kind: lda, window: 5, event: null, balance: 0.5}
  qda: {kind: qda, window: 5, event: null, balance: 0.25}
